"""A shorter way through numba, for kernels that allocate nothing.

numba optimises every function three times, and turns each into machine code before it links it into its caller and
does all that again. The early rounds serve to remove reference counts. Code that allocates nothing needs no counts, so
here a kernel and its inner functions are optimised together, and become machine code once.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from numba import types
from numba.core import cgutils, compiler, registry
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# These serve closures, comprehensions, inlining by numba and array expressions.
_IDLE_PASSES = {"InlineClosureLikes", "InlineInlinables", "InlineOverloads", "NopythonRewrites"}


class LeanCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.library = library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
        library.enable_object_caching()
        library._optimize_functions = lambda module: setattr(module, "data_layout", library.codegen._data_layout)
        if state.flags.no_compile:
            library._optimize_final_module = lambda: None
            library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0].__name__ not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


def inner(function: Function, inline: bool = False) -> Function:
    """A function that only kernels call. It allocates nothing and returns no array."""

    @cache
    def compiled(kinds: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.fastmath = True
        flags.nrt, flags.error_model, flags.forceinline = False, "numpy", inline
        contexts = registry.cpu_target.typing_context, registry.cpu_target.target_context
        result = compiler.compile_extra(*contexts, function, kinds, None, flags, {}, pipeline_class=LeanCompiler)
        if not inline:
            result.library.get_function(result.fndesc.llvm_func_name).add_function_attribute("noinline")
        return result

    def typed(_: Any, *kinds: Any) -> Any:
        # Each literal number would otherwise get a version of its own.
        result = compiled(tuple(map(types.unliteral, kinds)))

        def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, signature, arguments)

        return result.signature, call

    names = ["_", *inspect.signature(function).parameters]
    parameters = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    vars(typed)["__signature__"], typed.__name__ = inspect.Signature(parameters), function.__name__
    return cast(Function, intrinsic(typed))


def inlined(function: Function) -> Function:
    """An inner function that is copied into each caller, so that its loops see the caller's constants."""
    return inner(function, inline=True)


def _flat(_: Any, array: Any, like: Any) -> Any:
    """A contiguous array as one run of the kind of number that ``like`` holds. numba's own views need the counts."""
    kind = types.Array(like.dtype, 1, "C", readonly=not array.mutable)

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = context.make_array(array)(context, builder, arguments[0])
        view = context.make_array(kind)(context, builder)
        size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(like.dtype)))
        length = builder.udiv(builder.mul(given.nitems, given.itemsize), size)
        data = builder.bitcast(given.data, view.data.type)
        context.populate_array(view, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None)
        return view._getvalue()

    return (kind(array, like), write) if array.layout == "C" else None


flat: Any = intrinsic(_flat)
