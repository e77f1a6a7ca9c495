"""Tasks handed to a Dask scheduler, a few at a time. It places them, and repeats those of a lost worker."""

import asyncio
import secrets
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count, islice
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, TypeVar

import dask
from distributed import Client, Future, KilledWorker, Security
from distributed.comm import connect

from csimaging._version import __version__
from csimaging.errors import InputError
from csimaging.workflow.parallel.tasks import POLL_SECONDS, TASKS_A_THREAD, Work, attempt_on_worker, describe, pack

Key = TypeVar("Key")

_GREETING_SECONDS = 5
_CLIENT_SECONDS = 20


def check_reachable(address: str) -> None:
    """Refuse an address that does not answer soon. A client would wait for ever on a port that stays silent."""

    async def greet() -> None:
        greeting = connect(address, timeout=_GREETING_SECONDS, **Security().get_connection_args("client"))
        await (await asyncio.wait_for(greeting, _GREETING_SECONDS)).close()

    # In a notebook, this thread already runs an event loop.
    thread = ThreadPoolExecutor(1)
    with _reaching(address):
        greeted = thread.submit(asyncio.run, greet())
        thread.shutdown(wait=False)
        greeted.result()


@contextmanager
def _reaching(address: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Each transport has errors of its own.
        cause = "no answer" if isinstance(error, OSError) else describe(error)
        raise InputError(f"{address}: cannot reach a Dask scheduler ({cause})") from None


@contextmanager
def connected(address: str) -> Iterator[Client]:
    """A client that leaves the user's own default client alone."""
    # By default Dask keeps its last thousand messages for debugging, with the arrays in them.
    with _reaching(address), dask.config.set({"distributed.admin.low-level-log-length": 0}):
        client = Client(address, timeout=_CLIENT_SECONDS, set_as_default=False)
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=_GREETING_SECONDS)


def outcomes(
    client: Client, work: Work, tasks: Iterator[tuple[Key, Any]], report: Callable[[str], None]
) -> Generator[tuple[Key, Any], None, None]:
    """Each task's key and outcome, exactly once."""
    address, job, numbers = client.scheduler.address, f"csimaging-{secrets.token_hex(8)}", count()
    pending: dict[Future, tuple[Key, bytes, bool]] = {}
    suspects: list[tuple[Key, bytes]] = []
    finished: SimpleQueue[Future] = SimpleQueue()

    @contextmanager
    def blaming_cluster() -> Iterator[None]:
        try:
            yield
        except Exception as error:
            is_lost = client.status != "running" or isinstance(error, OSError)
            cause = "lost the Dask scheduler" if is_lost else f"the cluster cannot run the work ({describe(error)})"
            raise InputError(f"{address}: {cause}") from None

    def submit(key: Key, packed: bytes, *, alone: bool) -> None:
        with blaming_cluster(), warnings.catch_warnings():
            # Data that is scattered, as this warning advises, dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = client.submit(attempt_on_worker, __version__, packed, key=(job, next(numbers)))
            future.add_done_callback(finished.put)
        pending[future] = key, packed, alone

    def count_threads() -> int:
        with blaming_cluster():
            if client.status != "running":
                raise ConnectionError
            return sum(client.nthreads().values())

    threads, counted = count_threads(), monotonic()
    if not threads:
        warnings.warn(f"{address} has no workers yet; waiting for one", stacklevel=2)
    while True:
        if monotonic() - counted >= POLL_SECONDS:
            threads, counted = count_threads(), monotonic()
        for key, task in islice(tasks, max(TASKS_A_THREAD * max(threads, 1) - len(pending), 0)):
            submit(key, pack(work, task), alone=False)
        if not pending:
            if not suspects:
                return
            submit(*suspects.pop(), alone=True)
        report(f"on {threads} worker thread{'s' * (threads != 1)}" if threads else "waiting for a worker")
        try:
            future = finished.get(timeout=POLL_SECONDS)
        except Empty:
            continue
        key, packed, alone = pending.pop(future)
        with blaming_cluster():
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = InputError("every worker that tried this died, perhaps for lack of memory")
                if not alone:
                    # Dask also blames the tasks that only waited on those workers.
                    suspects.append((key, packed))
                    continue
            finally:
                future.release()
        yield key, outcome
