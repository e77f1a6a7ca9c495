"""Measurements with their overwhelming parts turned down, so that first-order methods do not stall."""

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.operators.base import LinearMap

# The response to a flat scene is turned down once it is this many times a typical singular value.
_DOMINANCE = 4.0


class BalancedMap(LinearMap):
    """CA, where C scales the readings' component along one unit vector by ``factor`` and leaves the rest."""

    def __init__(self, A: LinearMap, direction: Array, factor: float) -> None:
        super().__init__(A.dims, A.dimsd, A.dtype)
        self.A, self._direction, self._factor = A, direction, factor

    def weigh(self, y: Array) -> Array:
        """Cy."""
        return (y - (1 - self._factor) * np.vdot(self._direction, y) * self._direction).astype(y.dtype, copy=False)

    def forward(self, x: Array) -> Array:
        return self.weigh(self.A.forward(x))

    def adjoint(self, y: Array) -> Array:
        return self.A.adjoint(self.weigh(y))

    def linear_image(self, y: Array) -> Array | None:
        return self.A.linear_image(BalancedMap(self.A, self._direction, 1 / self._factor).weigh(y))

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        return self.A.hold_out(share, rng)


class ViewFiltered(LinearMap):
    """CA, where C multiplies the DCT of each view by a ``response``. It is the root of back-projection's ramp."""

    def __init__(self, A: LinearMap, response: Array) -> None:
        super().__init__(A.dims, A.dimsd, A.dtype)
        self.A, self._response = A, response.astype(np.float32)

    def weigh(self, y: Array, power: int = 1) -> Array:
        """Cy, or a power of C."""
        spectra = fft.dct(y.reshape(-1, len(self._response)), norm="ortho")
        for _ in range(power):
            spectra *= self._response
        return fft.idct(spectra, norm="ortho", overwrite_x=True).reshape(y.shape)

    def forward(self, x: Array) -> Array:
        return self.weigh(self.A.forward(x))

    def adjoint(self, y: Array) -> Array:
        return self.A.adjoint(self.weigh(y))

    def normal(self, x: Array) -> Array:
        return self.A.adjoint(self.weigh(self.A.forward(x), 2))

    def view_response(self) -> Array:
        return np.ones_like(self._response)

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        return self.A.hold_out(share, rng)

    def without(self, held: Array) -> LinearMap:
        return ViewFiltered(self.A.without(held), self._response)

    def spatial_axes(self) -> tuple[int, ...] | None:
        return self.A.spatial_axes()


def balance(A: LinearMap, y: Array) -> tuple[LinearMap, Array]:
    """A and y, with the response to a flat scene brought down to a typical size if it dwarfs all others.

    Masks of 0 and 1 have such a response. Left alone it would stall every first-order method; removed outright it
    would take the image's mean with it. An operator whose samples crowd together levels them itself.
    """
    if level := A.density_weighted():
        return level[0], level[1] * y
    if (response := A.view_response()) is not None:
        return (filtered := ViewFiltered(A, response)), filtered.weigh(y)
    if A.dtype.kind == "c" or A.shape[0] < 2 or A.fourier_diagonal() is not None:
        return A, y
    flat = A.forward(np.full(A.dims, A.shape[1] ** -0.5))
    size = float(np.linalg.norm(flat))
    if not size:
        return A, y
    probe = BalancedMap(A, flat / size, 0.0).weigh(np.random.default_rng(0).standard_normal(A.dimsd))
    typical = float(np.linalg.norm(A.adjoint(probe)) / np.linalg.norm(probe))
    if not 0 < _DOMINANCE * typical < size:
        return A, y
    balanced = BalancedMap(A, flat / size, typical / size)
    return balanced, balanced.weigh(y)
