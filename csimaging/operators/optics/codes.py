"""Coded exposures: each frame or band passes a mask of its own, and the sensor adds them up."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators._checks import as_shape, float_dtype, operand
from csimaging.operators.base import LinearMap
from csimaging.operators.margins import inside, widened

# Where the codes pass less than this share of the usual light, a pixel's noise is not raised to match.
_DIMMEST = 0.2


class CodedExposureMap(LinearMap):
    """y[snapshot] = Σ_frame codes[snapshot, frame] · x[frame]. One snapshot needs no axis of its own."""

    def __init__(self, codes: ArrayLike, *, dtype: DTypeLike = np.float64) -> None:
        values = np.asarray(codes)
        if values.ndim not in (3, 4) or values.dtype.kind not in "biuf":
            raise InputError(
                f"codes are real numbers of shape ([snapshot,] frame, row, column), not {values.dtype} {values.shape}"
            )
        if not (np.isfinite(values).all() and values.any()):
            raise InputError("the codes must be finite, and not all zero")
        dims = as_shape(values.shape[-3:], any_axes=True)
        super().__init__(dims, (*values.shape[:-3], *dims[1:]), float_dtype(dtype))
        self._codes = values.reshape(-1, *dims).astype(np.result_type(values, np.float32))
        self._single = self._codes.astype(np.float32, copy=False)
        # The part of x that the sensor sees.
        self._window: tuple[slice, ...] = (slice(None),) * 3

    def forward(self, x: Array) -> Array:
        x = operand(x, self.dims)[self._window]
        return np.einsum("sfij,fij->sij", self._codes_for(x), x).reshape(self.dimsd)

    def adjoint(self, y: Array) -> Array:
        y = operand(y, self.dimsd).reshape(-1, *self.dimsd[-2:])
        x = np.zeros(self.dims, y.dtype)
        np.einsum("sfij,sij->fij", self._codes_for(y), y, out=x[self._window])
        return x

    def column_norms(self) -> Array:
        norms = np.zeros(self.dims)
        norms[self._window] = np.linalg.norm(self._codes.astype(float), axis=0)
        return norms.ravel()

    def density_weighted(self) -> tuple[LinearMap, Array]:
        """With rows of one length, AᴴA of one snapshot is a projection, and a step towards the data is exact."""
        lengths = np.linalg.norm(self._codes, axis=1)
        usual = np.sqrt(np.mean(lengths**2))
        gains = usual / np.where(lengths > 0, np.maximum(lengths, _DIMMEST * usual), usual)
        return self._with(self._codes * gains[:, None], self.dims), gains.reshape(self.dimsd)

    def linear_image(self, y: Array) -> Array:
        """The still picture that fits best, in every frame."""
        y, light = operand(y, self.dimsd).reshape(-1, *self.dimsd[-2:]), self._codes.sum(axis=1)
        x, energy = np.zeros(self.dims, y.dtype), (light**2).sum(axis=0)
        x[self._window] = (light * y).sum(axis=0) / np.where(energy > 0, energy, 1)
        return x

    def with_margin(self) -> LinearMap:
        return self._with(self._codes, widened(self.dims, (1, 2)))

    def sampling_picture(self) -> Array:
        return self._codes[0, 0]

    def spatial_axes(self) -> tuple[int, ...]:
        return 1, 2

    def _codes_for(self, values: Array) -> Array:
        return self._single if values.dtype.char in "fF" else self._codes

    def _with(self, codes: Array, dims: tuple[int, ...]) -> "CodedExposureMap":
        other = CodedExposureMap(codes if len(self.dimsd) == 3 else codes[0])
        LinearMap.__init__(other, dims, self.dimsd, self.dtype)
        other._window = inside(dims, codes.shape[1:])
        return other
