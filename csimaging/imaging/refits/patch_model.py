"""A Gaussian model of an image's small patches, learnt from an estimate of that image."""

import numpy as np

from csimaging._kernels.patches import add_precisions, apply_stencil
from csimaging._kernels.simd import roomy_zeros
from csimaging._threads import in_parallel
from csimaging._typing import Array, Shape
from csimaging.operators.convolution import blurred

_REACH = 3
_OFFSETS = np.array([(i, j) for i in range(-3, 4) for j in range(-3, 4) if i * i + j * j <= _REACH * (_REACH + 1)])
# For each size of patch: how far the neighbours count, and how much the patch counts as its own neighbour.
_MODELS = {2: (2.0, 0.1), 3: (3.0, 0.03)}
_LIKENESS = 0.03
_PHASE_BLUR = 3.0
_BAND = 16


class PatchModel:
    """The quadratic form xᴴQx: each patch of x, weighed by the inverse covariance of like patches near it in ``pilot``.

    So x may vary across the pilot's edges and stripes, but not along them. ``floor`` is the variation that is allowed
    anywhere. With ``smooth_phase``, the parts of x in and out of the pilot's smoothed phase get a model each.
    """

    def __init__(self, pilot: Array, floor: float, smooth_phase: bool = False) -> None:
        self._phase = np.exp(1j * np.angle(blurred(pilot, _PHASE_BLUR))).astype(pilot.dtype) if smooth_phase else None
        planes = self._planes(pilot)
        if smooth_phase:
            self._stencils = [_stencil([plane], floor) for plane in planes]
            self._stencils[1][:, 12] += 0.5 / (np.maximum(blurred(planes[1] ** 2, 2.0), 0) + floor**2)
        else:
            self._stencils = [_stencil(planes, floor)] * len(planes)

    def apply(self, x: Array) -> Array:
        """Qx."""
        planes = self._planes(x)
        padded = np.zeros((x.shape[0] + 4, x.shape[1] + 4), np.float32)
        out = np.empty((len(planes), *x.shape), np.float32)
        for plane, stencil, result in zip(planes, self._stencils, out, strict=True):
            padded[2:-2, 2:-2] = plane
            apply_stencil(stencil, padded, result)
        if len(planes) == 1:
            return out[0]
        joined = np.empty(x.shape, np.complex64)
        joined.real, joined.imag = out
        return joined if self._phase is None else joined * self._phase

    def typical_diagonal(self) -> Array:
        """The Fourier diagonal of a convolution that resembles Q, for preconditioning."""
        stencil = self._stencils[0]
        sample = stencil[::3, :, ::3]
        centre = np.maximum(sample[:, 12:13], 1e-20)
        taps = (sample / centre).mean(axis=(0, 2)).reshape(5, 5) * np.exp(np.log(centre).mean())
        down, across = (np.exp(2j * np.pi * np.outer(np.fft.fftfreq(n), np.arange(-2, 3))) for n in stencil.shape[::2])
        # Unlike a matrix product, einsum wakes no BLAS threads to compete with the solver's own.
        return np.abs(np.einsum("ib,jb->ij", down @ taps, across).real)

    def _planes(self, x: Array) -> list[Array]:
        if self._phase is not None:
            x = x * self._phase.conj()
        return [x.real, x.imag] if np.iscomplexobj(x) else [x]


class PlaneModels:
    """A ``PatchModel`` for each plane that one or two ``axes`` span, in an array of any shape."""

    def __init__(self, pilot: Array, axes: Shape, floor: float, smooth_phase: bool = False) -> None:
        self._axes, self._last, self._ndim = axes, tuple(range(-len(axes), 0)), pilot.ndim
        self._plane = (1, *(pilot.shape[axis] for axis in axes))[-2:]
        self._models = in_parallel(
            lambda plane: PatchModel(plane, floor, smooth_phase), list(self._planes(pilot)), pilot.size
        )

    def apply(self, x: Array) -> Array:
        """Qx."""
        if x.shape == self._plane and len(self._axes) == 2:
            return self._models[0].apply(x)
        planes = np.stack([model.apply(plane) for model, plane in zip(self._models, self._planes(x), strict=True)])
        return np.moveaxis(planes.reshape(np.moveaxis(x, self._axes, self._last).shape), self._last, self._axes)

    def typical_diagonal(self) -> Array:
        """That of the middle plane, shaped to broadcast."""
        diagonal = self._models[len(self._models) // 2].typical_diagonal()
        others = [axis for axis in range(self._ndim) if axis not in self._axes]
        return np.expand_dims(diagonal.reshape(self._plane[-len(self._axes) :]), others)

    def _planes(self, x: Array) -> Array:
        return np.moveaxis(x, self._axes, self._last).reshape(-1, *self._plane)


def _stencil(planes: list[Array], floor: float) -> Array:
    rows, columns = planes[0].shape
    stencil = roomy_zeros((rows, 25, columns), np.float32)
    padded = roomy_zeros((len(planes), rows + 2 * _REACH, columns + 2 * _REACH), np.float32)
    padded[:] = np.pad(np.array(planes, np.float32), ((0, 0), (_REACH, _REACH), (_REACH, _REACH)), "symmetric")

    def add_band(start: int) -> None:
        for size, (width, own) in _MODELS.items():
            if size <= min(rows, columns):
                nearness = np.exp(-np.square(_OFFSETS).sum(axis=1) / (2 * width**2)).astype(np.float32)
                nearness[len(nearness) // 2] = own
                add_precisions(stencil, padded, size, _OFFSETS, nearness, _LIKENESS, floor, start, start + _BAND)

    # A patch writes to the rows below it too, so neighbouring bands of rows take turns.
    for turn in (0, _BAND):
        in_parallel(add_band, range(turn, rows, 2 * _BAND), rows * columns if columns > 16 else 0)
    stencil /= len(_MODELS)
    return stencil
