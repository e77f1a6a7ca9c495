"""``csimaging demo``."""

from pathlib import Path
from typing import Annotated

import typer

from csimaging.cli import options
from csimaging.cli.inputs import files_of
from csimaging.cli.options import Sensing, SolveOptions, with_flag_groups
from csimaging.cli.simulate import simulated


@with_flag_groups
def demo(
    image: Annotated[
        str | None, typer.Argument(metavar="[IMAGE]", help="A picture, an array, or a phantom's name.")
    ] = None,
    *,
    sensing: options.Instrument = Sensing.FOURIER,
    ratio: options.Ratio = 0.25,
    sigma: options.AddedNoise = 0.01,
    mask_kind: options.MaskKindFlag = None,
    shape: options.SceneShape = None,
    output: options.OptionalOutputs = None,
    report: options.Report = None,
    figure: options.Figure = Path("csimaging-demo.png"),
    seed: options.Seed = 0,
    solve: SolveOptions,
) -> None:
    """Simulate a scan, reconstruct it, print its error and save a figure."""
    from csimaging.cli.solving import Destinations, solve_and_save
    from csimaging.data.series import Series
    from csimaging.workflow.parallel.pool import Pool

    if image is None:
        image = "spikes-on-grating" if sensing == Sensing.SPIKES_SINUSOIDS else "shepp-logan"
    destinations = Destinations(output or [], report, figure, inputs=files_of([image]))
    destinations.check()
    acquisition = simulated(image, sensing, ratio=ratio, sigma=sigma, mask_kind=mask_kind, shape=shape, seed=seed)
    solve_and_save(Series.of(acquisition), solve, destinations, pool=Pool(), seed=seed, source=image)
