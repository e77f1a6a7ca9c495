"""What every way of sampling k-space can do for an array of coils."""

from functools import cached_property

import numpy as np

from csimaging._typing import Array
from csimaging.operators._checks import operand
from csimaging.operators.base import LinearMap
from csimaging.operators.kspace.plane_filter import PlaneFilter

_FEWEST_COMPILED = 64 * 64


class EncodingMap(LinearMap):
    """Samples of the Fourier transform along ``axes``, of one image or of many at once."""

    axes: tuple[int, ...]

    def forward_batch(self, images: Array) -> Array:
        """Ax for each image along the first axis."""
        raise NotImplementedError

    def adjoint_batch(self, samples: Array) -> Array:
        """Aᴴy for each row of samples."""
        raise NotImplementedError

    def normal_batch(self, images: Array) -> Array:
        """AᴴAx for each complex image along the first axis. The argument may be overwritten."""
        raise NotImplementedError

    def plane_filter(self) -> PlaneFilter | None:
        """AᴴA in the form that is quickest under coils, if x is one plane."""
        return None

    def linear_batch(self, samples: Array) -> Array:
        """The customary linear picture of each row of samples."""
        return self.adjoint_batch(samples)

    def forward(self, x: Array) -> Array:
        return self.forward_batch(operand(x, self.dims)[None])[0]

    def adjoint(self, y: Array) -> Array:
        return self.adjoint_batch(operand(y, self.dimsd)[None])[0]

    def normal(self, x: Array) -> Array:
        x = operand(x, self.dims)
        if x.dtype.char in "fF" and x.size >= _FEWEST_COMPILED and self._bare_filter:
            plane, no_coil = self._bare_filter
            return plane.apply(x, no_coil)
        return self.normal_batch(x.astype(x.dtype.char.upper())[None])[0]

    def linear_image(self, y: Array) -> Array:
        return self.linear_batch(operand(y, self.dimsd)[None])[0]

    def spatial_axes(self) -> tuple[int, ...]:
        return self.axes

    @cached_property
    def _bare_filter(self) -> tuple[PlaneFilter, Array] | None:
        """The plane filter, and maps of one coil that sees all alike."""
        plane = self.plane_filter()
        return None if plane is None else (plane, plane.laid_out(np.ones((1, 1, *self.dims), np.complex64)))
