"""On a first run, a second process compiles the kernels of the refits while the job is busy with those of its solve.

The two meet only in numba's cache on disk, so the job compiles for itself whatever it does not find there. Nothing here
imports numba until it is needed.
"""

import gc
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from csimaging._threads import cores

# In the order of need. Each has just this one signature, so two processes that save it at once save the same.
KERNELS = {
    ("patches", "sum_precisions"): "f4[:, :, ::1], f4[:, :, ::1], i8, i8[:, ::1], f4[::1], f8, f8, i8, i8, "
    "Tuple((i8[::1], i8[::1], f4[::1], f4[::1], f4[::1], f4[::1]))",
    ("patches", "apply_stencil"): "f4[:, :, ::1], f4[:, ::1], f4[:, ::1]",
    ("groups", "match_patches"): "f4[:, ::1], f4[::1], i8[::1], i8[::1], i8[::1], i8[:, ::1]",
    ("groups", "shrink_groups"): "f4[:, ::1], i8[:, ::1], i8[::1], f4[:, :, ::1], i8, f8, f4[:, ::1], f4[::1], f4[::1]",
}
# The child takes our path, and so imports nothing from the folder that it is run in.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import compile_all; compile_all()"

# The process that may start a child. A forked worker inherits this, but has another number.
_allowed: set[int] = set()
_children: list[subprocess.Popen[bytes]] = []


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Within this block, the first kernel that is not on disk starts the child. The child ends with the block."""
    _allowed.add(os.getpid())
    try:
        yield
    finally:
        _allowed.clear()
        while _children:
            _children.pop().communicate(b"stop")


def note_missing_kernel() -> None:
    """Start the child, if this process may and has a core to spare."""
    if os.getpid() in _allowed and cores() > 1:
        _allowed.clear()
        with suppress(OSError):
            command, nowhere = [sys.executable, "-c", _PROGRAM, *sys.path], subprocess.DEVNULL
            _children.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere))


def compile_all() -> None:
    """The child's work. It stops when the parent speaks or dies, but never between numba's index and its data."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    saving = threading.Lock()

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        with saving:
            os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    for (module, name), signature in KERNELS.items():
        compiled = getattr(import_module(f"{__package__}.{module}"), name).__wrapped__

        def save(*entry: Any, usual: Any = compiled._cache.save_overload) -> None:
            with saving:
                usual(*entry)

        compiled._cache.save_overload = save
        compiled.compile(argument_types(signature))


def argument_types(signature: str) -> tuple[Any, ...]:
    """numba's types for an entry of ``KERNELS``."""
    from numba.core.sigutils import normalize_signature

    return tuple(normalize_signature(signature)[0])
