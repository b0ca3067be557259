"""How kernels are compiled and cached."""

import atexit
import hashlib
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from firmware_bridge import compiler

F = TypeVar("F", bound=Callable[..., Any])

# Lets a sum be vectorised and fused, but keeps NaN and infinity meaningful.
_FAST_SUMS = {"reassoc", "contract"}
_OUR_PACKAGES = "edge.", "firmware_bridge.", "trainer."


def kernel(function: F) -> F:
    """Compile on first use, in the written order of operations, and keep the result on disk.

    A kernel cannot make or return a new array or assign to a slice: it loops over the arrays it is given.
    """
    return _compile(function)


def summing_kernel(function: F) -> F:
    """A ``kernel`` whose sums may be reordered for SIMD. The order depends on lengths alone."""
    return _compile(function, fastmath=_FAST_SUMS)


def inlined(function: F) -> F:
    """A small helper that is pasted into the kernels that call it. Unlike them it may return a view."""
    if function.__annotations__.get("return", Any) in (bool, int, float, None):
        return _compile(function, forceinline=True)  # by LLVM, which is much the quicker at it
    return _compile(function, inline="always")


def compose(template: F, **parts: Any) -> F:
    """A ``kernel`` from the plain function ``template``, with some of its global names bound to kernels."""
    plain = cast(FunctionType, template)
    return _compile(cast(F, FunctionType(plain.__code__, plain.__globals__ | parts, plain.__name__)))


def cache_folder() -> str | None:
    """Where this package's kernels are kept, or None if no lasting folder can be written to."""
    folder = _open_cache(cache_folder).cache_path
    return None if _private_cache_folder.cache_info().currsize else folder


def _compile(function: F, **options: Any) -> F:
    # numba notices a change only in a kernel's own file, and names the cache after the kernel.
    function.__qualname__ += "_" + _digest_of_dependencies(cast(FunctionType, function))
    # Without numba's allocator a kernel cannot allocate, and its array views cost no reference counting.
    options |= {"error_model": "numpy", "_nrt": False}
    calls_itself = function.__name__ in function.__code__.co_names
    if calls_itself or numba.config.DISABLE_JIT:
        compiled: Any = numba.njit(**options)(function)
    else:
        compiled = compiler.Kernel(function, {}, options)
    compiled._cache = _open_cache(function)  # what cache=True does, with our own kind
    return cast(F, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache, for a small computer that may lose power."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler, and SciPy, which takes as long again as numba itself and a
        # fifth of the memory. Kernels that never allocate need none of that, and compiling still imports it.
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling a file that was cut short can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full card costs the next start its speed, and nothing else
            super().save_overload(sig, data)


def _open_cache(function: Callable[..., Any]) -> _Cache:
    try:
        return _Cache(function)
    except RuntimeError:  # numba found no folder that it may write to
        numba.config.CACHE_DIR = _private_cache_folder()
        return _Cache(function)


def _digest_of_dependencies(function: FunctionType) -> str:
    """Changes with the compiler, and with the kernels, modules and constants in the function's module so far."""
    found = [("", "compiler", _file_digest(compiler.__file__))]
    for name, value in function.__globals__.items():
        if callee := isinstance(value, numba.core.dispatcher.Dispatcher) and value.py_func:
            found.append((name, callee.__qualname__, _file_digest(callee.__code__.co_filename)))
        elif isinstance(value, ModuleType) and value.__name__.startswith(_OUR_PACKAGES):
            found.append((name, value.__name__, _file_digest(str(value.__file__))))
        elif isinstance(value, int | float):
            found.append((name, "", repr(value)))
    return hashlib.sha256(repr(found).encode()).hexdigest()[:12]


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@cache
def _private_cache_folder() -> str:
    """A fresh folder, since a cache is executable code and must not sit at a name others can guess."""
    folder = tempfile.mkdtemp(prefix="muswitch-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    print(
        "Warning: no writable cache, so each start compiles afresh. Set NUMBA_CACHE_DIR to a folder.",
        file=sys.stderr,
    )
    return folder
