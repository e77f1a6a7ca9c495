"""How one task runs, which is the same in this process and on a worker."""

import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from csimaging._typing import Progress
from csimaging._version import __version__
from csimaging.errors import InputError

Work = Callable[[Any, Progress | None], Any]

POLL_SECONDS = 0.5
# One task runs while the next travels. More would only take memory.
TASKS_A_THREAD = 2

_lock = threading.Lock()
_limits = ExitStack()
_running = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS splits a sum among its threads, so their number changes the rounding, and then a solver's path."""
    global _running
    # The limit is the whole process's, and a worker may run several tasks at once.
    with _lock:
        if not _running:
            import scipy.linalg  # noqa: F401  (It has a BLAS of its own, which can be limited only once it is loaded.)
            from threadpoolctl import threadpool_limits

            _limits.enter_context(threadpool_limits(1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limits.close()


def attempt(work: Work, task: Any, progress: Progress | None) -> Any:
    """The task's result, or the exception that it raised."""
    try:
        with one_blas_thread():
            return work(task, progress)
    except Exception as error:
        # Compiled kernels wrap a Ctrl-C in other errors.
        cause: BaseException | None = error
        while cause is not None:
            if isinstance(cause, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            cause = cause.__context__
        return error


def pack(work: Work, task: Any) -> bytes:
    """All that a worker needs, lambdas included, in a form that Dask does not search for graphs."""
    import cloudpickle

    try:
        return cloudpickle.dumps((work, task))
    except Exception as error:
        raise InputError(f"the work cannot be sent to a worker ({describe(error)}); use one worker") from None


def attempt_on_worker(version: str, packed: bytes) -> Any:
    """``attempt`` for what the driver sent. What this raises is a fault of the worker, not of the task."""
    if version != __version__:
        raise InputError(f"a worker has csimaging {__version__}, and this is {version}")
    work, task = pickle.loads(packed)
    outcome = attempt(work, task, None)
    # Not every exception survives the way back.
    return InputError(describe(outcome)) if isinstance(outcome, Exception) else outcome


def describe(error: BaseException) -> str:
    """One line that gives the cause."""
    if isinstance(error, MemoryError):
        return "this problem does not fit in the free memory"
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text[:300]}".removesuffix(": ")
