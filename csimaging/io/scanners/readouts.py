"""A scan in terms that every vendor shares: a table of readouts, and what the header claims of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from csimaging._typing import Array
from csimaging.io.formats.registry import finite_floats
from csimaging.io.source import Source

USER_COUNTERS = tuple(f"user_{number}" for number in range(8))
# Readouts that differ in one of these, or in their slice, belong to different pictures.
FRAME_COUNTERS = ("repetition", "set", "phase", "echo", "ida", "idb", "idc", "idd", "ide", *USER_COUNTERS)
_INTEGERS = (
    *FRAME_COUNTERS,
    *("slice", "average", "line", "partition", "centre_line", "centre_partition"),
    *("coils", "samples", "centre_sample", "discard_pre", "discard_post"),
)
_FLAGS = ("is_image", "is_calibration", "is_noise", "is_phase_correction", "is_reflected")
READOUT = np.dtype(
    [
        ("address", np.int64),  # Where the format's own reader finds the samples.
        *((name, np.int32) for name in _INTEGERS),
        *((name, bool) for name in _FLAGS),
        ("dwell", np.float32),  # Microseconds a sample; 0 if unknown.
        # Milliseconds; 0 if unknown. A time stamp is on the scanner's clock.
        *((name, np.float64) for name in ("echo_time", "inversion_time", "time_stamp")),
        # In the patient's frame, as DICOM has it. The position is that of the centre of the field of view.
        ("position", np.float32, 3),
        ("normal", np.float32, 3),
        # Where the inverse FFT's index rises along (readout, line, partition); zeros if unknown.
        ("directions", np.float32, (3, 3)),
    ]
)

# Siemens states its directions for pictures made by the forward FFT, so the inverse FFT's axes run against them.
SIEMENS_SIGN = -1
# The milliseconds in one step of its time stamps.
SIEMENS_TICK = 2.5


@dataclass(frozen=True)
class Space:
    """A matrix and its field of view in millimetres, along (readout, line, partition). Unknown entries are 0."""

    matrix: tuple[int, ...]
    field_of_view: tuple[float, ...]


@dataclass(frozen=True)
class Trapezoid:
    """One lobe of an EPI readout gradient, and how long it is sampled, in microseconds."""

    ramp: float
    flat: float
    sampled: float
    is_sinusoidal: bool = False

    @classmethod
    def stated(cls, up: float, flat: float, down: float, sampled: float, *, is_sinusoidal: bool = False) -> Self | None:
        """The lobe that a header states, or None if it leaves the ramps out."""
        if not up:
            return None
        if abs(up - down) > 0.01 * up or not 0 < sampled <= 1.01 * (up + flat + down):
            raise ValueError("the timing of its EPI readout does not describe a symmetric lobe that holds the samples")
        return cls(up, flat, sampled, is_sinusoidal)


@dataclass(frozen=True)
class Protocol:
    """What the header claims. Research sequences leave much of it wrong."""

    encoded: Space
    shown: Space
    trajectory: str = "cartesian"
    has_separate_calibration: bool = False
    readout_lobe: Trapezoid | None = None
    # Whether the lines' places are those that the gradients played, which the data cannot overrule.
    is_exact: bool = False
    notes: tuple[str, ...] = ()

    @property
    def thickness(self) -> float:
        """That of a 2-D slice. Converters multiply the encoded one by an oversampling that only slabs have."""
        return self.shown.field_of_view[2] or self.encoded.field_of_view[2]

    def shown_length(self, axis: int, length: int) -> int:
        """How many of ``length`` pixels across the encoded field of view lie in the one to be shown."""
        encoded, shown = self.encoded.field_of_view[axis], self.shown.field_of_view[axis]
        stated = self.shown.matrix[axis]
        if not (encoded > 0 and shown > 0):
            return min(length, stated or length) if length == self.encoded.matrix[axis] else length
        exact = length * shown / encoded
        # Headers round the field of view, so the stated matrix wins where it nearly agrees.
        return max(1, min(length, stated if abs(stated - exact) <= 0.02 * exact else round(exact)))


@dataclass(frozen=True, eq=False)
class RawScan:
    """An opened file. ``fetch`` gives the (coil, sample) array at each address, as it was stored."""

    source: Source
    protocol: Protocol
    table: Array
    fetch: Callable[[Array], Iterator[Array]]
    # Gives the (sample, dimension) trajectory at each address, where the file stores one.
    fetch_trajectories: Callable[[Array], Iterator[Array]] | None = None
    notes: tuple[str, ...] = ()

    def samples(self, readouts: Array) -> Iterator[Array]:
        """The usable samples of each readout, in the order in which they were taken."""
        for readout, stored in zip(readouts, self.fetch(readouts["address"]), strict=True):
            yield finite_floats(stored[:, usable(readout)], f"{self.source}: a readout")


def usable(readout: Array) -> slice:
    """The samples of a readout that are not marked to be discarded."""
    return slice(readout["discard_pre"], readout["samples"] - readout["discard_post"])


def fill_contrast_times(table: Array, echo_times: Sequence[float], inversion_times: Sequence[float]) -> None:
    """Give the imaging readouts the times that a header lists, where it is plain which belongs to which."""
    is_image = table["is_image"]
    echoes = table["echo"][is_image]
    if len(echoes) and echoes.max() < len(echo_times):
        table["echo_time"][is_image] = np.take(echo_times, echoes)
    # No format says which counter steps through the inversion times, so just one must have as many values.
    counters = [np.unique(table[name][is_image], return_inverse=True) for name in FRAME_COUNTERS]
    fitting = [ranks for values, ranks in counters if len(values) == len(inversion_times) > 1]
    if len(fitting) == 1:
        table["inversion_time"][is_image] = np.take(inversion_times, fitting[0])


def commonest(values: Array) -> int:
    """The most frequent of some integers."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def centred_fft(array: Array, axis: int = -1, *, inverse: bool = False) -> Array:
    """The unitary transform along one axis, with both origins at ``n // 2``."""
    transform = np.fft.ifft if inverse else np.fft.fft
    return np.fft.fftshift(transform(np.fft.ifftshift(array, axis), axis=axis, norm="ortho"), axis)


def middle(length: int, kept: int) -> slice:
    """The central ``kept`` of ``length`` points, about the origin at ``n // 2``."""
    start = length // 2 - kept // 2
    return slice(start, start + kept)
