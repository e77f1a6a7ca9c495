"""What an acquisition of a blurred picture knows besides its pixels."""

from dataclasses import dataclass, field

from csimaging._typing import Array, Shape

BLUR = "blur"


@dataclass(frozen=True, eq=False)
class Setup:
    """The blur and the sensor. The measurements are all the sensor's pixels, ([channel,] pixel), as they were read."""

    # (channel, *space) on the picture's grid, each with a sum of 1. One channel may stand for three.
    kernels: Array = field(repr=False)
    # The pixels of the picture to one of the sensor, along each axis.
    steps: Shape
    # The kernels with their dark level still in, if they had one.
    raw_kernels: Array | None = field(default=None, repr=False)
    # The dark level of the picture, in all its channels or in each.
    dark: tuple[float, ...] = (0.0,)
    # Like the measurements, or None if there is no such pixel. A missing one holds its nearest neighbour's value.
    is_missing: Array | None = field(default=None, repr=False)
    is_saturated: Array | None = field(default=None, repr=False)
