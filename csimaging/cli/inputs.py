"""The flags that say how to read a scan, which ``reconstruct`` and ``info`` share."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from csimaging.cli.options import Sensing, parse_shape

if TYPE_CHECKING:
    from csimaging.data.series import Series
    from csimaging.io.source import Source

Measured = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help="A scanner's raw file, centred k-space, readings or a scan.npz. FILE:NAME picks a variable.",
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
    maps: Annotated[
        str | None, typer.Option(metavar="F", help="Coil sensitivities. Without them, ESPIRiT finds them.")
    ] = None
    coil_axis: Annotated[
        int | None, typer.Option(metavar="N", help="The array's axis of coils, from 0; -1 is the last.")
    ] = None
    axes: Annotated[
        str | None, typer.Option(metavar="NAMES", help="What each axis of the array is, such as slice,coil,row,column.")
    ] = None
    shape: Annotated[
        str | None, typer.Option(metavar="HxW", help="The picture's size, for flat patterns or a trajectory.")
    ] = None
    order: Annotated[
        Order | None, typer.Option(help="How flat patterns unfold. The default is column for MATLAB files, else row.")
    ] = None
    sensing: Annotated[Sensing | None, typer.Option(help="The instrument, where the files do not show it.")] = None

    @property
    def files(self) -> dict[str, str]:
        """The flags that name a file, where they were given."""
        return {
            name: text
            for name in ("mask", "trajectory", "patterns", "maps")
            if (text := getattr(self, name)) is not None
        }

    def paths(self) -> list[Path]:
        """Every file that these flags name."""
        paths = files_of(text for name, text in self.files.items() if name != "patterns")
        if self.patterns is None:
            return paths
        from csimaging.instruments.camera.patterns import input_paths

        return [*paths, *input_paths(self.patterns)]

    def read(self, source: "Source", *, pictures_are_scans: bool = False) -> "Series":
        """The source, read as these flags say."""
        from csimaging.io.source import Source
        from csimaging.workflow import reading as load

        files = {name: Source.parse(text) for name, text in self.files.items()}
        return load.read_series(
            source,
            mask=files.get("mask"),
            trajectory=files.get("trajectory"),
            patterns=files.get("patterns"),
            maps=files.get("maps"),
            coil_axis=self.coil_axis,
            axes=self.axes,
            shape=parse_shape(self.shape),
            column_major=None if self.order is None else self.order == Order.COLUMN,
            column=self.column,
            first=self.first,
            sensing=self.sensing,
            pictures_are_scans=pictures_are_scans,
        )


def files_of(inputs: Iterable[str | None]) -> list[Path]:
    """Every file that these inputs consist of."""
    from csimaging.io.formats.registry import companions
    from csimaging.io.source import Source

    return [path for text in inputs if text is not None for path in companions(Source.parse(text))]
