"""Every core, for independent pieces of work that spend their time outside the interpreter.

No result may depend on the number of threads. So pieces whose results are added up are cut by the size of the work
alone, and only pieces that fill separate parts of one result are cut by the number of cores.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import count, pairwise
from threading import current_thread, main_thread
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")

# For fewer pixels, handing work over costs more than it saves.
_FEWEST_PIXELS = 128 * 128


def in_parallel(function: Callable[[Piece], Result], pieces: Sequence[Piece], pixels: int) -> list[Result]:
    """The function of each piece. The caller takes the first piece, so that is the one that may be shared out again."""
    helpers = min(threads(pixels), len(pieces)) - 1
    if helpers < 1:
        return [function(piece) for piece in pieces]
    results, claims = {}, count(1)

    def work() -> None:
        while (number := next(claims)) < len(pieces):
            results[number] = function(pieces[number])

    pending = [_pool(os.getpid(), cores() - 1).submit(work) for _ in range(helpers)]
    try:
        results[0] = function(pieces[0])
        work()
    finally:
        claims = count(len(pieces))
        started = [future for future in pending if not future.cancel()]
        errors = [future.exception() for future in started]
    if error := next(filter(None, errors), None):
        raise error
    return [results[number] for number in range(len(pieces))]


def side_by_side(pixels: int, *tasks: Callable[[], Result]) -> list[Result]:
    """The result of each task."""
    return in_parallel(lambda task: task(), tasks, pixels)


def slices(length: int, most: int) -> list[slice]:
    """Up to ``most`` runs of nearly equal size that cover this length."""
    pieces = max(min(most, length), 1)
    return [slice(*edges) for edges in pairwise(length * piece // pieces for piece in range(pieces + 1))]


def threads(pixels: int) -> int:
    """How many threads to give work of this size. Any but the main one belongs to a pool that fills the cores."""
    return cores() if pixels >= _FEWEST_PIXELS and current_thread() is main_thread() else 1


def cores() -> int:
    """The cores that the process may run on, or fewer if OMP_NUM_THREADS says so."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # OpenMP takes a list, with a number for each level of nesting.
    wanted = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(int(wanted) or allowed, allowed) if wanted.isdecimal() else allowed


@cache
def _pool(process: int, size: int) -> ThreadPoolExecutor:
    """One for each process, as a forked child inherits no threads."""
    return ThreadPoolExecutor(size, "csimaging")
