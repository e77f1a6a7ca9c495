"""The one way kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"fastmath": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk where some cache folder is writable."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    with suppress(AttributeError):
        _load_quickly(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper that is compiled into the kernels that call it."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def _load_quickly(compiled: Any) -> None:
    """Before it loads machine code, numba imports its whole compiler, for 0.4 s. Our kernels need only its allocator.

    This leans on numba's internals, so whatever goes wrong leaves the work to its usual way.
    """
    cache = compiled._cache
    usual = cache.load_overload

    def load(signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            if (found := cache._load_overload(signature, context)) is not None:
                return found
        return usual(signature, context)

    cache.load_overload = load
