"""Workers on this machine, reached through their standard input and output, so that nothing listens.

Those of multiprocessing would import the user's script again, and so need a ``__main__`` guard in it. In loky's pool,
one crash fails every task.
"""

import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from typing import Any, TypeVar

from csimaging.errors import InputError
from csimaging.workflow.parallel.tasks import POLL_SECONDS, TASKS_A_THREAD, Work, pack

Key = TypeVar("Key")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
# A line that a start-up hook prints would spoil the answers, so they follow a mark.
_MARK = b"csimaging worker\n"
_PROGRAM = f"""
import sys
from csimaging.workflow.parallel.worker import main
sys.stdout.flush(); sys.stdout.buffer.write({_MARK!r}); sys.stdout.buffer.flush()
main()
"""


class _WorkerDiedError(Exception):
    """Its argument is the exit status."""


class _Workers:
    """A process for each thread that asks. One that dies is replaced."""

    def __init__(self) -> None:
        self._lock, self._is_closed = threading.Lock(), False
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def run(self, packed: bytes) -> bytes:
        """The answer of this thread's worker."""
        process = self._processes.get(threading.get_ident()) or self._start()
        assert process.stdin is not None and process.stdout is not None
        try:
            pickle.dump(packed, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                del self._processes[threading.get_ident()]
            raise _WorkerDiedError(_end(process)) from None

    def kill(self) -> None:
        """Stop every worker, and start no more. The threads that wait on them return."""
        with self._lock:
            self._is_closed = True
            for process in self._processes.values():
                process.kill()

    def close(self) -> None:
        """Free the pipes, once no thread uses them."""
        for process in self._processes.values():
            _end(process)

    def _start(self) -> "subprocess.Popen[bytes]":
        # A worker must find whatever modules this process can.
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        with self._lock:
            if self._is_closed:
                raise InputError("the workers were stopped")
            try:
                process = self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
                )
            except OSError as error:
                raise InputError(f"a local worker did not start ({error}); use one worker") from None
        assert process.stdout is not None
        if not any(line.endswith(_MARK) for line in process.stdout):
            raise InputError(f"a local worker did not start (status {process.wait()}); use one worker")
        return process


def _end(process: "subprocess.Popen[bytes]") -> int:
    # A worker that ends of itself closes its pipes just before it has a status.
    with suppress(subprocess.TimeoutExpired):
        process.wait(POLL_SECONDS)
    process.kill()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
    return process.wait()


def outcomes(
    count: int, work: Work, tasks: Iterator[tuple[Key, Any]], report: Callable[[str], None]
) -> Generator[tuple[Key, Any], None, None]:
    """Each task's key and outcome, exactly once, from ``count`` workers. A task whose worker dies has a second try."""
    workers, threads = _Workers(), ThreadPoolExecutor(count, "csimaging-worker")
    pending: dict[Future[bytes], tuple[Key, bytes, bool]] = {}

    def submit(key: Key, packed: bytes, *, is_repeat: bool) -> None:
        pending[threads.submit(workers.run, packed)] = key, packed, is_repeat

    try:
        while True:
            for key, task in islice(tasks, TASKS_A_THREAD * count - len(pending)):
                submit(key, pack(work, task), is_repeat=False)
            if not pending:
                return
            report(f"on {count} workers")
            for future in wait(pending, POLL_SECONDS, FIRST_COMPLETED).done:
                key, packed, is_repeat = pending.pop(future)
                try:
                    outcome, fault = pickle.loads(future.result())
                except _WorkerDiedError as status:
                    death = f"died with status {status}, perhaps for lack of memory"
                    if not is_repeat:
                        warnings.warn(f"a worker {death}; its task is tried once more", stacklevel=2)
                        submit(key, packed, is_repeat=True)
                        continue
                    outcome, fault = InputError(f"both workers that tried this {death}"), None
                if fault:
                    raise InputError(f"a local worker cannot run the work ({fault}); use one worker")
                yield key, outcome
    finally:
        workers.kill()
        threads.shutdown(cancel_futures=True)
        workers.close()
