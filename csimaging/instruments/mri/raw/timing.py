"""The times in a table of readouts, as the coordinates of a series and the timing of each picture."""

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Coordinate
from csimaging.instruments.mri.raw.pictures import Pictures
from csimaging.instruments.mri.setup import ReadoutTiming
from csimaging.io.scanners.readouts import usable

# Milliseconds within which two pictures have the same echo or inversion time.
_TOLERANCE = 0.01
_DAY = 24 * 3600 * 1000


def coordinates(pictures: Pictures) -> dict[str, Coordinate]:
    """The inversion or echo times of the axis that alone changes them, and else when each repetition began."""
    found, lengths = {}, tuple(pictures.axes.values())
    if "repetition" in pictures.axes:
        stamps = np.reshape([readouts["time_stamp"][0] for readouts in pictures.readouts], lengths)
        # The clock starts again at midnight.
        elapsed = (stamps - stamps.flat[0] + _DAY / 2) % _DAY
        starts = _along(elapsed, pictures, "repetition").min(axis=1)
        if (np.diff(starts) > 0).all():
            found["repetition"] = Coordinate("time", starts - starts[0], "ms")
    contrasts = {
        column.replace("_", " "): np.reshape([_at_centre(readouts, column) for readouts in pictures.readouts], lengths)
        for column in ("echo_time", "inversion_time")
    }
    for name in pictures.axes.keys() - {"slice"}:
        changing = [
            Coordinate(quantity, rows[:, 0], "ms")
            for quantity, times in contrasts.items()
            if (rows := _along(times, pictures, name)).min() > 0
            and np.ptp(rows, axis=1).max() <= _TOLERANCE < np.ptp(rows[:, 0])
        ]
        # If both seem to, one of the header's lists may be left over from another protocol.
        if len(changing) == 1:
            found[name] = changing[0]
    return {name: found[name] for name in pictures.axes if name in found}


def readout_timing(readouts: Array, *, has_trajectory: bool) -> ReadoutTiming | None:
    """That of one picture, if the file states its dwell times."""
    if not (np.isfinite(readouts["dwell"]) & (readouts["dwell"] > 0)).all():
        return None
    dwell = round(float(np.median(readouts["dwell"])), 4)
    if not has_trajectory:
        return ReadoutTiming(dwell)
    times = [np.arange(each["samples"])[usable(each)] * (float(each["dwell"]) / 1000) for each in readouts]
    return ReadoutTiming(dwell, np.concatenate(times))


def _along(values: Array, pictures: Pictures, name: str) -> Array:
    """A value for each picture, with a row for each place on one axis."""
    return np.moveaxis(values, list(pictures.axes).index(name), 0).reshape(pictures.axes[name], -1)


def _at_centre(readouts: Array, column: str) -> float:
    """The value of the lines nearest the centre of k-space, which set the contrast."""
    distance = sum(np.abs(readouts[name] - readouts[f"centre_{name}"]) for name in ("line", "partition"))
    return float(np.median(readouts[column][distance == np.min(distance)]))
