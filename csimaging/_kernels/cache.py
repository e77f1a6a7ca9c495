"""The kernels' cache on disk, which may save time but never changes or prevents a result."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from csimaging._kernels.ahead import note_missing_kernel
from csimaging._version import __version__


def cached_dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """``numba.njit`` with a cache. Raises RuntimeError where no folder for one is writable."""
    # numba watches only the kernel's own file. It names the cache's files after the function, so the name can carry
    # the rest. An index whose data could not be written then never points to older code, either.
    name = function.__qualname__
    function.__qualname__ = f"{name}.{_fingerprint()}"
    try:
        compiled = numba.njit(cache=True, **options)(function)
    finally:
        function.__qualname__ = name
    compiled.__qualname__ = name
    with suppress(AttributeError):
        _guard(compiled, options.get("_nrt", True))
    return compiled


@cache
def _fingerprint() -> str:
    """A hash of all that can go into a kernel's machine code."""
    folder = Path(__file__).parent
    digest = hashlib.sha256(f"{__version__} {numba.__version__}".encode())
    for source in sorted([*folder.glob("[!.]*.py"), *folder.glob("llvm/[!.]*.py")]):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


def _guard(compiled: Any, allocates: bool) -> None:
    """Load quickly, and outlive a cache that is damaged or cannot be written.

    Before it loads machine code, numba imports its whole compiler, for 0.4 s. Ours need at most its allocator. That
    short cut leans on numba's internals, so whatever goes wrong leaves the work to its usual way.
    """
    files = compiled._cache
    usual_load, usual_save = files.load_overload, files.save_overload

    def load(signature: Any, context: Any) -> Any:
        with suppress(Exception):
            if allocates:
                from numba.core.runtime import rtsys

                rtsys.initialize(context)
            if (found := files._load_overload(signature, context)) is not None:
                return found
        note_missing_kernel()
        try:
            return usual_load(signature, context)
        except Exception:  # A damaged pickle may raise anything.
            _remove_files(compiled, keep_current=False)
            return None

    def save(signature: Any, result: Any) -> None:
        _remove_files(compiled, keep_current=True)
        with suppress(Exception):
            usual_save(signature, result)

    files.load_overload, files.save_overload = load, save


def _remove_files(compiled: Any, *, keep_current: bool) -> None:
    """Remove what other versions cached of this kernel, which would pile up."""
    module = compiled.__module__.rpartition(".")[2]
    with suppress(OSError):
        for file in Path(compiled.stats.cache_path).glob(f"{module}.{compiled.__qualname__}[-.]*.nb[ic]"):
            if not (keep_current and _fingerprint() in file.name):
                file.unlink(missing_ok=True)
