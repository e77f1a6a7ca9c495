"""``csimaging reconstruct``."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from csimaging.cli import options
from csimaging.cli.inputs import Measured, ReadOptions, files_of
from csimaging.cli.options import SolveOptions, check_ratio, check_sigma, with_flag_groups
from csimaging.errors import InputError

if TYPE_CHECKING:
    from csimaging.io.acquisition import Acquisition


@with_flag_groups
def reconstruct(
    measured: Measured,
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
) -> None:
    """Rebuild a picture, or each picture of a series, from its measurements."""
    from csimaging.cli.solving import Destinations, solve_and_save
    from csimaging.io import attachments, images, simulation
    from csimaging.io.acquisition import SINGLE_PIXEL
    from csimaging.io.series import Series
    from csimaging.io.source import Source, blaming

    if mask_kind is not None and keep is None:
        raise InputError("--mask-kind applies only to --keep")
    destinations = Destinations(output, report, figure, inputs=[*files_of([measured, truth]), *reading.paths()])
    destinations.check()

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
            with blaming(source):
                acquisition = simulation.undersample(acquisition, ratio=keep, seed=seed, mask_kind=mask_kind, raw=raw)
        return acquisition if sigma is None else replace(acquisition, sigma=sigma)

    solve_and_save(series.changed(prepared), solve, destinations, seed=seed, source=source, raw=raw)
