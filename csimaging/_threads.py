"""A second core, for two independent pieces of work that spend their time outside the interpreter."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache
from threading import Lock, current_thread, main_thread
from typing import TypeVar

First = TypeVar("First")
Second = TypeVar("Second")

# For fewer pixels, handing work over costs more than it saves.
_FEWEST_PIXELS = 128 * 128
_FULL = Lock()


def in_parallel(
    first: Callable[[], First], second: Callable[[], Second], pixels: int, *, balanced: bool = False
) -> tuple[First, Second]:
    """Both results. They are the same whether or not a second thread is used.

    ``balanced`` pieces fill both cores, so the work within them is not shared again.
    """
    # Only the main thread shares out work: any other is a helper, or belongs to a pool that already fills the cores.
    if pixels < _FEWEST_PIXELS or current_thread() is not main_thread() or _FULL.locked() or cores() < 2:
        return first(), second()
    with _FULL if balanced else nullcontext():
        pending = _helper(os.getpid()).submit(first)
        result = second()
        return pending.result(), result


def cores() -> int:
    """How many cores may be used. OMP_NUM_THREADS=1, as a batch job sets it, makes that one."""
    if os.environ.get("OMP_NUM_THREADS") == "1":
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _helper(process: int) -> ThreadPoolExecutor:
    """One for each process, as a forked child inherits no threads."""
    return ThreadPoolExecutor(2, "csimaging")
