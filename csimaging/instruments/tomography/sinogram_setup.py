"""What an acquisition of tomography knows besides its line integrals."""

from dataclasses import dataclass, field

from csimaging._typing import Array

TOMOGRAPHY = "tomography"


@dataclass(frozen=True, eq=False)
class Setup:
    """The geometry of one sinogram, and how far each of its rays is trusted. The measurements are (view, bin), flat."""

    # In degrees.
    angles: Array = field(repr=False)
    bins: int
    # The column on which the axis projects.
    centre: float
    # From a fan's source to the axis, in pixels.
    source_distance: float | None = None
    # 1 / variance for each ray, (view, bin), with a mean near 1. A ray with 0 is left out.
    weights: Array | None = field(default=None, repr=False)
    # Whether the line integrals were made from counts, and whether those have had their corrections.
    is_counted: bool = False
    is_corrected: bool = False
    # Whether the object overhangs the detector.
    is_truncated: bool = False
    # Whether the picture may be non-zero outside its inscribed disc, as a simulated one may.
    fills_corners: bool = False
