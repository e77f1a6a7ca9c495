"""Many files in one ``reconstruct``. The pictures of them all share one pool, and a bad file stops only itself."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from csimaging._typing import Shape
from csimaging.cli import summary, terminal
from csimaging.cli.options import NAME_FIELD
from csimaging.cli.series_solving import Assembly, solve_picture
from csimaging.cli.solving import Destinations
from csimaging.data.acquisition import Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.imaging.settings import Settings
from csimaging.io import outputs, report
from csimaging.workflow.parallel.pool import Pool
from csimaging.workflow.parallel.tasks import describe


@dataclass(frozen=True, eq=False)
class Job:
    """One input: its name as typed, how to open it, and where its results go."""

    source: str
    open: Callable[[], Series]
    destinations: Destinations


class Batch:
    """Jobs whose options and outputs are known to be sound. ``overview`` is the one report of them all."""

    def __init__(self, jobs: list[Job], overview: Path | None, *, raw: bool, **options: Any) -> None:
        Settings(**options)
        self._jobs, self._overview, self._options = jobs, overview, options | {"raw": raw}
        self._inputs = list(dict.fromkeys(path for job in jobs for path in job.destinations.inputs))
        self._claimed = [path for job in jobs for path in job.destinations.files()] + ([overview] if overview else [])
        outputs.check_outputs(self._claimed, self._inputs)
        self._open: dict[Job, Assembly] = {}
        self._records: dict[Job, dict[str, Any]] = {}
        self._lines: dict[Job, str] = {}
        self._pictures = len(jobs)

    def run(self, pool: Pool) -> bool:
        """Save each file as soon as it is solved, print a line for each, and say whether all went well."""
        work = partial(solve_picture, self._options)
        with (
            terminal.progress_bar("starting") as progress,
            closing(pool.run(work, self._tasks(), lambda: self._pictures, progress)) as outcomes,
        ):
            for (job, index), outcome in outcomes:
                if job in self._open:
                    with self._recording_failure(job):
                        self._open[job].add(index, outcome)
                        self._save_if_complete(job)
        records = [{"input": job.source} | self._records[job] for job in self._jobs]
        if self._overview is not None:
            outputs.write_all({self._overview: partial(report.write, report={"files": records})})
        failed = sum(record["error"] is not None for record in records)
        lines = [self._lines[job] for job in self._jobs]
        lines.append(summary.row("files", f"{len(records) - failed} done, {failed} failed"))
        print(*lines, *([summary.of_files([self._overview])] if self._overview else []), sep="\n")
        return not failed

    def _tasks(self) -> Iterator[tuple[tuple[Job, Shape], Acquisition]]:
        for job in self._jobs:
            with self._recording_failure(job):
                series = job.open()
                middle = series.load(series.middle())
                self._claim(job.destinations, series, middle)
                self._open[job] = Assembly(series, middle, job.source)
                self._pictures += len(series) - 1
                for index, acquisition in self._open[job].tasks():
                    yield (job, index), acquisition
                    if job not in self._open:
                        break
                else:
                    # Its last pictures may have been blank.
                    self._save_if_complete(job)

    def _claim(self, destinations: Destinations, series: Series, middle: Acquisition) -> None:
        """Check the names that only a file's contents tell, such as those of a PNG for each slice."""
        files = destinations.files(series.axes, middle.part_names, colour=middle.is_colour)
        if further := sorted(set(files) - set(destinations.files())):
            if taken := set(further).intersection(self._claimed):
                raise InputError(f"{min(taken)}: is named for two outputs")
            outputs.check_outputs(further, self._inputs)
            self._claimed += further

    def _save_if_complete(self, job: Job) -> None:
        if not (assembly := self._open[job]).is_complete:
            return
        solved = assembly.solved()
        saved = job.destinations.save(solved, assembly.series, colour=assembly.middle.is_colour)
        notes = list(dict.fromkeys((*assembly.series.notes, *assembly.middle.notes, *solved.report["notes"])))
        record = solved.report | {"notes": notes}
        self._records[job] = {"error": None, "outputs": list(map(str, saved))} | record
        self._lines[job] = summary.of_batch_file(job.source, record, saved)
        del self._open[job]

    @contextmanager
    def _recording_failure(self, job: Job) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            terminal.stop_if_interrupted()
            cause = describe(error)
            cause = cause if cause.startswith(job.source) else f"{job.source}: {cause}"
            terminal.complain(f"error: {cause}")
            self._records[job] = {"error": cause, "outputs": []}
            self._lines[job] = summary.row("failed", job.source)
            self._open.pop(job, None)


def check_templates(images: list[Path], figure: Path | None) -> None:
    """Refuse outputs that several inputs would share."""
    for path in filter(None, [*images, figure]):
        if NAME_FIELD not in str(path):
            example = path.with_name(NAME_FIELD + path.suffix) if path.suffix else path / f"{NAME_FIELD}.npy"
            raise InputError(f"{path}: several inputs need {NAME_FIELD} in each output's name, as in '{example}'")
