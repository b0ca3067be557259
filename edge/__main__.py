"""``python -m edge`` is the ``muswitch`` command."""

import sys

from edge.cli import main

sys.exit(main())
