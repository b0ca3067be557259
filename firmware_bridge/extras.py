"""Loading of optional libraries, and of what only some systems have."""

import importlib
import sys
from importlib.util import find_spec
from types import ModuleType

from firmware_bridge.errors import InputError


def missing_extra(extra: str, purpose: str) -> InputError:
    """The one-line error for an extra that is not installed."""
    return InputError(
        f"{purpose} needs the '{extra}' extra. In the muswitch folder, run: pip install \".[{extra}]\""
    )


def check_installed(module: str, extra: str, purpose: str) -> None:
    """As ``require``, without the time and memory that importing takes."""
    if find_spec(module) is None:
        raise missing_extra(extra, purpose)


def has_module(module: str) -> bool:
    try:
        importlib.import_module(module)
    except ImportError:
        return False
    return True


def on_linux() -> bool:
    """Whether Linux's devices, and the calls that drive them, are at hand."""
    return sys.platform == "linux" and has_module("fcntl") and has_module("termios")


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, or say which extra brings it. ``purpose`` starts that sentence."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise missing_extra(extra, purpose) from error
