"""``csimaging demo``."""

from pathlib import Path
from typing import Annotated

import typer

from csimaging.cli import options
from csimaging.cli.options import Sensing, SolveOptions, with_solve_options
from csimaging.cli.simulate import simulated


@with_solve_options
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
    from csimaging.io.source import Source

    if image is None:
        image = "spikes-on-grating" if sensing == Sensing.SPIKES_SINUSOIDS else "shepp-logan"
    destinations = Destinations(output or [], report, figure, inputs=[Source.parse(image).path])
    destinations.check()
    acquisition = simulated(image, sensing, ratio=ratio, sigma=sigma, mask_kind=mask_kind, shape=shape, seed=seed)
    solve_and_save(acquisition, solve, destinations, seed=seed)
