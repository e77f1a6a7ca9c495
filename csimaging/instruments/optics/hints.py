"""The reading options of optics."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from csimaging.instruments.hints import Hints
from csimaging.instruments.options import Option

if TYPE_CHECKING:
    from csimaging.io.source import Source


@dataclass(frozen=True)
class BlurHints(Hints):
    """The point-spread function."""

    heading = "Reading a blurred picture"

    psf: Annotated[
        "Source | None",
        Option(
            "F",
            help="The point-spread function of a blurred picture, with its origin at n // 2.",
            doc="A file with the point-spread function of a blurred picture or stack, with its origin at ``n // 2``. "
            "If ``shape`` is a multiple of the sensor's, it is given on that finer grid.",
            is_file=True,
            variable=r"^psf$",
            implies=True,
        ),
    ] = None

    def check(self) -> None:
        """A stack's shape has three sides, so the reader checks it against the point-spread function."""


@dataclass(frozen=True)
class CodeHints(Hints):
    """The masks of a coded exposure."""

    heading = "Reading a coded exposure"

    codes: Annotated[
        "Source | None",
        Option(
            "F",
            help="The mask of each frame or band of a coded exposure. --axes then names its axes.",
            doc="A file with the mask of each frame or band of a coded exposure, as ([snapshot,] frame, row, column). "
            "``axes`` then names the axes of this file.",
            is_file=True,
            variable=r"^codes?$",
            implies=True,
        ),
    ] = None
