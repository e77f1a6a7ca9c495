"""``csimaging reconstruct``."""

from dataclasses import replace
from enum import StrEnum
from typing import Annotated

import typer

from csimaging.cli import options
from csimaging.cli.options import Sensing, SolveOptions, check_ratio, check_sigma, with_solve_options
from csimaging.errors import InputError


class Order(StrEnum):
    ROW = "row"
    COLUMN = "column"


@with_solve_options
def reconstruct(
    measured: Annotated[
        str,
        typer.Argument(metavar="INPUT", help="Centred k-space, readings or a scan.npz. FILE:NAME picks a variable."),
    ],
    *,
    output: options.Outputs,
    mask: Annotated[
        str | None, typer.Option(metavar="F", help="The samples measured. Without it, the non-zeros of k-space.")
    ] = None,
    patterns: Annotated[
        str | None, typer.Option(metavar="F", help="Single-pixel patterns: (reading, row, column), or one a row.")
    ] = None,
    shape: Annotated[str | None, typer.Option(metavar="HxW", help="The picture's size, for flat patterns.")] = None,
    order: Annotated[
        Order | None, typer.Option(help="How flat patterns unfold. The default is column for MATLAB files, else row.")
    ] = None,
    sensing: Annotated[Sensing | None, typer.Option(help="The instrument, where the files do not show it.")] = None,
    keep: Annotated[
        float | None,
        typer.Option(metavar="RATIO", callback=check_ratio, help="Undersample a full scan, and score against it."),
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
    solve: SolveOptions,
) -> None:
    """Rebuild a picture from its measurements."""
    from csimaging.cli.solving import Destinations, solve_and_save
    from csimaging.io import images, load, simulation
    from csimaging.io.source import Source, blaming

    if mask_kind is not None and keep is None:
        raise InputError("--mask-kind applies only to --keep")
    source = Source.parse(measured)
    extras = [None if text is None else Source.parse(text) for text in (mask, patterns, truth)]
    mask_source, pattern_source, truth_source = extras
    destinations = Destinations(output, report, figure, inputs=[given.path for given in (source, *extras) if given])
    destinations.check()

    acquisition = load.read_acquisition(
        source,
        sensing=sensing,
        mask=mask_source,
        patterns=pattern_source,
        shape=options.parse_shape(shape),
        column_major=None if order is None else order == Order.COLUMN,
        pictures_are_scans=keep is not None,
    )
    if keep is not None:
        with blaming(source):
            acquisition = simulation.undersample(acquisition, ratio=keep, seed=seed, mask_kind=mask_kind)
    if truth_source is not None:
        acquisition = replace(acquisition, truth=images.read_truth(truth_source, acquisition.shape))
    if sigma is not None:
        acquisition = replace(acquisition, sigma=sigma)
    solve_and_save(acquisition, solve, destinations, seed=seed)
