"""Sixteen 32-bit floats as one value inside a kernel, for a loop that numba cannot turn into SIMD by itself.

They are LLVM's portable vectors: one register with AVX-512, two with AVX2, four with a Pi's NEON.
Lanes take ``+``, ``-`` and ``*``. As everywhere in a kernel, no bounds are tested.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16


class Lanes(types.Type):  # type: ignore[misc]
    """numba's name for the vector."""


_LANES = Lanes("Lanes")
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turns ``emit(builder, *values)``, which writes LLVM code, into a function that kernels can call."""

    def define(emit: Callable[..., Any]) -> Any:
        typed = signature, lambda context, builder, _, values: emit(builder, *values)
        return intrinsic((lambda _, a: typed) if len(signature.args) == 1 else (lambda _, a, b: typed))

    return define


def _repeat(builder: Any, value: Any) -> Any:
    blank = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    one = builder.insert_element(blank, value, cgutils.int32_t(0))
    return builder.shuffle_vector(one, blank, ir.VectorType(cgutils.int32_t, WIDTH)(None))


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, start: Any) -> Any:
    """``array[start : start + WIDTH]``"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.load(builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer()), align=4)

    return _LANES(types.float32[::1], types.int64), emit


@_operation(_LANES(types.float32))
def spread(builder: Any, value: Any) -> Any:
    """The value in every lane."""
    return _repeat(builder, value)


@_operation(_LANES(_LANES, types.int32))
def first(builder: Any, values: Any, count: Any) -> Any:
    """The first ``count`` lanes, and zero in the others whatever they held."""
    places = ir.VectorType(count.type, WIDTH)([count.type(i) for i in range(WIDTH)])
    return builder.select(builder.icmp_signed("<", places, _repeat(builder, count)), values, _VECTOR(None))


@_operation(_LANES(_LANES, _LANES))
def larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_operation(_LANES(_LANES, _LANES))
def smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_operation(types.float32(_LANES))
def total(builder: Any, values: Any) -> Any:
    """The sum of the lanes, by halves, so that its order is the same on every machine."""
    half = WIDTH // 2
    while half:
        partners = ir.VectorType(cgutils.int32_t, WIDTH)([cgutils.int32_t(i ^ half) for i in range(WIDTH)])
        values = builder.fadd(values, builder.shuffle_vector(values, values, partners))
        half //= 2
    return builder.extract_element(values, cgutils.int32_t(0))


def _define_operator(python: Callable[..., Any], llvm: str) -> None:
    type_callable(python)(lambda context: lambda a, b: _LANES if a == b == _LANES else None)
    lower_builtin(python, Lanes, Lanes)(lambda context, builder, _, values: getattr(builder, llvm)(*values))


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
