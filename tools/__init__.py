"""Benchmarks, evaluations and checks on other processors. Run one as `python -m tools.FOLDER.NAME`."""

import firmware_bridge  # noqa: F401  (its table of moves has the scripts' released names too)
