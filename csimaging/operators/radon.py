"""Tomography: line integrals along the rays of a parallel or a fan beam."""

from copy import copy
from functools import cached_property
from numbers import Integral, Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators._checks import Size, as_plane, as_shape, float_dtype, operand
from csimaging.operators.back_projection import filtered_back_projection, ray_weights
from csimaging.operators.base import LinearMap
from csimaging.operators.rays import Beam, Rays

# Fewer views cannot spare a whole one.
_FEWEST_VIEWS = 5


class RadonMap(LinearMap):
    """y[view, bin] is the integral of the picture along one ray, with lengths in pixels."""

    def __init__(
        self,
        shape: Size,
        angles: ArrayLike,
        source_distance: float | None = None,
        *,
        bins: int | None = None,
        centre: float | None = None,
        dtype: DTypeLike = np.float64,
    ) -> None:
        dims, degrees = as_plane(shape), np.asarray(angles)
        if degrees.ndim != 1 or not degrees.size or degrees.dtype.kind not in "iuf" or not np.isfinite(degrees).all():
            raise InputError("angles must be a list of finite numbers, in degrees")
        bins = dims[1] if bins is None else bins
        if not isinstance(bins, Integral) or bins < 1:
            raise InputError(f"bins must be a whole number, 1 or more, not {bins!r}")
        centre = bins // 2 if centre is None else centre
        if not isinstance(centre, Real) or not np.isfinite(float(centre)):
            raise InputError(f"centre must be a column of the detector, not {centre!r}")
        reach = float(np.hypot(*dims)) / 2
        if source_distance is not None and not (isinstance(source_distance, Real) and reach < source_distance < np.inf):
            raise InputError(
                f"the source must lie beyond the picture, {reach:.0f} pixels from the axis, not at {source_distance!r}"
            )
        super().__init__(dims, as_shape((len(degrees), int(bins))), float_dtype(dtype))
        distance = None if source_distance is None else float(source_distance)
        self.beam: Beam = Beam(degrees.astype(float), int(bins), float(centre), distance)
        self._gains: Array | None = None
        self._support: Array | None = None

    def forward(self, x: Array) -> Array:
        x = operand(x, self.dims)
        if np.iscomplexobj(x):
            return RadonMap.forward(self, x.real) + 1j * RadonMap.forward(self, x.imag)
        return self._weighed(self._rays.project(x if self._support is None else x * self._support))

    def adjoint(self, y: Array) -> Array:
        y = operand(y, self.dimsd)
        if np.iscomplexobj(y):
            return RadonMap.adjoint(self, y.real) + 1j * RadonMap.adjoint(self, y.imag)
        x = self._rays.spread(self._weighed(y))
        return x if self._support is None else np.multiply(x, self._support, out=x)

    def disc(self) -> Array:
        """The pixels within the circle about the axis that touches the picture's sides."""
        rows, columns = np.ix_(*(np.arange(length) - length // 2 for length in self.dims))
        return np.asarray(rows**2 + columns**2 <= (min(self.dims) / 2) ** 2)

    def within_disc(self) -> Self:
        """The map for a picture that is zero outside its ``disc``."""
        other = copy(self)
        other._support = self.disc()
        return other

    def with_gains(self, gains: Array) -> Self:
        """The map with a factor on each ray. One of 0 leaves its ray out."""
        other = copy(self)
        other._gains = np.broadcast_to(gains, self.dimsd).astype(np.float32)
        return other

    def view_response(self) -> Array | None:
        """A view's line of the spectrum is 1 / diameter wide, so near the centre it overlaps its neighbours' lines."""
        count, bins = self.dimsd
        if count < _FEWEST_VIEWS:
            return None
        span = min(float(ray_weights(self.beam).mean(axis=1).sum()), np.pi)
        cycles = np.arange(bins) / (2 * bins) * min(self.dims)
        return np.clip(count / (span * cycles + 1e-9), 1, count) ** -0.5

    def linear_image(self, y: Array) -> Array:
        """Filtered back-projection. A ray that is left out is taken from its neighbours."""
        y = operand(y, self.dimsd)
        if np.iscomplexobj(y):
            return self.linear_image(y.real) + 1j * self.linear_image(y.imag)
        if (gains := self._gains) is not None:
            y, places = y / np.where(gains > 0, gains, 1), np.arange(self.beam.bins)
            for view, known in zip(y, gains > 0, strict=True):
                view[:] = np.interp(places, places[known], view[known]) if known.any() else 0
        image = filtered_back_projection(y, self.beam, self.dims).astype(y.dtype, copy=False)
        return image if self._support is None else image * self._support

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        """Whole views, evenly spread. A single ray could be told from its neighbours, which a missing view cannot."""
        order, held = np.argsort(self.beam.angles, kind="stable"), np.zeros(self.dimsd, bool)
        if len(order) < _FEWEST_VIEWS:
            return super().hold_out(share, rng)
        count = max(round(share * len(order)), 1)
        held[order[((np.arange(count) + rng.random()) * len(order) / count).astype(int)]] = True
        return held

    def without(self, held: Array) -> LinearMap:
        if not np.array_equal(kept := ~held.all(axis=1), ~held.any(axis=1)):
            return super().without(held)
        beam = self.beam
        rest = RadonMap(self.dims, beam.angles[kept], beam.source_distance, bins=beam.bins, centre=beam.centre)
        rest._gains, rest._support = None if self._gains is None else self._gains[kept], self._support
        return rest

    def sampling_picture(self) -> Array:
        """The lines of the picture's spectrum that the views measure."""
        angles, picture = np.deg2rad(self.beam.angles)[:, None], np.zeros(self.dims, bool)
        radius = np.linspace(-0.5, 0.5, 2 * max(self.dims))
        places = np.stack([-np.sin(angles) * radius, np.cos(angles) * radius], axis=-1) * self.dims
        cells = np.rint(places).astype(np.intp).reshape(-1, 2) + np.array(self.dims) // 2
        picture.flat[np.ravel_multi_index(tuple(cells.T), self.dims, mode="clip")] = True
        return picture

    @cached_property
    def _rays(self) -> Rays:
        return Rays(self.beam, self.dims)

    def _weighed(self, y: Array) -> Array:
        return y if self._gains is None else y * self._gains
