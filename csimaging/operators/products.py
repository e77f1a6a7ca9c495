"""Products of linear maps, which keep whatever abilities of their factors still hold."""

from functools import cached_property

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.operators.base import CoilImages, LinearMap
from csimaging.operators.convolution import is_normal_diagonal


class Product(LinearMap):
    """A∘B, which applies B and then A. The measurements are A's, and the unknowns are B's."""

    def __init__(self, A: LinearMap, B: LinearMap) -> None:
        if A.shape[1] != B.shape[0]:
            raise InputError(f"an operator that takes shape {A.dims} cannot follow one that gives shape {B.dimsd}")
        super().__init__(B.dims, A.dimsd, np.result_type(A.dtype, B.dtype))
        self.A, self.B, self.is_dictionary = A, B, B.is_dictionary
        self.has_real_unknowns = B.has_real_unknowns

    def forward(self, x: Array) -> Array:
        return self.A.forward(self._inner(x))

    def adjoint(self, y: Array) -> Array:
        return self._back(self.A.adjoint(y))

    def normal(self, x: Array) -> Array:
        return self._back(self.A.normal(self._inner(x)))

    def column_norms(self) -> Array | None:
        gain = _uniform_gain(self.A)
        norms = None if gain is None else self.B.column_norms()
        return None if gain is None or norms is None else np.sqrt(gain) * norms

    def fourier_diagonal(self) -> Array | None:
        return self._diagonal

    def density_weighted(self) -> tuple[LinearMap, Array] | None:
        weighted = self.A.density_weighted()
        return weighted and (Product(weighted[0], self.B), weighted[1])

    def view_response(self) -> Array | None:
        return self.A.view_response()

    def linear_image(self, y: Array) -> Array | None:
        image = self.A.linear_image(y) if self._is_change_of_basis else None
        return None if image is None else self._back(image)

    def on_grid(self) -> bool:
        return self._is_change_of_basis and self.A.on_grid()

    def data_consistent(self, x: Array, y: Array) -> Array | None:
        image = self.A.data_consistent(self._inner(x), y) if self._is_change_of_basis else None
        return None if image is None else self._back(image)

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        return self.A.hold_out(share, rng)

    def without(self, held: Array) -> LinearMap:
        return Product(self.A.without(held), self.B)

    def sampling_picture(self) -> Array | None:
        picture = self.A.sampling_picture()
        return self.B.sampling_picture() if picture is None else picture

    def spatial_axes(self) -> tuple[int, ...] | None:
        return self.B.spatial_axes() or (self.A.spatial_axes() if self.A.dims == self.dims else None)

    def picture_shape(self) -> Shape:
        return self.B.picture_shape()

    def parts(self, coef: Array) -> dict[str, Array]:
        return self.B.parts(coef)

    def sample(self, signal: Array) -> Array:
        return self.A.forward(self.B.sample(signal).reshape(self.A.dims))

    def _inner(self, x: Array) -> Array:
        return self.B.forward(x).reshape(self.A.dims)

    def _back(self, image: Array) -> Array:
        return self.B.adjoint(image.reshape(self.B.dimsd))

    @cached_property
    def _is_change_of_basis(self) -> bool:
        return self.B.shape[0] == self.B.shape[1] and _uniform_gain(self.B) == 1

    @cached_property
    def _diagonal(self) -> Array | None:
        outer, inner = self.A.fourier_diagonal(), self.B.fourier_diagonal()
        if outer is None or inner is None:
            return None
        if np.ptp(outer) == 0:
            return outer.flat[0] * inner
        # The diagonals multiply only if B itself is a convolution, which that of BᴴB does not tell.
        return outer * inner if outer.shape == inner.shape and is_normal_diagonal(self, outer * inner) else None


