"""What a user says about a file, whatever its instrument. It imports no NumPy, nor may a module that extends it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from csimaging.errors import InputError
from csimaging.instruments.options import Option, flag_of, parse_shape

if TYPE_CHECKING:
    from csimaging.io.source import Source


def _shape(name: str, given: Any) -> tuple[int, ...] | None:
    from csimaging.operators._checks import as_shape

    if isinstance(given, str):
        return parse_shape(given, or_volume=True)
    return as_shape(given, square=True, any_axes=True)


@dataclass(frozen=True)
class Hints:
    """The reading options of every instrument, parsed. An instrument's subclass adds its own."""

    # Where ``--help`` lists the options that this class adds.
    heading: ClassVar[str] = "Reading any file"

    # The registry fills in the names.
    sensing: Annotated[
        str | None,
        Option(
            "NAME",
            help="The instrument, where the files do not show it: {names}.",
            doc="The instrument, where the files do not show it: {names}.",
            for_any_file=True,
        ),
    ] = None
    axes: Annotated[
        str | Sequence[str] | None,
        Option(
            "NAMES",
            help="What each axis is, such as slice,coil,row,column or reading,band.",
            doc='What each axis of a bare array is, such as ``"slice,coil,row,column"`` or ``"reading,band"``. '
            "By default that is inferred, and a note says how.",
            keyword_type=str | Sequence[str],
            is_layout=True,
        ),
    ] = None
    shape: Annotated[
        tuple[int, ...] | None,
        Option(
            "HxW",
            help="The picture's size, for flat patterns, a trajectory or --psf; DxHxW in 3-D.",
            doc="The picture's (rows, columns), for flat patterns or a trajectory; (slices, rows, columns) for a 3-D "
            "trajectory. Cartesian k-space that is smaller is taken for a partial-Fourier scan without its zeros. "
            "With ``psf``, a multiple of the sensor's shape asks for a finer grid.",
            keyword_type=tuple[int, ...],
            parse=_shape,
            for_any_file=True,
        ),
    ] = None
    # Whether a picture stands for its own full scan, as it does with ``--keep``.
    pictures_are_scans: bool = False

    def flags(self, *names: str) -> list[str]:
        """The flags of those of these options that were given."""
        return [flag_of(name) for name in names if getattr(self, name) is not None]

    def check(self) -> None:
        """Refuse hints that contradict each other."""
        if self.shape and len(self.shape) != 2:
            raise InputError("--shape must be rows x columns")


@dataclass(frozen=True)
class MaskHints(Hints):
    """Those of an instrument that keeps some of the points of a grid."""

    mask: Annotated[
        "Source | None",
        Option(
            "F",
            help="The samples measured. Without it, the non-zeros of k-space.",
            doc="A file that marks the measured samples or pixels. By default they are the samples of k-space "
            "that are not zero, or the pixels that are not NaN.",
            is_file=True,
            variable=r"mask|^sampling$",
        ),
    ] = None
