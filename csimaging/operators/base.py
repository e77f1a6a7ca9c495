"""The linear map that every solver works with, and the questions that a solver may ask of it."""

from collections.abc import Callable
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from csimaging._typing import Array, Shape

# A sampling scheme measures each frequency about as well as the best one, or not at all. A blur fades out by degrees.
_LEAST_GAIN = 0.05


def is_sampling(diagonal: Array | None) -> bool:
    """Whether a Fourier diagonal can be inverted, where it is not zero, without amplifying noise much."""
    if diagonal is None:
        return False
    return not ((diagonal > 1e-12 * diagonal.max()) & (diagonal < _LEAST_GAIN * diagonal.max())).any()


class CoilImages(NamedTuple):
    """A map as y = centred_fft(spread(x))[:, mask], where ``merge`` takes images (coil, *mask.shape) back to an x."""

    mask: Array
    spread: Callable[[Array], Array]
    merge: Callable[[Array], Array]


class LinearMap:
    """A linear map from arrays of shape ``dims`` to arrays of shape ``dimsd``.

    A subclass gives ``forward`` and ``adjoint``, and overrides whatever else it can answer cheaply. Both return a new
    array in the precision of their argument, and a real map keeps a complex argument complex.

    PyLops takes over a second to import, so the mathematics lives in these classes and
    ``csimaging.operators.public`` makes each of them a ``pylops.LinearOperator``.
    """

    # Whether the entries are held as a matrix, so that ``adjoint_rows`` and ``columns`` are cheap.
    is_stored = False
    # Whether the unknowns are coefficients, sparse as they stand, whose ``parts`` add up to the picture.
    is_dictionary = False
    # Whether x must be real though y is complex. ``adjoint`` then gives the real part of Aᴴy.
    has_real_unknowns = False

    def __init__(self, dims: Shape, dimsd: Shape, dtype: DTypeLike) -> None:
        self.dims = tuple(dims)
        self.dimsd = tuple(dimsd)
        self.dtype = np.dtype(dtype)
        self.shape = (prod(dimsd), prod(dims))

    def forward(self, x: Array) -> Array:
        """Ax."""
        raise NotImplementedError

    def adjoint(self, y: Array) -> Array:
        """Aᴴy."""
        raise NotImplementedError

    def normal(self, x: Array) -> Array:
        """AᴴAx."""
        return self.adjoint(self.forward(x))

    def adjoint_rows(self, rows: Array) -> Array:
        """Aᴴy for each flat y in ``rows``, one flat result a row."""
        return np.stack([self.adjoint(row.reshape(self.dimsd)).ravel() for row in rows])

    def columns(self, index: Array) -> Array:
        """The columns at these flat indices, as a dense double-precision matrix."""
        block = np.empty((self.shape[0], len(index)), np.result_type(self.dtype, np.float64), order="F")
        unit = np.zeros(self.shape[1], block.dtype)
        for position, column in enumerate(index):
            unit[column] = 1
            block[:, position] = self.forward(unit.reshape(self.dims)).ravel()
            unit[column] = 0
        return block

    def column_norms(self) -> Array | None:
        """The exact ℓ2 norm of every column, flat, or None where that would be costly."""
        return None

    def fourier_diagonal(self) -> Array | None:
        """The real array d with AᴴAx = ifftn(d · fftn(x)), DC first, or None where AᴴA is no convolution."""
        return None

    def density_weighted(self) -> "tuple[LinearMap, Array] | None":
        """diag(g)·A and g, where g turns down measurements that crowd together; None if none do."""
        return None

    def with_margin(self) -> "LinearMap | None":
        """For a scene that goes on past the picture's edges, the map from a wider x with the picture at its centre."""
        return None

    def view_response(self) -> Array | None:
        """If the measurements are views that overlap at low frequencies, the gain on a view's DCT that levels them."""
        return None

    def linear_image(self, y: Array) -> Array | None:
        """The instrument's customary linear picture, or None if that is least squares."""
        return None

    def on_grid(self) -> bool:
        """Whether the measurements are samples of a unitary transform, so that they can be put back exactly."""
        return is_sampling(self.fourier_diagonal())

    def data_consistent(self, x: Array, y: Array) -> Array | None:
        """x with the measurements y put back in their place, or None if least squares must do that."""
        return None

    def coil_images(self) -> CoilImages | None:
        """The images whose Cartesian k-space is sampled, or None if the map is not of that kind."""
        return None

    def hold_out(self, share: float, rng: "np.random.Generator") -> Array:
        """A boolean of shape ``dimsd``, true for about this share of the measurements: those to cross-validate on."""
        return rng.random(self.dimsd) < share

    def hold_out_readouts(self, share: float, rng: "np.random.Generator") -> Array:
        """The same in whole readouts, as they go missing. It needs many of them, as a series has."""
        return self.hold_out(share, rng)

    def without(self, held: Array) -> "LinearMap":
        """The map that gives y[~held], for an array that ``hold_out`` made."""
        return RowSubset(self, ~held)

    def sampling_picture(self) -> Array | None:
        """A 2-D array that shows a person how the scene is sampled, or None."""
        return None

    def spatial_axes(self) -> tuple[int, ...] | None:
        """The axes of x that are space, as against frames or echoes; None if the map cannot tell."""
        return None

    def picture_shape(self) -> Shape:
        """The shape of the picture, which for a dictionary is not that of x."""
        return self.dims

    def parts(self, coef: Array) -> dict[str, Array]:
        """For a dictionary, the pictures that these coefficients stand for, by name."""
        return {}

    def sample(self, signal: Array) -> Array:
        """The measurements of a picture."""
        return self.forward(signal)


class RowSubset(LinearMap):
    """The measurements of A that a boolean of shape ``A.dimsd`` keeps."""

    def __init__(self, A: LinearMap, kept: Array) -> None:
        super().__init__(A.dims, (int(kept.sum()),), A.dtype)
        self._A, self._kept, self.is_stored = A, kept, A.is_stored

    def forward(self, x: Array) -> Array:
        return self._A.forward(x)[self._kept]

    def adjoint(self, y: Array) -> Array:
        full = np.zeros(self._A.dimsd, y.dtype)
        full[self._kept] = y
        return self._A.adjoint(full)

    def adjoint_rows(self, rows: Array) -> Array:
        full = np.zeros((len(rows), self._kept.size), rows.dtype)
        full[:, self._kept.ravel()] = rows
        return self._A.adjoint_rows(full)

    def columns(self, index: Array) -> Array:
        return self._A.columns(index)[self._kept.ravel()]

    def spatial_axes(self) -> tuple[int, ...] | None:
        return self._A.spatial_axes()
