"""Loading of optional libraries."""

import importlib
from types import ModuleType

from firmware_bridge.errors import InputError


def missing_extra(extra: str, purpose: str) -> InputError:
    """The one-line error for an extra that is not installed."""
    return InputError(
        f"{purpose} needs the '{extra}' extra. In the muswitch folder, run: pip install '.[{extra}]'"
    )


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, or say which extra brings it. ``purpose`` starts that sentence."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise missing_extra(extra, purpose) from error
