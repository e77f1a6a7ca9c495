"""What a file of views holds."""

from dataclasses import dataclass

from csimaging._typing import Array
from csimaging.io.lazy import LazyArray


@dataclass(frozen=True, eq=False)
class StoredScan:
    """The views as they are stored, and whatever else the file states."""

    views: Array | LazyArray
    # The names of their axes, from view, slice and bin, if the format fixes them.
    axes: tuple[str, ...] | None = None
    # In degrees.
    angles: Array | None = None
    # Frames with the beam and no object, and with no beam. Their axes are those of the views.
    flats: Array | LazyArray | None = None
    darks: Array | LazyArray | None = None
    # In millimetres, along (slice, bin).
    pixel_size: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
