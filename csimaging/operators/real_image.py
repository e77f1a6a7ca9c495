"""A complex instrument looking at a real image."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap
from csimaging.operators.convolution import mirrored


class RealImageMap(LinearMap):
    """The real design [Re A; Im A]: the two parts of each sample count as two measurements, along a last axis."""

    def __init__(self, A: LinearMap) -> None:
        super().__init__(A.dims, (*A.dimsd, 2), A.dtype.char.lower())
        self.A = A

    def forward(self, x: Array) -> Array:
        return as_pairs(self.A.forward(x))

    def adjoint(self, y: Array) -> Array:
        return np.ascontiguousarray(self.A.adjoint(y[..., 0] + 1j * y[..., 1]).real)

    def normal(self, x: Array) -> Array:
        return np.ascontiguousarray(self.A.normal(x).real)

    def column_norms(self) -> Array | None:
        return self.A.column_norms()

    def fourier_diagonal(self) -> Array | None:
        diagonal = self.A.fourier_diagonal()
        return None if diagonal is None else (diagonal + mirrored(diagonal)) / 2

    def spatial_axes(self) -> tuple[int, ...] | None:
        return self.A.spatial_axes()

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        return np.stack([self.A.hold_out(share, rng)] * 2, axis=-1)

    def without(self, held: Array) -> LinearMap:
        return RealImageMap(self.A.without(held[..., 0]))


def as_pairs(y: Array) -> Array:
    """Complex samples as measurements of a ``RealImageMap``."""
    return np.stack([y.real, y.imag], axis=-1)
