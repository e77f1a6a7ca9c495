"""Measurements with a gain each, which makes unequal noise white."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap


class WeightedMap(LinearMap):
    """diag(gains) · A, for positive gains of shape ``A.dimsd``."""

    def __init__(self, A: LinearMap, gains: Array) -> None:
        super().__init__(A.dims, A.dimsd, A.dtype)
        self._A, self._gains, self.has_real_unknowns = A, gains, A.has_real_unknowns

    def weigh(self, y: Array) -> Array:
        """gains · y, in the precision of y."""
        return (self._gains * y).astype(y.dtype, copy=False)

    def forward(self, x: Array) -> Array:
        return self.weigh(self._A.forward(x))

    def adjoint(self, y: Array) -> Array:
        return self._A.adjoint(self.weigh(y))

    def columns(self, index: Array) -> Array:
        return self._gains.reshape(-1, 1) * self._A.columns(index)

    def with_margin(self) -> LinearMap | None:
        return (wide := self._A.with_margin()) and WeightedMap(wide, self._gains)

    def view_response(self) -> Array | None:
        return self._A.view_response()

    def hold_out(self, share: float, rng: "np.random.Generator") -> Array:
        return self._A.hold_out(share, rng)

    def without(self, held: Array) -> LinearMap:
        rest = self._A.without(held)
        return WeightedMap(rest, self._gains[~held].reshape(rest.dimsd))

    def spatial_axes(self) -> tuple[int, ...] | None:
        return self._A.spatial_axes()
