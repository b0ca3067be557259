"""How kernels are compiled and cached."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Lets a sum be vectorised and fused, but keeps NaN and infinity meaningful.
_FAST_SUMS = {"reassoc", "contract"}


def kernel(function: F) -> F:
    """Compile on first use, in the written order of operations, and keep the result on disk.

    numba notices a change only in the kernel's own file. A kernel that calls one from another file is
    therefore built with ``compose``.
    """
    return _compile(function)


def summing_kernel(function: F) -> F:
    """A ``kernel`` whose sums may be reordered for SIMD. The order depends on lengths alone."""
    return _compile(function, fastmath=_FAST_SUMS)


def compose(template: F, inline: bool = False, **parts: Any) -> F:
    """Compile the plain function ``template`` with some of its global names bound to other kernels.

    Each combination is cached apart, under a name that changes when the source of any part does.
    """
    plain = cast(FunctionType, template)
    bound = FunctionType(plain.__code__, {**plain.__globals__, **parts}, plain.__name__)
    identity = "".join(sorted(set(_sources(bound)))) + repr({k: _identity(v) for k, v in parts.items()})
    bound.__qualname__ = f"{plain.__name__}_{hashlib.sha256(identity.encode()).hexdigest()[:16]}"
    return cast(F, _compile(bound, inline="always" if inline else "never"))


def _identity(part: Any) -> str:
    function = getattr(part, "py_func", None)
    return f"{function.__module__}.{function.__qualname__}" if function else repr(part)


def _sources(function: FunctionType) -> Iterator[str]:
    """A digest of the file of ``function`` and of every kernel that it can reach."""
    yield _file_digest(function.__code__.co_filename)
    for name in function.__code__.co_names:
        callee = getattr(function.__globals__.get(name), "py_func", None)
        if callee is not None and callee is not function:
            yield from _sources(callee)


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _compile(function: F, **options: Any) -> F:
    options |= {"error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # numba found no folder that it may write to
        numba.config.CACHE_DIR = _private_cache_folder()
        return cast(F, numba.njit(cache=True, **options)(function))


@cache
def _private_cache_folder() -> str:
    """A fresh folder, since a cache is executable code and must not sit at a name others can guess."""
    import atexit
    import shutil

    folder = tempfile.mkdtemp(prefix=f"muswitch-{os.getpid()}-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    print(
        "Warning: no writable cache, so each start compiles afresh. Set NUMBA_CACHE_DIR to a folder.",
        file=sys.stderr,
    )
    return folder
