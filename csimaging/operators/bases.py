"""Orthonormal bases Ψ: ``forward`` makes an image from coefficients of the same shape, and ``adjoint`` inverts it."""

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from csimaging._typing import Array
from csimaging.operators._checks import Size, as_axes, as_shape, float_dtype, operand
from csimaging.operators.base import LinearMap


class BasisMap(LinearMap):
    """A real orthonormal basis of arrays of any shape. It transforms ``axes``, or all, and leaves the others alone."""

    # Whether the atoms of a band are shifted copies of one another.
    shifted_atoms = False

    def __init__(self, shape: Size, *, axes: Size | None = None, dtype: DTypeLike = np.float64) -> None:
        dims = as_shape(shape, any_axes=True)
        super().__init__(dims, dims, float_dtype(dtype))
        self.axes = as_axes(axes, dims)

    @property
    def identity(self) -> tuple[object, ...]:
        """What equal bases share."""
        return type(self), self.dims, self.axes

    def bands(self) -> Array:
        """Label each coefficient by its band. The atoms of one band have like spectra.

        Returns:
            Whole numbers from 0, in the image's shape.

        Examples:
            >>> import csimaging as cs
            >>> cs.Pixels(3).bands().tolist()
            [0, 0, 0]
        """
        return np.zeros(self.dims, np.intp)

    def normal(self, x: Array) -> Array:
        return operand(x, self.dims).copy()

    def column_norms(self) -> Array:
        return np.ones(self.shape[1])

    def fourier_diagonal(self) -> Array:
        return np.ones(self.dims)


class PixelMap(BasisMap):
    """Ψ = I, for scenes that are sparse as they stand."""

    def forward(self, x: Array) -> Array:
        return operand(x, self.dims).copy()

    def adjoint(self, y: Array) -> Array:
        return operand(y, self.dims).copy()


class DCTMap(BasisMap):
    """The cosines of the orthonormal DCT-II."""

    def forward(self, x: Array) -> Array:
        return fft.idctn(operand(x, self.dims), axes=self.axes, norm="ortho")

    def adjoint(self, y: Array) -> Array:
        return fft.dctn(operand(y, self.dims), axes=self.axes, norm="ortho")

    def bands(self) -> Array:
        """Label each coefficient by its octave of frequency along each axis.

        Returns:
            Whole numbers in the image's shape. The constant is band 0, alone.

        Examples:
            >>> import csimaging as cs
            >>> cs.DCT(8).bands().tolist()
            [0, 1, 2, 2, 3, 3, 3, 3]
        """
        octaves = [np.frexp(np.arange(length) * (axis in self.axes))[1] for axis, length in enumerate(self.dims)]
        return np.ravel_multi_index(np.ix_(*octaves), [along[-1] + 1 for along in octaves])
