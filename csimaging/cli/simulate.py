"""``csimaging simulate``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from csimaging.cli import options, summary, terminal
from csimaging.cli.options import MaskKind
from csimaging.instruments.options import parse_shape

if TYPE_CHECKING:
    from csimaging.data.series import Series


def simulate(
    image: Annotated[str, typer.Argument(metavar="IMAGE", help="A picture, an array, or a phantom's name.")],
    *,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="scan.npz", help="The scan to write.")],
    sensing: options.Instrument = "fourier",
    ratio: options.Ratio = 0.25,
    sigma: options.AddedNoise = 0.0,
    mask_kind: options.MaskKindFlag = None,
    shape: options.SceneShape = None,
    seed: options.Seed = 0,
) -> None:
    """Measure an image as an instrument would, and save the scan."""
    from csimaging.io import outputs
    from csimaging.io.formats.registry import files_of
    from csimaging.workflow import scan

    outputs.check_suffix(output, (".npz",), "-o")
    outputs.check_outputs([output], files_of([image]))
    series = simulated(image, sensing, ratio=ratio, sigma=sigma, mask_kind=mask_kind, shape=shape, seed=seed)
    outputs.write_all({output: lambda stream: scan.write(stream, series.middle_picture)})
    print(*summary.of_scan(series, [output]), sep="\n")


def simulated(
    image: str | None,
    sensing: str,
    *,
    ratio: float,
    sigma: float,
    mask_kind: MaskKind | None,
    shape: str | None,
    seed: int,
) -> "Series":
    """The scan that these flags describe."""
    from csimaging.workflow.simulation import simulate_file

    size, kind = parse_shape(shape), mask_kind and mask_kind.value
    with terminal.progress_bar("measuring"):
        return simulate_file(image, sensing=sensing, shape=size, ratio=ratio, sigma=sigma, seed=seed, mask_kind=kind)
