"""``csimaging simulate``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from csimaging.cli import options, summary, terminal
from csimaging.cli.inputs import files_of
from csimaging.cli.options import MaskKind, Sensing

if TYPE_CHECKING:
    from csimaging.data.acquisition import Acquisition


def simulate(
    image: Annotated[str, typer.Argument(metavar="IMAGE", help="A picture, an array, or a phantom's name.")],
    *,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="scan.npz", help="The scan to write.")],
    sensing: options.Instrument = Sensing.FOURIER,
    ratio: options.Ratio = 0.25,
    sigma: options.AddedNoise = 0.0,
    mask_kind: options.MaskKindFlag = None,
    shape: options.SceneShape = None,
    seed: options.Seed = 0,
) -> None:
    """Measure an image as an instrument would, and save the scan."""
    from csimaging.io import outputs
    from csimaging.workflow import scan

    outputs.check_suffix(output, (".npz",), "-o")
    outputs.check_outputs([output], files_of([image]))
    acquisition = simulated(image, sensing, ratio=ratio, sigma=sigma, mask_kind=mask_kind, shape=shape, seed=seed)
    outputs.write_all({output: lambda stream: scan.write(stream, acquisition)})
    print(*summary.of_acquisition(acquisition), summary.of_files([output]), sep="\n")


def simulated(
    image: str,
    sensing: Sensing,
    *,
    ratio: float,
    sigma: float,
    mask_kind: MaskKind | None,
    shape: str | None,
    seed: int,
) -> "Acquisition":
    """The scan that these flags describe."""
    from csimaging.io.source import Source
    from csimaging.workflow import images, simulation

    size = options.parse_shape(shape)
    usual_size = images.PHANTOM_SHAPE if sensing == Sensing.FOURIER else (64, 64)
    with terminal.progress_bar("measuring"):
        scene = images.read_image(Source.parse(image), phantom_shape=size or usual_size)
        scene = images.resized(scene, size or scene.shape)
        return simulation.simulate(
            scene, sensing=sensing.value, ratio=ratio, sigma=sigma, seed=seed, mask_kind=mask_kind
        )
