"""The structured low-rank refit, which fills in the coils' k-space without going through their maps."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isqrt

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.base import Context, Refit
from csimaging.imaging.refits.window_model import WINDOW, WindowModel
from csimaging.operators.base import CoilImages
from csimaging.operators.convolution import blurred
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft
from csimaging.solvers.krylov import conjugate_gradients

_ROUNDS, _STEPS = 3, 15
# Directions weaker than this many σ count as empty. Without noise, σ is taken as this share of the peak.
_LEVEL, _LEAST_NOISE = 3.0, 1e-4
_LEAST_RIDGE, _MOST_RIDGE, _TYPICAL_PENALTY = 0.01, 10.0, 0.3
# The model grows with the square of the coils, so beyond these only the strongest virtual coils are refitted.
_MOST_COILS, _MOST_ENTRIES = 16, 2**25


@dataclass(frozen=True)
class StructuredRefit(Refit):
    """The measured samples are put back, and the others go ``blend`` of the way to what a ``WindowModel`` predicts."""

    blend: float | None = None
    name, steps, restores = "structured", ("structured low-rank refit",), True

    def is_open(self) -> bool:
        return self.blend is None

    def keyword(self) -> object:
        return self.name if self.blend is None else f"{self.name}@{self.blend:g}"

    def apply(self, context: Context, x: Array) -> Array:
        start = restored_coils(context.problem, x)
        *_, change = changes(context, start, required_coils(context.problem).mask)
        return required_coils(context.problem).merge(start + (self.blend or 1.0) * change)


def plane_coils(problem: Problem) -> CoilImages | None:
    """The operator's coil images, if this refit can work on them."""
    coils = problem.A.coil_images()
    return coils if coils and coils.mask.ndim == 2 and min(coils.mask.shape) >= 3 * WINDOW else None


def required_coils(problem: Problem) -> CoilImages:
    """The same, or an error."""
    if (coils := plane_coils(problem)) is None:
        raise InputError(
            f"the refit structured needs one plane of Cartesian k-space, at least {3 * WINDOW} samples a side, "
            "and domain complex or smooth-phase"
        )
    return coils


def restored_coils(problem: Problem, x: Array) -> Array:
    """The coil images of a scaled x, with the measured samples put back."""
    coils = required_coils(problem)
    kspace = centred_fft(coils.spread(x.astype(problem.y.dtype)))
    kspace[:, coils.mask] = problem.y.reshape(len(kspace), -1) / problem.scale
    return centred_ifft(kspace)


def changes(context: Context, start: Array, mask: Array) -> Iterator[Array]:
    """What has been added to these restored coil images after each round. Each round learns its model anew."""
    missing = ~fft.ifftshift(mask)
    noise = max(context.sigma / context.problem.scale, _LEAST_NOISE * float(np.abs(start).max())) or 1.0
    virtual = _virtual_coils(start)
    # In units of the noise, single precision holds any scan.
    first = coils = (np.tensordot(virtual.conj().T, start, 1) / noise).astype(np.complex64)
    for done in range(_ROUNDS):
        context.report(done / _ROUNDS)
        coils = coils + _step(coils, missing)
        yield np.tensordot(noise * virtual, coils - first, 1)


def _virtual_coils(coils: Array) -> Array:
    """Orthonormal columns, (coil, virtual coil)."""
    count = max(min(_MOST_COILS, isqrt(_MOST_ENTRIES // coils[0].size) // 2), 1)
    if len(coils) <= count:
        return np.eye(len(coils))
    flat = coils.reshape(len(coils), -1)
    return np.linalg.eigh(flat @ flat.conj().T)[1][:, -count:]


def _step(coils: Array, missing: Array) -> Array:
    """The change of the missing samples that minimises the model's penalty plus a ridge on the change."""
    model = WindowModel(coils, _LEVEL)
    # Where k-space has sunk into the noise, its neighbours say less of a sample than the picture before did.
    power = blurred(np.square(np.abs(fft.fft2(coils, norm="ortho")), dtype=np.float64).sum(axis=0), 2.0)
    ridge = (1 / np.maximum(power, 1 / _MOST_RIDGE) + _LEAST_RIDGE).astype(np.float32)

    def slope(images: Array) -> Array:
        return missing * fft.fft2(model.apply(images), norm="ortho", overwrite_x=True)

    change = conjugate_gradients(
        lambda kspace: slope(fft.ifft2(kspace, norm="ortho")) + ridge * kspace,
        -slope(coils),
        steps=_STEPS,
        precondition=lambda kspace: kspace / (ridge + _TYPICAL_PENALTY),
    )
    return fft.ifft2(change, norm="ortho")