class Scaled(LinearMap):
    """factor · A, with the unknowns and the measurements in these shapes, or in A's own."""

    def __init__(self, A: LinearMap, factor: complex, dims: Shape | None = None, dimsd: Shape | None = None) -> None:
        # A Python number leaves the precision of an array as it is.
        self.A, self.factor = A, np.asarray(factor).item()
        super().__init__(dims or A.dims, dimsd or A.dimsd, np.result_type(A.dtype, self.factor))
        self.is_stored, self.is_dictionary, self.has_real_unknowns = A.is_stored, A.is_dictionary, A.has_real_unknowns

    def forward(self, x: Array) -> Array:
        return _times(self.factor, self.A.forward(x.reshape(self.A.dims))).reshape(self.dimsd)

    def adjoint(self, y: Array) -> Array:
        return _times(self.factor.conjugate(), self.A.adjoint(y.reshape(self.A.dimsd))).reshape(self.dims)

    def normal(self, x: Array) -> Array:
        return _times(abs(self.factor) ** 2, self.A.normal(x.reshape(self.A.dims))).reshape(self.dims)

    def adjoint_rows(self, rows: Array) -> Array:
        return _times(self.factor.conjugate(), self.A.adjoint_rows(rows))

    def columns(self, index: Array) -> Array:
        return _times(self.factor, self.A.columns(index))

    def column_norms(self) -> Array | None:
        norms = self.A.column_norms()
        return None if norms is None else abs(self.factor) * norms

    def fourier_diagonal(self) -> Array | None:
        diagonal = self.A.fourier_diagonal()
        # A convolution along other axes is no convolution.
        if diagonal is None or diagonal.squeeze().shape != tuple(length for length in self.dims if length > 1):
            return None
        return abs(self.factor) ** 2 * diagonal.reshape(self.dims)

    def density_weighted(self) -> tuple[LinearMap, Array] | None:
        if (weighted := self.A.density_weighted()) is None:
            return None
        gains = np.broadcast_to(weighted[1], self.A.dimsd).reshape(self.dimsd)
        return Scaled(weighted[0], self.factor, self.dims, self.dimsd), gains

    def view_response(self) -> Array | None:
        return self.A.view_response()

    def with_margin(self) -> LinearMap | None:
        if (wide := self.A.with_margin()) is None:
            return None
        # Only the axes before the first that grows may have been reshaped.
        count = len(wide.dims) - int(np.argmax(np.not_equal(wide.dims, self.A.dims)))
        if self.dims[-count:] != self.A.dims[-count:]:
            return None
        return Scaled(wide, self.factor, (*self.dims[:-count], *wide.dims[-count:]), self.dimsd)

    def linear_image(self, y: Array) -> Array | None:
        image = self.A.linear_image(y.reshape(self.A.dimsd) / self.factor) if self.factor else None
        return None if image is None else image.reshape(self.dims)

    def on_grid(self) -> bool:
        return bool(self.factor) and self.A.on_grid()

    def data_consistent(self, x: Array, y: Array) -> Array | None:
        if not self.factor:
            return None
        image = self.A.data_consistent(x.reshape(self.A.dims), y.reshape(self.A.dimsd) / self.factor)
        return None if image is None else image.reshape(self.dims)

    def coil_images(self) -> CoilImages | None:
        if not self.factor or (inner := self.A.coil_images()) is None:
            return None
        return CoilImages(
            inner.mask,
            lambda x: _times(self.factor, inner.spread(x.reshape(self.A.dims))),
            lambda coils: inner.merge(_times(1 / self.factor, coils)).reshape(self.dims),
        )

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        return self.A.hold_out(share, rng).reshape(self.dimsd)

    def without(self, held: Array) -> LinearMap:
        return Scaled(self.A.without(held.reshape(self.A.dimsd)), self.factor, self.dims)

    def sampling_picture(self) -> Array | None:
        return self.A.sampling_picture()

    def spatial_axes(self) -> tuple[int, ...] | None:
        return self.A.spatial_axes() if self.dims == self.A.dims else None

    def picture_shape(self) -> Shape:
        return self.A.picture_shape() if self.is_dictionary else self.dims

    def parts(self, coef: Array) -> dict[str, Array]:
        return self.A.parts(coef.reshape(self.A.dims))

    def sample(self, signal: Array) -> Array:
        return _times(self.factor, self.A.sample(signal.reshape(self.A.picture_shape()))).reshape(self.dimsd)


def reshaped(A: LinearMap, dims: Shape, dimsd: Shape | None = None) -> LinearMap:
    """A, with its unknowns and its measurements in other shapes."""
    return A if (dims, dimsd or A.dimsd) == (A.dims, A.dimsd) else Scaled(A, 1, dims, dimsd)


def _times(factor: complex, values: Array) -> Array:
    return values if factor == 1 else factor * values


def _uniform_gain(A: LinearMap) -> float | None:
    """c, if AᴴA = cI is known."""
    diagonal = A.fourier_diagonal()
    return None if diagonal is None or np.ptp(diagonal) else float(diagonal.flat[0])
