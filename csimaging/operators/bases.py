"""Orthonormal bases Ψ: ``forward`` makes an image from coefficients of the same shape, and ``adjoint`` inverts it."""

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators._checks import Size, as_shape, float_dtype, operand
from csimaging.operators._wavelet_filters import polyphase_taps
from csimaging.operators.base import LinearMap


class BasisMap(LinearMap):
    """A real orthonormal basis of signals or images. ``shape`` is a length or (rows, columns)."""

    # Whether the atoms of a band are shifted copies of one another.
    shifted_atoms = False

    def __init__(self, shape: Size, *, dtype: DTypeLike = np.float64) -> None:
        dims = as_shape(shape)
        super().__init__(dims, dims, float_dtype(dtype))

    def bands(self) -> Array:
        """A label 0, 1, 2, … for each coefficient, in the image's shape. Atoms of one label have like spectra."""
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
        return fft.idctn(operand(x, self.dims), norm="ortho")

    def adjoint(self, y: Array) -> Array:
        return fft.dctn(operand(y, self.dims), norm="ortho")

    def bands(self) -> Array:
        """One band for each octave of frequency along each axis. The constant is band 0, alone."""
        octaves = [np.frexp(np.arange(length))[1] for length in self.dims]
        return np.ravel_multi_index(np.ix_(*octaves), [along[-1] + 1 for along in octaves])


class WaveletMap(BasisMap):
    """Periodized orthonormal wavelets, with the coarsest band in the top left corner.

    ``wavelet`` is haar, dbN, symN or coifN. By default ``levels`` is as many as leave the coarsest band about a filter
    long. Where a length is odd, its last sample passes to the next level unchanged.
    """

    def __init__(
        self, shape: Size, wavelet: str = "db4", levels: int | None = None, *, dtype: DTypeLike = np.float64
    ) -> None:
        super().__init__(shape, dtype=dtype)
        taps = polyphase_taps(wavelet)
        self._taps = {"d": taps, "f": taps.astype(np.float32)}
        most = max(1, (max(self.dims) - 1).bit_length())
        if levels is None:
            shortest = min((length for length in self.dims if length > 1), default=1)
            levels = max(1, (shortest // (2 * len(taps) - 1)).bit_length() - 1)
        elif not isinstance(levels, int | np.integer) or not 1 <= levels <= most:
            raise InputError(f"levels must be a whole number from 1 to {most} for shape {self.dims}, not {levels!r}")
        self.wavelet, self.levels = wavelet, int(levels)
        self.shifted_atoms = all(length % 2**self.levels == 0 for length in self.dims)
        rows, columns = (1, *self.dims)[-2:]
        # The corner that each level splits, finest first, and last the coarsest band.
        self._corners = [(-(-rows >> level), -(-columns >> level)) for level in range(self.levels + 1)]

    def forward(self, x: Array) -> Array:
        from csimaging._kernels.wavelet import synthesise

        coef = operand(x, self.dims).reshape(self._corners[0]).copy()
        image, arguments = np.empty(coef.size, coef.dtype), self._kernel_arguments(coef)
        for rows, columns in self._corners[-2:0:-1]:
            synthesise(image, rows, columns, *arguments)
            coef[:rows, :columns] = image[: rows * columns].reshape(rows, columns)
        rows, columns = coef.shape
        synthesise(image, rows, columns, *arguments)
        return image.reshape(self.dims)

    def adjoint(self, y: Array) -> Array:
        from csimaging._kernels.wavelet import analyse

        # The kernel would be compiled a second time for a read-only array.
        image = np.require(operand(y, self.dims), requirements="W")
        coef = np.empty(self._corners[0], image.dtype)
        arguments = self._kernel_arguments(coef)
        rows, columns = coef.shape
        analyse(image.ravel(), rows, columns, *arguments)
        for rows, columns in self._corners[1:-1]:
            analyse(coef[:rows, :columns].flatten(), rows, columns, *arguments)
        return coef.reshape(self.dims)

    def bands(self) -> Array:
        """0 for the coarsest band, then one label for each sub-band, from coarse to fine."""
        labels = np.zeros(self._corners[0], np.intp)
        label = 0
        for level in reversed(range(self.levels)):
            (rows, columns), (top, left) = self._corners[level : level + 2]
            for band in (labels[:top, left:columns], labels[top:rows, :left], labels[top:rows, left:columns]):
                if band.size:
                    label += 1
                    band[...] = label
        return labels.reshape(self.dims)

    def _kernel_arguments(self, coef: Array) -> tuple[Array, int, Array, Array]:
        taps, stride = self._taps[coef.dtype.char.lower()], coef.shape[1]
        return coef.ravel(), stride, taps, np.empty(4 * stride + 2 * len(taps), coef.dtype)
