"""What every reader gives: the measurements, and enough about the instrument to build its operator."""

from dataclasses import dataclass, field
from math import prod
from typing import TYPE_CHECKING, Any

from csimaging._typing import Array, Shape
from csimaging.operators.base import LinearMap

if TYPE_CHECKING:
    from csimaging.data.reconstruction import Reconstruction

FOURIER = "fourier"
SINGLE_PIXEL = "single-pixel"
SPIKES_SINUSOIDS = "spikes-sinusoids"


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
    # (..., 2), in cycles per pixel. The measurements follow its points in row-major order.
    trajectory: Array | None = field(default=None, repr=False)
    # Coil sensitivities, (coil, row, column), where they were given.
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

    @property
    def ratio(self) -> float:
        """Measurements per pixel, and per coil or colour."""
        return self.measurements.size / (3 if self.is_colour else self.coils) / prod(self.shape)

    @property
    def is_colour(self) -> bool:
        """Whether the picture has a last axis of red, green and blue."""
        return self.sensing == SINGLE_PIXEL and self.measurements.ndim == 2

    @property
    def coils(self) -> int:
        """The number of receive channels."""
        return len(self.measurements) if self.sensing == FOURIER and self.measurements.ndim == 2 else 1

    @property
    def part_names(self) -> tuple[str, ...]:
        """The components into which a reconstruction splits the picture."""
        return ("spikes", "sinusoids") if self.sensing == SPIKES_SINUSOIDS else ()

    @property
    def image_shape(self) -> Shape:
        """The shape of the finished picture."""
        return self.crop or self.shape

    def reconstruct(self, **options: Any) -> "Reconstruction":
        """The picture. The options are those of `csimaging.reconstruct`."""
        from csimaging.workflow.pipeline import reconstruct_acquisition

        return reconstruct_acquisition(self, **options)

    def operator(self) -> LinearMap:
        """The map from the scene to the measurements."""
        if self.patterns is not None:
            return self.patterns
        assert self.mask is not None
        return masked_operator(self.sensing, self.mask)


def masked_operator(sensing: str, mask: Array) -> LinearMap:
    """The operator of a kind of sensing that keeps the points of a mask."""
    if sensing == FOURIER:
        from csimaging.operators.kspace.fourier import FourierMap

        return FourierMap(mask)
    from csimaging.operators.spikes_sinusoids import SpikesAndSinusoidsMap

    return SpikesAndSinusoidsMap(mask.shape, mask=mask)
