"""The geometry of a whole stack, from a few of its sinograms, with what must be said of it."""

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.instruments.tomography import coverage
from csimaging.instruments.tomography.axis import Estimate, find_axis
from csimaging.instruments.tomography.edges import is_truncated
from csimaging.instruments.tomography.hints import TomographyHints
from csimaging.instruments.tomography.sinogram_setup import Setup

# In bins: how far from the middle an axis usually is, when it is not exactly there.
_USUAL_OFFSET = 8
# Hardening and rough alignment stay under half of this ``misfit``.
_MOST_MISFIT = 0.04


def survey(sinograms: Array, angles: Array, hints: TomographyHints) -> tuple[Setup, list[str], list[str]]:
    """The setup that these (slice, view, bin) line integrals share, with notes and warnings."""
    bins, distance = sinograms.shape[-1], hints.source_distance
    if hints.centre is not None and hints.centre > bins - 1:
        raise InputError(f"--centre {hints.centre:g} is off the detector, whose columns run from 0 to {bins - 1}")
    if distance is not None and distance <= bins / np.sqrt(2):
        raise InputError(
            f"--source-distance {distance:g} puts the source inside the picture of {bins} pixels; "
            "divide the distance by the size of a pixel at the axis"
        )
    is_cut, doubts, found = is_truncated(sinograms), [], None
    if coverage.look_like_radians(angles):
        doubts.append(
            f"the angles span only {np.ptp(angles):.3g} degrees, and look like radians; "
            "if they are, multiply them by 180 / pi"
        )
    else:
        found = find_axis(sinograms.mean(axis=0), angles, distance, is_truncated=is_cut)
        if wedge := coverage.missing_wedge(angles):
            doubts.append(
                f"the views leave a missing wedge of {wedge:.0f} degrees: edges along those rays were not measured, "
                "so they are blurred or inferred, and round things may look stretched"
            )
    if is_cut:
        doubts.append(
            "the object is wider than the detector, or the air is not zero: it is solved on a wider grid and cropped, "
            "but its levels are uncertain, most of all near the rim"
        )
    if found is not None and found.misfit > _MOST_MISFIT:
        doubts.append(
            "the views do not move as one turning object would; check the angles, --axes and --source-distance, "
            "and that the views are aligned"
        )
    centre, notes, more = _settled(found, bins) if hints.centre is None else _as_given(hints.centre, found)
    return Setup(angles, bins, centre, distance, is_truncated=is_cut), notes, [*doubts, *more]


def _settled(found: Estimate | None, bins: int) -> tuple[float, list[str], list[str]]:
    middle = bins // 2
    if found is None:
        return (
            middle,
            [],
            [f"the rotation axis cannot be found from these views, and is put at column {middle}; give --centre"],
        )
    # Prepared sinograms have their axis exactly in the middle. That is the likelier within this many standard errors.
    reach = found.error * np.sqrt(2 * max(np.log(_USUAL_OFFSET / found.error), 1))
    if abs(found.column - middle) <= reach:
        note = f"the rotation axis is kept at the middle, column {middle}, as the views cannot tell it from there"
        return middle, [f"{note} (to within {reach:.2g})"], []
    note = f"the rotation axis was found at column {found.column:.2f}, give or take {found.error:.2g}; --centre sets it"
    return round(found.column, 2), [note], []


def _as_given(centre: float, found: Estimate | None) -> tuple[float, list[str], list[str]]:
    if found is None or abs(found.column - centre) <= 1 + 4 * found.error:
        return centre, [], []
    return centre, [], [f"--centre is {centre:g}, but the views put the rotation axis at column {found.column:.1f}"]
