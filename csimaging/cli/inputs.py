"""The flags that say how to read a scan, which ``reconstruct`` and ``info`` share."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from csimaging.cli.options import parse_shape

if TYPE_CHECKING:
    from csimaging.instruments.hints import Hints

MEASURED_HELP = (
    "A scanner's raw file, centred k-space, readings, a scan.npz, or sample:NAME. FILE:NAME picks a variable."
)
Measured = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help=MEASURED_HELP,
    ),
]


class Order(StrEnum):
    ROW = "row"
    COLUMN = "column"


@dataclass(frozen=True)
class ReadOptions:
    """What a file may leave unsaid."""

    mask: Annotated[
        str | None, typer.Option(metavar="F", help="The samples measured. Without it, the non-zeros of k-space.")
    ] = None
    trajectory: Annotated[
        str | None, typer.Option(metavar="F", help="Where the samples lie: a file, or radial or golden-angle.")
    ] = None
    sequence: Annotated[
        str | None, typer.Option(metavar="F.seq", help="The Pulseq sequence that made a twix or ISMRMRD file.")
    ] = None
    patterns: Annotated[
        str | None,
        typer.Option(
            metavar="F",
            help="Single-pixel patterns: a manifest, an array, a folder, or a name such as hadamard:natural.",
        ),
    ] = None
    column: Annotated[
        str | None,
        typer.Option(
            metavar="C", help="The readings' column, by name or number from 0; or positive,negative; or red,green,blue."
        ),
    ] = None
    first: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Use only the first N readings and patterns.")
    ] = None
    numbers: Annotated[
        str | None, typer.Option(metavar="C", help="The column of pattern numbers, where its header does not show it.")
    ] = None
    count_from: Annotated[
        int | None, typer.Option(min=0, max=1, metavar="0|1", help="The number of the first pattern or block.")
    ] = None
    blocks: Annotated[
        str | None, typer.Option(metavar="F", help="Where a camera's blocks lie: a file of places, or row or column.")
    ] = None
    maps: Annotated[
        str | None, typer.Option(metavar="F", help="Coil sensitivities. Without them, ESPIRiT finds them.")
    ] = None
    coil_axis: Annotated[
        int | None, typer.Option(metavar="N", help="The array's axis of coils, from 0; -1 is the last.")
    ] = None
    axes: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="What each axis is, such as slice,coil,row,column or reading,band."),
    ] = None
    shape: Annotated[
        str | None,
        typer.Option(metavar="HxW", help="The picture's size, for flat patterns or a trajectory; DxHxW in 3-D."),
    ] = None
    fov: Annotated[
        str | None, typer.Option(metavar="MM", help="The field of view of an array of k-space, such as 220 or 220x180.")
    ] = None
    order: Annotated[
        Order | None, typer.Option(help="How flat patterns unfold. The default is column for MATLAB files, else row.")
    ] = None
    sensing: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The instrument, where the files do not show it, such as fourier, single-pixel or spikes-sinusoids.",
        ),
    ] = None

    def hints(self) -> "Hints":
        """The flags, parsed."""
        from csimaging._arguments import as_lengths
        from csimaging.instruments.hints import Hints
        from csimaging.io.source import Source

        def source(text: str | None) -> Source | None:
            return None if text is None else Source.parse(text)

        return Hints(
            sensing=self.sensing,
            mask=source(self.mask),
            trajectory=source(self.trajectory),
            sequence=source(self.sequence),
            patterns=source(self.patterns),
            maps=source(self.maps),
            shape=parse_shape(self.shape, or_volume=True),
            fov=None if self.fov is None else as_lengths("--fov", self.fov),
            axes=self.axes,
            coil_axis=self.coil_axis,
            column_major=None if self.order is None else self.order == Order.COLUMN,
            column=self.column,
            first=self.first,
            numbers=self.numbers,
            count_from=self.count_from,
            blocks=source(self.blocks),
        )
