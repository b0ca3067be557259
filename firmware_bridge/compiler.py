"""numba's compiler, spared the work that kernels do not need. It halves a first start.

Left to itself, numba gives every function that a kernel calls its own Python entry, its own optimisation and
its own machine code, once for each literal argument, and then optimises it all again inside each caller. Here
only the kernel that Python calls gets these. What it calls stays plain LLVM code until it is linked in.
"""

import gc
import operator
from types import FunctionType
from typing import Any

from numba.core import cgutils, codegen, compiler, lowering, types, typing
from numba.core.compiler_machinery import register_pass
from numba.core.extending import intrinsic
from numba.core.registry import CPUDispatcher
from numba.core.typed_passes import NativeLowering, NopythonRewrites


def _extreme(builtin: Any, beats: Any) -> Any:
    """``min`` or ``max`` of numbers as a few instructions. numba would compile a function for each use."""

    def extreme(typing_context: Any, *arguments: Any) -> Any:
        kinds = tuple(map(types.unliteral, arguments))
        are_numbers = len(kinds) > 1 and all(isinstance(kind, types.Integer | types.Float) for kind in kinds)
        if are_numbers:
            result = typing_context.unify_types(*kinds)
        else:  # such as the largest of an array, which is left to numba
            function = typing_context.resolve_value_type(builtin)
            general = typing_context.resolve_function_type(function, kinds, {})
            result = general.return_type

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            from numba.cpython.builtins import do_minmax  # not needed by a start from the cache

            values = cgutils.unpack_tuple(builder, values[0])
            if are_numbers:
                return do_minmax(context, builder, kinds, values, beats)
            if isinstance(general.args[0], types.StarArgTuple | types.StarArgUniTuple):
                values = [context.make_tuple(builder, general.args[0], values)]
            return context.get_function(function, general)(builder, values)

        return result(types.StarArgTuple(kinds)), lower

    return intrinsic(extreme)


_BUILTINS = {"min": _extreme(min, operator.lt), "max": _extreme(max, operator.gt)}


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """One pass of optimisation. numba's other two serve to prune reference counts, and kernels have none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _CalleeLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Left to the kernel that it is linked into."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Lowering(lowering.Lower):  # type: ignore[misc]
    """Reaches ``vector[i]`` directly. numba's general indexing writes ten times the code for LLVM to remove."""

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if not self._is_element(array, index):
            return super().lower_getitem(kind, expression, array, index, signature)
        element = self.builder.load(self._address(array, index))
        return self.context.cast(self.builder, element, self.typeof(array.name).dtype, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if not self._is_element(array, index):
            return super().lower_setitem(array, index, value, signature)
        element = self._cast_var(value, self.typeof(array.name).dtype)
        return self.builder.store(element, self._address(array, index))

    def _is_element(self, array: Any, index: Any) -> bool:
        kind = self.typeof(array.name)
        is_vector = isinstance(kind, types.Array | types.Bytes) and (kind.ndim, kind.layout) == (1, "C")
        return (
            is_vector
            and kind.aligned
            and isinstance(kind.dtype, types.Integer | types.Float)
            and isinstance(self.typeof(index.name), types.Integer)
            and not self.context.enable_boundscheck
        )

    def _address(self, array: Any, index: Any) -> Any:
        builder, vector = self.builder, self.loadvar(array.name)
        fields = self.context.data_model_manager[self.typeof(array.name)]
        place = self._cast_var(index, types.intp)
        if self.typeof(index.name).signed:  # a negative index counts from the end
            from_end = builder.add(place, fields.get(builder, vector, "nitems"))
            place = builder.select(cgutils.is_neg_int(builder, place), from_end, place)
        return builder.gep(fields.get(builder, vector, "data"), [place])


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(NativeLowering):  # type: ignore[misc]
    _name = "muswitch_lowering"
    lowering_class = _Lowering


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_LoweringPass if step is NativeLowering else step, name)
            for step, name in pipeline.passes
            if step is not NopythonRewrites  # it fuses expressions that make arrays, and kernels make none
        ]
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        kind = _CalleeLibrary if self.state.flags.no_compile else _Library
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        names = _BUILTINS | function.__globals__
        lean = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
        lean.__qualname__ = function.__qualname__
        return super().compile_extra(lean)


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A function with numba's ``options``. It is compiled apart for Python and for the kernels that call it."""

    def __init__(self, function: Any, local_types: dict[str, Any], options: dict[str, Any]) -> None:
        """Takes what numba's own class does, since unpickling calls it so."""
        # A callee would otherwise take the last two from whichever caller came first.
        usual = {"nopython": True, "no_cfunc_wrapper": True, "fastmath": False, "forceinline": False}
        super().__init__(function, local_types, usual | options, pipeline_class=_Compiler)
        self._as_callee: dict[tuple[Any, ...], Any] = {}

    def compile(self, sig: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # each collection would walk all of numba's tables
        try:
            return super().compile(sig)
        finally:
            if collecting:
                gc.enable()

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """What numba asks of a function that another calls."""
        python_signature, args = self._compiler.fold_argument_types(args, kws)
        args = tuple(map(types.unliteral, args))
        if args not in self._as_callee:
            self._as_callee[args] = self._compile_as_callee(args)
        signature = self._as_callee[args].signature
        template = typing.make_concrete_template(self.__name__, key=self.__name__, signatures=[signature])
        return template, python_signature, args, {}

    def get_overload(self, sig: Any) -> Any:
        """The key under which the callee's code is found."""
        return self._as_callee[tuple(sig)].fndesc

    def _compile_as_callee(self, args: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        result = compiler.compile_extra(
            self.typingctx, self.targetctx, self.py_func, args, None, flags, {}, pipeline_class=_Compiler
        )
        self.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
        return result
