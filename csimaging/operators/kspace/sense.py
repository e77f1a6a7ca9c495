"""Several receive coils, each seeing the image through its own sensitivity."""

from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from csimaging._threads import in_parallel, slices
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators._checks import Size, as_axes, operand
from csimaging.operators.adapters import as_numbers
from csimaging.operators.base import CoilImages, LinearMap
from csimaging.operators.kspace.encoding import EncodingMap
from csimaging.operators.kspace.plane_filter import PlaneFilter

_ALL = slice(None)
_BATCH_PIXELS = 2**16
# Each adds up an image of its own.
_COIL_GROUPS = 4


class SenseMap(LinearMap):
    """y[c] = sampling(maps[c] · x), for a Cartesian or non-Cartesian Fourier operator and maps (coil, *grid).

    The maps span ``axes`` of x, and every index along the others shares them. By default they span all of x, or else
    the axes that ``sampling`` transforms.
    """

    def __init__(self, maps: ArrayLike, sampling: LinearMap, *, axes: Size | None = None) -> None:
        maps = as_numbers(maps, "maps")
        if not isinstance(sampling, EncodingMap):
            raise InputError("sampling must be a PartialFourier or a NonCartesian operator")
        dims = sampling.dims
        self.axes = as_axes(sampling.axes if axes is None and maps.ndim <= len(dims) else axes, dims)
        if maps.shape[1:] != (spanned := tuple(dims[axis] for axis in self.axes)) or not maps.size:
            raise InputError(f"maps must have shape (coil, *{spanned}), not {maps.shape}")
        if not np.isfinite(maps).all():
            raise InputError("maps holds NaN or infinite values")
        super().__init__(dims, (len(maps), *sampling.dimsd), sampling.dtype)
        self._lay(maps, sampling)

    def _lay(self, maps: Array, sampling: EncodingMap) -> None:
        """Keep the maps in the forms that broadcast against x."""
        self.maps, self.sampling = np.ascontiguousarray(maps, np.result_type(maps, np.complex64)), sampling
        self._laid = self.maps.reshape(-1, *(n if axis in self.axes else 1 for axis, n in enumerate(self.dims)))
        self._single = self._laid.astype(np.complex64, copy=False)
        self._batch = max(_BATCH_PIXELS // self.shape[1], 1)

    def forward(self, x: Array) -> Array:
        return self.sampling.forward_batch(self._spread(x))

    def adjoint(self, y: Array) -> Array:
        return self._combine(self.sampling.adjoint_batch(operand(y, self.dimsd)))

    def normal(self, x: Array) -> Array:
        x = operand(x, self.dims)
        if x.dtype.char in "fF" and self._plane is not None:
            plane, maps = self._plane
            return plane.apply(x, maps)

        def through(coils: slice) -> Array:
            # A few coils at a time stay in the cache.
            total = np.zeros(self.dims, np.result_type(x, np.complex64))
            for first in range(coils.start, coils.stop, self._batch):
                part = slice(first, min(first + self._batch, coils.stop))
                total += self._combine(self.sampling.normal_batch(self._spread(x, part)), part)
            return total

        return reduce(np.add, in_parallel(through, slices(len(self.maps), _COIL_GROUPS), x.size))

    def column_norms(self) -> Array | None:
        norms = self.sampling.column_norms()
        return None if norms is None else (norms.reshape(self.dims) * np.linalg.norm(self._laid, axis=0)).ravel()

    def density_weighted(self) -> tuple[LinearMap, Array] | None:
        weighted = self.sampling.density_weighted()
        return weighted and (self._under(weighted[0]), weighted[1])

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        return np.broadcast_to(self.sampling.hold_out(share, rng), self.dimsd)

    def hold_out_readouts(self, share: float, rng: np.random.Generator) -> Array:
        return np.broadcast_to(self.sampling.hold_out_readouts(share, rng), self.dimsd)

    def without(self, held: Array) -> LinearMap:
        return self._under(self.sampling.without(held[0]))

    def linear_image(self, y: Array) -> Array:
        """The zero-filled or density-compensated coil images, combined."""
        return self._merge(self.sampling.linear_batch(y))

    def spatial_axes(self) -> tuple[int, ...]:
        return self.sampling.axes

    def on_grid(self) -> bool:
        return self.sampling.on_grid()

    def data_consistent(self, x: Array, y: Array) -> Array | None:
        if not self.on_grid():
            return None
        coils = self._spread(x)
        coils += self.sampling.adjoint_batch(y - self.sampling.forward_batch(coils))
        return self._merge(coils)

    def coil_images(self) -> CoilImages | None:
        single = self.sampling.coil_images()
        return single and CoilImages(single.mask, self._spread, self._merge)

    def sampling_picture(self) -> Array | None:
        return self.sampling.sampling_picture()

    @cached_property
    def _conjugate(self) -> Array:
        return self._single.conj()

    @cached_property
    def _plane(self) -> tuple[PlaneFilter, Array] | None:
        """The sampling's filter, and the maps as that takes them."""
        if self._single.shape[1:] != self.dims or (plane := self.sampling.plane_filter()) is None:
            return None
        return plane, plane.laid_out(self._single.reshape(len(self.maps), -1, *self.dims[-2:]))

    def _under(self, sampling: LinearMap) -> LinearMap:
        """The same coils under another sampling."""
        return SenseMap(self.maps, sampling, axes=self.axes)

    def _spread(self, x: Array, part: slice = _ALL) -> Array:
        x = operand(x, self.dims)
        return (self._single if x.dtype.char in "fF" else self._laid)[part] * x

    def _combine(self, coils: Array, part: slice = _ALL) -> Array:
        coils *= self._conjugate[part] if coils.dtype == np.complex64 else self._laid[part].conj()
        return coils[0] if len(coils) == 1 else coils.sum(axis=0)

    def _merge(self, coils: Array) -> Array:
        """The root sum of squares, with the phase of the matched combination. It also holds what the maps miss."""
        size, strength = np.linalg.norm(coils, axis=0), np.linalg.norm(self._laid, axis=0)
        size = np.divide(size, strength, out=np.zeros_like(size), where=strength > 0)
        return size * np.exp(1j * np.angle(self._combine(coils)))
