"""The structured low-rank refit, which fills in the coils' k-space without going through their maps."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isqrt

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.base import Refit, Solve
from csimaging.imaging.refits.window_model import WINDOW, WindowModel
from csimaging.operators.base import CoilImages
from csimaging.operators.convolution import blurred
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft
from csimaging.solvers.krylov import conjugate_gradients

_ROUNDS, _STEPS = 3, 15
# Directions weaker than this many σ count as empty. Without noise, σ is taken as this share of the peak.
_LEVEL, _LEAST_NOISE = 3.0, 1e-4
_LEAST_PULL, _MOST_PULL, _TYPICAL_PENALTY = 0.01, 10.0, 0.3
# The model grows with the square of the coils, so beyond these only their strongest mixtures are refitted.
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

    def apply(self, solve: Solve, x: Array) -> Array:
        start = restored_coils(solve.problem, x)
        *_, change = changes(solve, start, required_coils(solve.problem).mask)
        return required_coils(solve.problem).merge(start + (self.blend or 1.0) * change)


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


def changes(solve: Solve, start: Array, mask: Array) -> Iterator[Array]:
    """What has been added to these restored coil images after each round. Each round learns its model anew."""
    missing = ~fft.ifftshift(mask)
    noise = max(solve.sigma / solve.problem.scale, _LEAST_NOISE * float(np.abs(start).max())) or 1.0
    mixtures = _strongest_mixtures(start)
    # In units of the noise, single precision holds any scan.
    first = coils = (np.tensordot(mixtures.conj().T, start, 1) / noise).astype(np.complex64)
    for done in range(_ROUNDS):
        if solve.progress:
            solve.progress("refit", done / _ROUNDS)
        coils = coils + _step(coils, missing)
        yield np.tensordot(noise * mixtures, coils - first, 1)


def _strongest_mixtures(coils: Array) -> Array:
    """Orthonormal columns, (coil, mixture)."""
    count = max(min(_MOST_COILS, isqrt(_MOST_ENTRIES // coils[0].size) // 2), 1)
    if len(coils) <= count:
        return np.eye(len(coils))
    flat = coils.reshape(len(coils), -1)
    return np.linalg.eigh(flat @ flat.conj().T)[1][:, -count:]


def _step(coils: Array, missing: Array) -> Array:
    """The change of the missing samples that minimises the model's penalty plus a pull towards no change."""
    model = WindowModel(coils, _LEVEL)
    # Where k-space has sunk into the noise, its neighbours say less of a sample than the picture before did.
    power = blurred(np.square(np.abs(fft.fft2(coils, norm="ortho")), dtype=np.float64).sum(axis=0), 2.0)
    pull = (1 / np.maximum(power, 1 / _MOST_PULL) + _LEAST_PULL).astype(np.float32)

    def slope(images: Array) -> Array:
        return missing * fft.fft2(model.apply(images), norm="ortho", overwrite_x=True)

    change = conjugate_gradients(
        lambda kspace: slope(fft.ifft2(kspace, norm="ortho")) + pull * kspace,
        -slope(coils),
        steps=_STEPS,
        precondition=lambda kspace: kspace / (pull + _TYPICAL_PENALTY),
    )
    return fft.ifft2(change, norm="ortho")
