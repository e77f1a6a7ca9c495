"""Many files in one go. The pictures of them all share one pool, and a bad file stops only itself."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from csimaging._typing import Progress
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.imaging.recipe import Recipe
from csimaging.io import outputs, report, samples
from csimaging.io.source import Source
from csimaging.workflow.destinations import Destinations
from csimaging.workflow.group_solving import Task, solve_task
from csimaging.workflow.parallel.pool import Pool
from csimaging.workflow.parallel.tasks import describe
from csimaging.workflow.reading import Request
from csimaging.workflow.series_solving import Assembly
from csimaging.workflow.windows import Tile

# In the name of a file, this stands for each input's name.
NAME_FIELD = "{name}"


@dataclass(frozen=True, eq=False)
class _Job:
    request: Request
    destinations: Destinations


def is_batch(requests: Sequence[Request], destinations: Destinations) -> bool:
    """Whether there are several inputs, or files that are named after the one."""
    first = requests[0]
    return len(requests) > 1 or NAME_FIELD in str([destinations, first.truth, first.files])


class Batch:
    """Requests whose options and outputs are known to be sound.

    ``checkpoint`` may stop the batch by raising, and ``complain`` is given the cause of each failure as it happens.
    """

    def __init__(
        self,
        requests: Sequence[Request],
        templates: Destinations,
        *,
        checkpoint: Callable[[], None],
        complain: Callable[[str], None],
        raw: bool,
        **options: Any,
    ) -> None:
        if len(requests) > 1:
            _check_templates(templates)
        Recipe(**options)
        # The one report of all the inputs.
        self.overview = None if NAME_FIELD in str(templates.report) else templates.report
        self._jobs = [
            _job(request, replace(templates, report=None) if self.overview else templates) for request in requests
        ]
        self._options, self._checkpoint, self._complain = options | {"raw": raw}, checkpoint, complain
        self._inputs = list(dict.fromkeys(path for job in self._jobs for path in job.request.inputs()))
        self._claimed = [
            *(path for job in self._jobs for path in job.destinations.files()),
            *filter(None, [self.overview]),
        ]
        outputs.check_outputs(self._claimed, self._inputs)
        self._open: dict[_Job, Assembly] = {}
        self._records: dict[_Job, dict[str, Any]] = {}
        self._task_count = len(self._jobs)

    def run(self, pool: Pool, progress: Progress) -> list[dict[str, Any]]:
        """Save each file as soon as it is solved. Gives each one's report, with its input, error and outputs."""
        work = partial(solve_task, self._options)
        with closing(pool.run(work, self._tasks(), lambda: self._task_count, progress)) as outcomes:
            for (job, group), outcome in outcomes:
                if job in self._open:
                    with self._recording_failure(job):
                        self._open[job].add(group, outcome)
                        self._save_if_complete(job)
        records = [{"input": job.request.path} | self._records[job] for job in self._jobs]
        self._checkpoint()
        if self.overview is not None:
            outputs.write_all({self.overview: partial(report.write, report={"files": records})})
        return records

    def _tasks(self) -> Iterator[tuple[tuple[_Job, Tile], Task]]:
        for job in self._jobs:
            with self._recording_failure(job):
                self._open[job] = Assembly(job.request.read(), job.request.joint, self._options)
                self._claim(job.destinations, self._open[job].series)
                self._task_count += len(self._open[job].groups) - 1
                for group, task in self._open[job].tasks():
                    yield (job, group), task
                    if job not in self._open:
                        break
                else:
                    # Its last pictures may have been blank.
                    self._save_if_complete(job)

    def _claim(self, destinations: Destinations, series: Series) -> None:
        """Check the names that only a file's contents tell, such as those of a PNG for each slice."""
        further = sorted(set(destinations.files(series)) - set(destinations.files()))
        if taken := set(further).intersection(self._claimed):
            raise InputError(f"{min(taken)}: is named for two outputs")
        destinations.check(self._inputs, series)
        self._claimed += further

    def _save_if_complete(self, job: _Job) -> None:
        if not (assembly := self._open[job]).is_complete:
            return
        result = assembly.result()
        saved = job.destinations.save(result, self._checkpoint)
        notes = list(dict.fromkeys((*assembly.series.reader_notes(), *job.destinations.noted(result).notes)))
        self._records[job] = {"error": None, "outputs": list(map(str, saved))} | result.report() | {"notes": notes}
        del self._open[job]

    @contextmanager
    def _recording_failure(self, job: _Job) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._checkpoint()
            cause, name = describe(error), job.request.path
            cause = cause if cause.startswith(name) else f"{name}: {cause}"
            self._complain(cause)
            self._records[job] = {"error": cause, "outputs": []}
            self._open.pop(job, None)


def _job(request: Request, templates: Destinations) -> _Job:
    """The request and its destinations, with the input's name in those of their files."""
    source = Source.parse(request.path)
    sample = samples.named_by(request.path)
    stem = Path(source.path.name.removesuffix(".gz")).stem if sample is None else sample.name
    name = stem if source.name is None else f"{stem}_{source.name.strip('/').replace('/', '_')}"

    def named(template: object) -> str:
        return str(template).replace(NAME_FIELD, name)

    files = {option: Source.parse(named(file)) for option, file in request.files.items()}
    return _Job(
        replace(request, options={**request.options, **files}, truth=request.truth and named(request.truth)),
        Destinations(
            [Path(named(path)) for path in templates.images],
            templates.report and Path(named(templates.report)),
            templates.figure and Path(named(templates.figure)),
            templates.keep_dims,
            [Path(named(path)) for path in templates.error_maps],
        ),
    )


def _check_templates(templates: Destinations) -> None:
    """Refuse outputs that several inputs would share."""
    for path in filter(None, [*templates.images, *templates.error_maps, templates.figure]):
        if NAME_FIELD not in str(path):
            example = path.with_name(NAME_FIELD + path.suffix) if path.suffix else path / f"{NAME_FIELD}.npy"
            raise InputError(f"{path}: several inputs need {NAME_FIELD} in each output's name, as in '{example}'")
