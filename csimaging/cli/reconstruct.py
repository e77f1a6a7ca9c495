"""``csimaging reconstruct``."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from csimaging.cli import options
from csimaging.cli.inputs import ReadOptions, files_of
from csimaging.cli.options import NAME_FIELD, PARTLY_FAILED, SolveOptions, check_ratio, check_sigma, with_flag_groups
from csimaging.errors import InputError

if TYPE_CHECKING:
    from csimaging.data.acquisition import Acquisition
    from csimaging.data.series import Series


@with_flag_groups
def reconstruct(
    measured: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...",
            help="A scanner's raw file, centred k-space, readings or a scan.npz. FILE:NAME picks a variable.",
        ),
    ],
    *,
    output: options.Outputs,
    reading: ReadOptions,
    slices: Annotated[
        str | None, typer.Option(metavar="LIST", help="Only these slices, counted from 0, such as 3 or 0,4:8.")
    ] = None,
    keep: Annotated[
        float | None,
        typer.Option(
            metavar="RATIO",
            callback=check_ratio,
            help="Use this share of a full scan or of the readings, and score against the whole.",
        ),
    ] = None,
    mask_kind: options.MaskKindFlag = None,
    truth: Annotated[str | None, typer.Option(metavar="F", help="An image or phantom to score against.")] = None,
    report: options.Report = None,
    figure: options.Figure = None,
    seed: options.Seed = 0,
    sigma: Annotated[
        float | None,
        typer.Option(metavar="S", callback=check_sigma, help="Noise level. Without it, the file's or an estimate."),
    ] = None,
    raw: Annotated[
        bool,
        typer.Option("--raw", help="Take readings as they are: no correction for pairs, offset, drift or wild values."),
    ] = False,
    solve: SolveOptions,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Rebuild a picture, or each picture of a series, from its measurements.

    With several inputs, {name} in a file's name stands for each input's, as in -o 'out/{name}.npy'.
    """
    from csimaging.cli.solving import Destinations, solve_and_save
    from csimaging.workflow.parallel.pool import Pool

    if mask_kind is not None and keep is None:
        raise InputError("--mask-kind applies only to --keep")
    pool = Pool(workers, scheduler)
    opened = partial(_series, slices=slices, keep=keep, mask_kind=mask_kind, seed=seed, sigma=sigma, raw=raw)
    if len(measured) == 1 and NAME_FIELD not in str([*output, report, figure, truth, reading.files]):
        destinations = Destinations(output, report, figure, inputs=[*files_of([*measured, truth]), *reading.paths()])
        destinations.check()
        series = opened(measured[0], reading, truth)
        solve_and_save(series, solve, destinations, pool=pool, seed=seed, source=measured[0], raw=raw)
        return

    from csimaging.cli.batch import Batch, Job, check_templates

    if len(measured) > 1:
        check_templates(output, figure)
    overview = None if NAME_FIELD in str(report) else report

    def job(source: str) -> Job:
        name = _name_of(source)

        def named(template: object) -> str:
            return str(template).replace(NAME_FIELD, name)

        files: dict[str, Any] = {flag: named(text) for flag, text in reading.files.items()}
        its_reading, its_truth = replace(reading, **files), truth and named(truth)
        destinations = Destinations(
            [Path(named(path)) for path in output],
            None if report is overview else Path(named(report)),
            figure and Path(named(figure)),
            inputs=[*files_of([source, its_truth]), *its_reading.paths()],
        )
        return Job(source, partial(opened, source, its_reading, its_truth), destinations)

    if not Batch(list(map(job, measured)), overview, raw=raw, seed=seed, **solve.keywords()).run(pool):
        raise typer.Exit(PARTLY_FAILED)


def _name_of(measured: str) -> str:
    """The file's name without its folder and suffix, and then that of any variable."""
    from csimaging.io.source import Source

    source = Source.parse(measured)
    stem = Path(source.path.name.removesuffix(".gz")).stem
    return stem if source.name is None else f"{stem}_{source.name.strip('/').replace('/', '_')}"


def _series(
    measured: str,
    reading: ReadOptions,
    truth: str | None,
    *,
    slices: str | None,
    keep: float | None,
    mask_kind: str | None,
    seed: int,
    sigma: float | None,
    raw: bool,
) -> "Series":
    """The pictures of one input, as the flags ask for them."""
    from csimaging.data.acquisition import SINGLE_PIXEL
    from csimaging.data.series import Series
    from csimaging.io.source import Source, error_context
    from csimaging.workflow import attachments, images, simulation

    source = Source.parse(measured)
    series = reading.read(source, pictures_are_scans=keep is not None)
    only = None if series.axes else series.load(())
    if only is not None:
        series = replace(series, load=Series.of(only).load)
    if raw and (only is None or only.sensing != SINGLE_PIXEL):
        raise InputError(f"{source}: --raw applies only to single-pixel readings")
    if truth is not None and only is not None and only.is_colour:
        series = Series.of(replace(only, truth=images.read_colour_truth(Source.parse(truth), only.shape)))
    elif truth is not None:
        series = attachments.with_truth(series, Source.parse(truth))
    if slices is not None:
        series = attachments.only_slices(series, slices, source)

    def prepared(acquisition: "Acquisition", _: object) -> "Acquisition":
        if keep is not None:
            with error_context(source):
                acquisition = simulation.undersample(acquisition, ratio=keep, seed=seed, mask_kind=mask_kind, raw=raw)
        return acquisition if sigma is None else replace(acquisition, sigma=sigma)

    return series.changed(prepared)
