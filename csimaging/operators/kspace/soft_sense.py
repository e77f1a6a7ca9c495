"""Coils with several sets of maps, as where parts of the object with different sensitivities share a pixel."""

from functools import cached_property

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap
from csimaging.operators.kspace.encoding import EncodingMap
from csimaging.operators.kspace.sense import _ALL, SenseMap

# Coil images are not shared out to a set whose squared norm is far below this share of all the sets'.
_RIDGE = 1e-2


class SoftSenseMap(SenseMap):
    """y[c] = sampling(Σₛ maps[c, s] · x[s]), for maps (coil, set, *grid) and x (set, *grid)."""

    def __init__(self, maps: Array, sampling: EncodingMap) -> None:
        LinearMap.__init__(self, (maps.shape[1], *sampling.dims), (len(maps), *sampling.dimsd), sampling.dtype)
        self.axes = tuple(range(len(self.dims)))
        self._lay(maps, sampling)

    def column_norms(self) -> Array | None:
        norms = self.sampling.column_norms()
        return None if norms is None else (norms.reshape(self.dims[1:]) * np.linalg.norm(self.maps, axis=0)).ravel()

    def spatial_axes(self) -> tuple[int, ...]:
        return tuple(axis + 1 for axis in self.sampling.axes)

    def _under(self, sampling: LinearMap) -> LinearMap:
        assert isinstance(sampling, EncodingMap)
        return SoftSenseMap(self.maps, sampling)

    def _spread(self, x: Array, part: slice = _ALL) -> Array:
        return super()._spread(x, part).sum(axis=1)

    def _combine(self, coils: Array, part: slice = _ALL) -> Array:
        conjugate = self._conjugate[part] if coils.dtype == np.complex64 else self._laid[part].conj()
        return (conjugate * coils[:, None]).sum(axis=0)

    def _merge(self, coils: Array) -> Array:
        """The x that fits the coil images best, scaled at each pixel to give their root sum of squares."""
        x = np.einsum("...st,t...->s...", self._unmixing, self._combine(coils)).astype(coils.dtype)
        size, fitted = np.linalg.norm(coils, axis=0), np.linalg.norm(self._spread(x), axis=0)
        return x * np.divide(size, fitted, out=np.zeros_like(size), where=fitted > 0)

    @cached_property
    def _unmixing(self) -> Array:
        """The inverse of each pixel's Gram matrix, (*grid, set, set)."""
        gram = np.einsum("cs...,ct...->...st", self.maps.conj(), self.maps)
        power = np.trace(gram, axis1=-2, axis2=-1).real[..., None, None]
        return np.linalg.inv(gram + np.where(power > 0, _RIDGE * power, 1) * np.eye(self.dims[0]))
