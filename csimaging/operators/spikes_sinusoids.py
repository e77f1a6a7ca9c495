"""The dictionary [I F], which splits a signal into points and periodic texture."""

from math import sqrt

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.operators._checks import Size, as_mask, as_shape, float_dtype, operand
from csimaging.operators.base import LinearMap
from csimaging.operators.kspace.fourier import dft_entries


class SpikesAndSinusoidsMap(LinearMap):
    """y = (β[0] + Fβ[1])[mask], with F the unitary DFT, DC first, in one or two dimensions.

    ``shape`` is a length or (rows, columns). Without a mask every entry is kept. The readings are flat, in C order.
    """

    is_dictionary = True

    def __init__(self, shape: Size, mask: ArrayLike | None = None, *, dtype: DTypeLike = np.complex128) -> None:
        shape = as_shape(shape)
        self.mask = as_mask(np.ones(shape, bool) if mask is None else mask)
        if self.mask.shape != shape:
            raise InputError(f"the mask has shape {self.mask.shape} but the signal has shape {shape}")
        self._index = np.flatnonzero(self.mask)
        super().__init__((2, *shape), (len(self._index),), np.result_type(float_dtype(dtype), np.complex64))

    def forward(self, x: Array) -> Array:
        spikes, spectrum = operand(x, self.dims)
        signal = fft.fftn(spectrum, norm="ortho")
        signal += spikes
        return signal.take(self._index)

    def adjoint(self, y: Array) -> Array:
        y = operand(y, self.dimsd)
        coef = np.zeros(self.dims, np.result_type(y, np.complex64))
        coef.reshape(-1)[self._index] = y
        coef[1] = fft.ifftn(coef[0], norm="ortho")
        return coef

    def linear_image(self, y: Array) -> Array:
        """The coefficients of least norm: the rows of [I F] are orthogonal, of squared norm 2."""
        return self.adjoint(y) / 2

    def picture_shape(self) -> Shape:
        return self.mask.shape

    def parts(self, coef: Array) -> dict[str, Array]:
        """Turn coefficients into the two components of their signal.

        Args:
            coef: The coefficients, flat or of shape ``(2, *shape)``.

        Returns:
            The ``"spikes"`` and the ``"sinusoids"`` by name, each at full size.

        Examples:
            >>> import numpy as np
            >>> import csimaging as cs
            >>> parts = cs.SpikesAndSinusoids(4).parts(np.array([[0, 3, 0, 0], [2, 0, 0, 0]]))
            >>> parts["spikes"].tolist(), parts["sinusoids"].real.tolist()
            ([0.0, 3.0, 0.0, 0.0], [1.0, 1.0, 1.0, 1.0])
        """
        spikes, spectrum = operand(coef, self.dims)
        return {"spikes": spikes.copy(), "sinusoids": fft.fftn(spectrum, norm="ortho")}

    def sample(self, signal: Array) -> Array:
        """Keep the entries of a signal that the mask keeps.

        Args:
            signal: The signal or picture, at full size.

        Returns:
            Those entries, flat and in row-major order.

        Examples:
            >>> import numpy as np
            >>> import csimaging as cs
            >>> cs.SpikesAndSinusoids(4, mask=[1, 0, 0, 1]).sample(np.array([5, 6, 7, 8])).tolist()
            [5.0, 8.0]
        """
        return operand(signal, self.mask.shape).take(self._index)

    def columns(self, index: Array) -> Array:
        shape = self.mask.shape
        half, atom = np.divmod(np.asarray(index, np.intp), self.mask.size)
        is_spike = half == 0
        block = np.empty((self.shape[0], len(atom)), np.complex128, order="F")
        block[:, is_spike] = self._index[:, None] == atom[is_spike]
        block[:, ~is_spike] = dft_entries(np.nonzero(self.mask), np.unravel_index(atom[~is_spike], shape), shape)
        return block

    def column_norms(self) -> Array:
        """A spike at an entry that the mask drops has norm zero."""
        return np.concatenate([self.mask.ravel(), np.full(self.mask.size, sqrt(self.shape[0] / self.mask.size))])

    def sampling_picture(self) -> Array:
        return np.atleast_2d(self.mask)
