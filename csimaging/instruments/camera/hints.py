"""The reading options of a single-pixel camera."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from csimaging.instruments.hints import Hints
from csimaging.instruments.options import Option, one_of

if TYPE_CHECKING:
    from csimaging.io.source import Source


def _pattern_files(patterns: "Source") -> list[Path]:
    from csimaging.instruments.camera.patterns import input_paths

    return input_paths(str(patterns))


def _label(name: str, given: str | int) -> str:
    return str(given)


@dataclass(frozen=True)
class CameraHints(Hints):
    """The patterns, and how the readings meet them."""

    heading = "Reading a single-pixel camera"

    patterns: Annotated[
        "Source | None",
        Option(
            "F",
            help="Single-pixel patterns: a manifest, an array, a folder, or a name such as hadamard:natural.",
            doc="A single-pixel camera's patterns: a manifest, an array, a folder of pictures, or a name such as "
            '``"hadamard:natural"``.',
            is_file=True,
            files=_pattern_files,
            variable=r"^patterns?$|^phi$",
            implies=True,
            is_layout=True,
        ),
    ] = None
    column: Annotated[
        str | None,
        Option(
            "C",
            help="The readings' column, by name or number from 0; or positive,negative; or red,green,blue.",
            doc='The table\'s column of readings, by name or by number from 0. Name two as ``"positive,negative"``, or '
            'three as ``"red,green,blue"``.',
            keyword_type=str | int,
            parse=_label,
        ),
    ] = None
    first: Annotated[
        int | None,
        Option(
            "N",
            help="Use only the first N readings and patterns.",
            doc="Use only this many readings and patterns, from the start.",
            flag_type=int,
        ),
    ] = None
    numbers: Annotated[
        str | None,
        Option(
            "C",
            help="The column of pattern numbers, where its header does not show it.",
            doc="The table's column of pattern numbers, where its header does not show it.",
            keyword_type=str | int,
            parse=_label,
        ),
    ] = None
    count_from: Annotated[
        int | None,
        Option(
            "0|1",
            help="The number of the first pattern or block.",
            doc="The number of the first pattern or block, 0 or 1.",
            flag_type=int,
            parse=one_of(0, 1),
        ),
    ] = None
    blocks: Annotated[
        "Source | None",
        Option(
            "F",
            help="Where a camera's blocks lie: a file of places, or row or column.",
            doc='Where a camera\'s blocks lie: a file of places, or ``"row"`` or ``"column"`` for their order.',
            is_file=True,
        ),
    ] = None
    order: Annotated[
        str | None,
        Option(
            "row|column",
            help="How flat patterns unfold. The default is column for MATLAB files, else row.",
            doc='How flat patterns unfold, ``"row"`` or ``"column"``. The default is by column for MATLAB files, and '
            "otherwise by row.",
            parse=one_of("row", "column"),
        ),
    ] = None

    @property
    def column_major(self) -> bool | None:
        """Whether flat patterns unfold by column, if that was said."""
        return None if self.order is None else self.order == "column"
