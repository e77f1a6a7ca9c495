"""The sub-Nyquist converter: a signal with a sparse spectrum, sampled at a few times."""

from math import sqrt

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators._checks import as_shape, float_dtype, operand
from csimaging.operators.base import LinearMap

_ROUNDING = float(np.finfo(np.float64).eps)


def signed_bins(length: int) -> Array:
    """0, 1, …, −2, −1: the frequency of each DFT coefficient in cycles per record, in NumPy's order."""
    return (np.arange(length) + length // 2) % length - length // 2


def as_times(times: ArrayLike) -> Array:
    """A double-precision copy of a list of finite times."""
    values = np.asarray(times)
    if values.ndim != 1 or not values.size or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise InputError("times must be a non-empty 1-D array of finite real numbers")
    return values.astype(np.float64)


class ConverterMap(LinearMap):
    """yⱼ = Σₖ βₖ exp(2πi k tⱼ / p) / √p, for times t in grid steps and a spectrum β of length p, DC first.

    The upper half of β holds the negative frequencies, as in ``numpy.fft.fftfreq``. Only times off the grid can tell.
    They are reached by a Taylor series about the nearest grid point, one FFT a term, summed down to rounding error.
    """

    def __init__(self, times: ArrayLike, length: int, *, dtype: DTypeLike = np.complex128) -> None:
        self.times = as_times(times)
        self.times.flags.writeable = False
        (length,) = as_shape((length,))
        super().__init__((length,), self.times.shape, np.result_type(float_dtype(dtype), np.complex64))
        nearest = np.rint(self.times)
        self._nearest, self._offsets = (nearest % length).astype(np.intp), self.times - nearest
        self._bins = signed_bins(length)
        self._order, left_out = 0, np.pi * np.abs(self._offsets).max()
        while left_out > _ROUNDING:
            self._order += 1
            left_out *= np.pi * np.abs(self._offsets).max() / (self._order + 1)
        self._circulant: Array | None = None

    def forward(self, x: Array) -> Array:
        x = operand(x, self.dims)
        derivative, slopes = x.astype(np.complex128), self._slopes()
        y, weights = fft.ifft(derivative, norm="ortho")[self._nearest], np.ones(self.dimsd)
        for order in range(1, self._order + 1):
            derivative *= slopes
            weights *= self._offsets / order
            y += weights * fft.ifft(derivative, norm="ortho")[self._nearest]
        return y.astype(np.result_type(x, np.complex64), copy=False)

    def adjoint(self, y: Array) -> Array:
        y = operand(y, self.dimsd)
        weighted, slopes = y.astype(np.complex128), self._slopes().conj()
        x, powers = self._spread_and_transform(weighted), np.ones(self.dims, np.complex128)
        for order in range(1, self._order + 1):
            weighted *= self._offsets / order
            powers *= slopes
            x += powers * self._spread_and_transform(weighted)
        return x.astype(np.result_type(y, np.complex64), copy=False)

    def normal(self, x: Array) -> Array:
        """AᴴA is Toeplitz in frequency, so two FFTs apply it wherever the times lie."""
        x, length = operand(x, self.dims), self.shape[1]
        if not self._order:
            signal = fft.ifft(x)
            signal *= np.bincount(self._nearest, minlength=length)
            return fft.fft(signal)
        if self._circulant is None:
            size = fft.next_fast_len(2 * length)
            lowest = self.columns(np.array([self._bins.argmin()]))[:, 0]
            lags = fft.fftshift(self.adjoint(lowest))
            self._circulant = 2 * fft.fft(lags, size).real - lags[0].real
        padded = fft.fft(fft.fftshift(x), len(self._circulant))
        padded *= self._circulant
        return fft.ifftshift(fft.ifft(padded)[:length])

    def columns(self, index: Array) -> Array:
        bins, length = self._bins[np.asarray(index, np.intp)], self.shape[1]
        # Whole turns are dropped in integers, which keeps the phase exact in a long record.
        steps = np.outer(bins, self._nearest) % length + np.outer(bins, self._offsets)
        return np.exp(2j * np.pi / length * steps).T / sqrt(length)

    def column_norms(self) -> Array:
        return np.full(self.shape[1], sqrt(self.shape[0] / self.shape[1]))

    def _slopes(self) -> Array:
        """The factor on each coefficient that differentiates the signal."""
        return 2j * np.pi / self.shape[1] * self._bins

    def _spread_and_transform(self, y: Array) -> Array:
        grid = np.zeros(self.dims, np.complex128)
        np.add.at(grid, self._nearest, y)
        return fft.fft(grid, norm="ortho", overwrite_x=True)
