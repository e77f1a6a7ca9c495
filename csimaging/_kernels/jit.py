"""The one way kernels are compiled."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import wraps
from importlib import import_module
from typing import Any, TypeVar, cast

import numba

from csimaging._kernels.cache import cached_dispatcher
from csimaging._kernels.lean import LeanCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"fastmath": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, and keep the result on disk where some cache folder is writable."""
    try:
        return cast(Function, cached_dispatcher(function, **_OPTIONS, **options))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def kernel_with_twin(function: Function, **options: Any) -> Function:
    """A kernel for Python to call. If it cannot be compiled, its NumPy twin does the work from then on."""
    compiled: Any = kernel(function, **options)
    if compiled is function:  # NUMBA_DISABLE_JIT. A twin may import from the kernel's module, so it is found later.
        return cast(Function, wraps(function)(lambda *arguments: twin_of(function)(*arguments)))
    chosen = compiled

    @wraps(compiled, updated=())
    def call(*arguments: Any) -> Any:
        nonlocal chosen
        tried = chosen
        try:
            return tried(*arguments)
        except Exception as error:  # numba and LLVM raise no closed set of exceptions.
            # Code that did compile may have changed its arguments already.
            if tried is not compiled or tuple(map(numba.typeof, arguments)) in compiled.signatures:
                raise
            message = f"{function.__name__} could not be compiled ({type(error).__name__}); using slower NumPy code"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        chosen = twin_of(function)
        return chosen(*arguments)

    return cast(Function, call)


def lean_kernel(function: Function) -> Function:
    """A kernel with a twin that allocates nothing and calls only ``inner`` functions, and so compiles much sooner."""
    return kernel_with_twin(function, _nrt=False, pipeline_class=LeanCompiler)


def twin_of(function: Function) -> Function:
    """The function of the same module and name in ``twins``."""
    package, _, module = function.__module__.rpartition(".")
    return getattr(import_module(f"{package}.twins.{module}"), function.__name__)


def optional_llvm() -> AbstractContextManager[None]:
    """For imports from ``llvm``. If one fails, kernels that lack its names fail to compile, and use their twins."""
    return suppress(Exception)
