"""Where a job's tasks run: here, on local workers, or on a cluster."""

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain, islice
from numbers import Integral
from time import perf_counter
from typing import Any, TypeVar

from csimaging._extras import require
from csimaging._threads import cores
from csimaging._typing import Progress
from csimaging.errors import InputError
from csimaging.workflow.parallel.tasks import Work, attempt, pack

Key = TypeVar("Key")

_MOST_WORKERS_A_CORE = 4
# Local workers take some seconds to start, which less work than this would not win back.
_WORTHWHILE_SECONDS = 15.0
# The first task also imports, and after an install compiles.
_WARM_UP_SECONDS = 15.0


@dataclass(frozen=True)
class Pool:
    """``workers`` local processes, or the cluster of a ``scheduler``.

    With neither, a job starts in this process, and moves to the local cores once it proves long.
    """

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        workers, most = self.workers, _MOST_WORKERS_A_CORE * (os.cpu_count() or 1)
        if workers is not None and self.scheduler is not None:
            raise InputError("workers and scheduler do not go together; give one")
        if workers is not None and (isinstance(workers, bool) or not isinstance(workers, Integral)):
            raise InputError(f"workers must be a whole number, not {workers!r}")
        if workers is not None and not 1 <= workers <= most:
            raise InputError(f"workers must be from 1 to {most} on this machine, not {workers}")
        if self.scheduler is not None and not (isinstance(self.scheduler, str) and self.scheduler.strip()):
            raise InputError(f"scheduler must be an address such as tcp://HOST:8786, not {self.scheduler!r}")
        if self.scheduler is not None:
            require("distributed", "cluster", "a scheduler")

    def run(
        self, work: Work, tasks: Iterable[tuple[Key, Any]], count: Callable[[], int], progress: Progress
    ) -> Generator[tuple[Key, Any], None, None]:
        """Each task's key with ``work(task, progress)``, or with the exception that it raised, as they finish.

        Tasks are drawn only as there is room for them. ``count()`` is their number, as far as it is known yet.
        Close the iterator to stop the workers.
        """
        tasks, done, reached = iter(tasks), 0, 0.0

        def report(stage: str, share: float = 0) -> None:
            # A task's stages may each start from 0, and the count may grow, but the bar never runs backwards.
            nonlocal reached
            total = max(count(), done + 1)
            reached = max(reached, (done + share) / total)
            progress(f"{done + 1}/{total} {stage}", reached)

        # No more workers than there are tasks, which only drawing them can tell.
        ahead = list(islice(tasks, self.workers or 0))
        tasks, workers = chain(iter(ahead), tasks), len(ahead)
        del ahead
        first = later = 0.0
        while self.scheduler is None and workers < 2:
            if (item := next(tasks, None)) is None:
                return
            report("solving")
            started = perf_counter()
            outcome = attempt(work, item[1], report)
            seconds = perf_counter() - started
            first, later = (first, later + seconds) if done else (seconds, 0.0)
            report("solving")
            yield item[0], outcome
            del item, outcome
            done += 1
            each, left = later / (done - 1) if done > 1 else first - _WARM_UP_SECONDS, count() - done
            if self.workers is None and left > 1 and each * left > _WORTHWHILE_SECONDS:
                workers = min(_spare_workers(work), left)

        with ExitStack() as stack:
            if self.scheduler is None:
                from csimaging.workflow.parallel import local

                outcomes = stack.enter_context(closing(local.outcomes(workers, work, tasks, report)))
            else:
                from csimaging.workflow.parallel import cluster

                report("connecting")
                cluster.check_reachable(self.scheduler)
                client = stack.enter_context(cluster.connected(self.scheduler))
                outcomes = stack.enter_context(closing(cluster.outcomes(client, work, tasks, report)))
            for finished in outcomes:
                yield finished
                done += 1


def _spare_workers(work: Work) -> int:
    """How many local workers to start unasked."""
    from csimaging.workflow.parallel.room import room_for_workers

    try:
        pack(work, None)
    except InputError:
        return 1
    return room_for_workers(cores())
