"""``csimaging demo``."""

from pathlib import Path
from typing import Annotated

import typer

from csimaging.cli import options
from csimaging.cli.options import SolveOptions, with_flag_groups
from csimaging.cli.simulate import simulated


@with_flag_groups
def demo(
    image: Annotated[
        str | None, typer.Argument(metavar="[IMAGE]", help="A picture, an array, or a phantom's name.")
    ] = None,
    *,
    sensing: options.Instrument = "fourier",
    ratio: options.Ratio = 0.25,
    sigma: options.AddedNoise = 0.01,
    mask_kind: options.MaskKindFlag = None,
    shape: options.SceneShape = None,
    output: options.OptionalOutputs = None,
    report: options.Report = None,
    figure: options.Figure = Path("csimaging-demo.png"),
    error_map: options.ErrorMaps = None,
    seed: options.Seed = 0,
    solve: SolveOptions,
) -> None:
    """Simulate a scan, reconstruct it, print its error and save a figure."""
    from csimaging.cli.solving import solve_and_save
    from csimaging.io.formats.registry import files_of
    from csimaging.workflow.destinations import Destinations
    from csimaging.workflow.parallel.pool import Pool

    destinations, inputs = Destinations(output or [], report, figure, error_maps=error_map or ()), files_of([image])
    destinations.check(inputs)
    series = simulated(image, sensing, ratio=ratio, sigma=sigma, mask_kind=mask_kind, shape=shape, seed=seed)
    keywords = solve.keywords() | destinations.keywords()
    solve_and_save(series, destinations, inputs, Pool(), seed=seed, raw=False, **keywords)
