"""What an MRI acquisition keeps in its ``setup``."""

from dataclasses import dataclass, field, replace

from csimaging._typing import Array


@dataclass(frozen=True, eq=False)
class ReadoutTiming:
    """When the samples were taken."""

    # Microseconds from one sample to the next as they were recorded, before any oversampling was removed.
    dwell: float
    # For each point of a trajectory in row-major order, milliseconds since the first sample of its readout.
    # None on a grid, whose samples may have been averaged, regridded or transformed along the readout.
    sample_times: Array | None = field(default=None, repr=False)


def of_points(timing: ReadoutTiming | None, kept: Array) -> ReadoutTiming | None:
    """The timing of some of a trajectory's points, given by their indices or as booleans."""
    if timing is None or timing.sample_times is None:
        return timing
    return replace(timing, sample_times=timing.sample_times[kept])
