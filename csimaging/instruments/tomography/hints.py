"""The reading options of tomography."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any

from csimaging.errors import InputError
from csimaging.instruments.hints import Hints
from csimaging.instruments.options import File, Option

if TYPE_CHECKING:
    from csimaging._typing import Array
    from csimaging.io.source import Source


def _angles(name: str, given: Any) -> "Source | Array":
    from csimaging.io.projections import angles
    from csimaging.io.source import Source

    if not isinstance(given, str | os.PathLike):
        return angles.as_angles(given, name)
    text = os.fspath(given)
    return angles.from_range(text) if angles.is_range(text) else Source.parse(text)


def _number(name: str, given: Any) -> float:
    if not isinstance(given, Real) or not 0 <= float(given) < inf:
        raise InputError(f"{name} must be a finite number, 0 or more, not {given!r}")
    return float(given)


def _frames(name: str, given: Any) -> "Source | float":
    from csimaging.io.source import Source

    if isinstance(given, str) and not os.path.lexists(given):
        with suppress(ValueError):
            given = float(given)
    return Source.parse(os.fspath(given)) if isinstance(given, str | os.PathLike) else _number(name, given)


@dataclass(frozen=True)
class TomographyHints(Hints):
    """The geometry of the beam, and the frames that turn counts into line integrals."""

    heading = "Reading tomography"

    angles: Annotated[
        "Source | Array | None",
        Option(
            "F|FIRST:LAST:COUNT",
            help="The views' angles in degrees: a table, or a range with both its ends.",
            doc="The angles of the views in degrees: the numbers, a file with a table of them, or a range with both "
            'its ends, such as ``"0:179:180"``.',
            keyword_type=File | Sequence[float],
            parse=_angles,
            is_file=True,
            variable=r"^angles?$|^theta$",
            implies=True,
        ),
    ] = None
    centre: Annotated[
        float | None,
        Option(
            "COLUMN",
            help="The detector column of the rotation axis, from 0. By default it is found.",
            doc="The detector column on which the rotation axis projects, counted from 0. By default it is found.",
            flag_type=float,
            parse=_number,
            implies=True,
        ),
    ] = None
    flat: Annotated[
        "Source | float | None",
        Option(
            "F",
            help="Frames with the beam and no object, or one count for all.",
            doc="A file of frames with the beam and no object, or one count for every pixel.",
            keyword_type=File | float,
            parse=_frames,
            is_file=True,
            variable=r"^flats?$|^white$",
            implies=True,
        ),
    ] = None
    dark: Annotated[
        "Source | float | None",
        Option(
            "F",
            help="Frames with no beam, or one count for all.",
            doc="A file of frames with no beam, or one count for every pixel.",
            keyword_type=File | float,
            parse=_frames,
            is_file=True,
            variable=r"^darks?$",
            implies=True,
        ),
    ] = None
    source_distance: Annotated[
        float | None,
        Option(
            "PIXELS",
            help="From a fan's source to the axis. Without it, the beam is parallel.",
            doc="From the source of a fan beam to the axis, in pixels of the picture. By default the beam is parallel.",
            flag_type=float,
            parse=_number,
            implies=True,
        ),
    ] = None
