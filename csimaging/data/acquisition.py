"""What every reader gives: the measurements, and enough about the instrument to build its operator."""

from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, Self

from csimaging._typing import Array, Shape
from csimaging.operators.base import LinearMap

FOURIER = "fourier"
SINGLE_PIXEL = "single-pixel"
SPIKES_SINUSOIDS = "spikes-sinusoids"
# The note of a correction ends so. A series lists such notes even if only one of its pictures has them.
CORRECTION = "--raw skips this"


@dataclass(frozen=True, eq=False)
class Acquisition:
    """The measurements of one picture of shape ``shape``.

    ``measurements`` holds a value for each point of ``mask``, in row-major order, or for each of the ``patterns``,
    or for each point of the ``trajectory``. With several coils it is (coil, sample), and for a colour camera
    (3, reading).
    """

    sensing: str
    shape: Shape
    measurements: Array = field(repr=False)
    mask: Array | None = field(default=None, repr=False)
    patterns: LinearMap | None = field(default=None, repr=False)
    # (..., 2), or (..., 3) for a volume, in cycles per pixel. The measurements follow its points in row-major order.
    trajectory: Array | None = field(default=None, repr=False)
    # Coil sensitivities, (coil, row, column) or (coil, set, row, column), where they were given.
    maps: Array | None = field(default=None, repr=False)
    # Centred k-space of a separate reference scan, (coil, row, column), zero where it was not measured.
    calibration: Array | None = field(default=None, repr=False)
    # E[z zᴴ] of one sample across the coils, from a noise scan, in the units of the measurements.
    noise_covariance: Array | None = field(default=None, repr=False)
    # The central part of the picture to keep, where the field of view was oversampled.
    crop: Shape | None = None
    # The noise level, where the file states it.
    sigma: float | None = None
    # For scoring only.
    truth: Array | None = field(default=None, repr=False)
    # What the reader had to infer, for the user to check.
    notes: tuple[str, ...] = ()
    # Why the reader doubts that the data are what they are taken for. A reconstruction warns of each.
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    # The mixture of the coils whose phase the picture is to have, if not the main one of its own measurements.
    phase_reference: Array | None = field(default=None, repr=False, kw_only=True)
    # The measurements before the reader corrected them, as for the delay between alternating lines. ``raw`` uses them.
    uncorrected: Array | None = field(default=None, repr=False, kw_only=True)
    # The notes on the damage that the reader mended.
    repairs: tuple[str, ...] = field(default=(), kw_only=True)
    # All else that its instrument needs, as a frozen dataclass of that instrument's own. Workers get it by pickle.
    setup: Any = field(default=None, repr=False, kw_only=True)

    def as_measured(self) -> Self:
        """The acquisition without its reader's correction."""
        return self if self.uncorrected is None else replace(self, measurements=self.uncorrected)

    @property
    def channels(self) -> int:
        """How many detectors took each measurement. The instrument says what they are, such as coils or colours."""
        return prod(self.measurements.shape[:-1])

    @property
    def ratio(self) -> float:
        """Measurements per pixel and channel."""
        return self.measurements.size / self.channels / prod(self.shape)

    @property
    def image_shape(self) -> Shape:
        """The rows and columns of the finished picture."""
        return self.crop or self.shape
