"""Fills the gaps at the centre of k-space, for scans with no calibration region.

A small image and smooth sensitivities are fitted together by regularised Gauss-Newton steps, as in nonlinear
inversion (Uecker and others, Magnetic Resonance in Medicine 60, 2008).
"""

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.instruments.mri.coils.calibration import WIDTH, centre
from csimaging.solvers.krylov import conjugate_gradients

_NEWTON_STEPS, _INNER_STEPS = 16, 25
# A sensitivity's Fourier coefficient at k cycles across the picture is damped by (1 + k² / _SMOOTHNESS)^_DECAY.
_SMOOTHNESS, _DECAY = 40.0, 3.0


def completed_centre(kspace: Array, mask: Array) -> Array:
    """The central block of (coil, row, column) k-space, with every sample that the mask lacks predicted."""
    block = centre(mask.shape, (2 * WIDTH, 2 * WIDTH))
    known, measured = fft.ifftshift(mask[block]), fft.ifftshift(kspace[:, *block], axes=(1, 2))
    measured = (measured * (50 / (float(np.abs(measured).max()) or 1))).astype(np.complex64)
    down, across = (fft.fftfreq(n, 1 / n) ** 2 for n in known.shape)
    damping = ((1 + (down[:, None] + across) / _SMOOTHNESS) ** -_DECAY).astype(np.float32)
    # The image, and then each coil's Fourier coefficients before damping.
    unknowns = np.zeros((1 + len(measured), *known.shape), np.complex64)
    unknowns[0] = 1
    for step in range(_NEWTON_STEPS):
        unknowns += _newton_step(unknowns, measured, known, damping, 0.5**step)
    predicted = _fft(unknowns[0] * _ifft(damping * unknowns[1:]))
    filled = fft.fftshift(np.where(known, measured, predicted), axes=(1, 2))
    return filled[:, *centre(known.shape, (WIDTH, WIDTH))]


def _newton_step(unknowns: Array, measured: Array, known: Array, damping: Array, weight: float) -> Array:
    image, maps = unknowns[0], _ifft(damping * unknowns[1:])

    def back(kspace: Array) -> Array:
        coils = _ifft(known * kspace)
        return np.concatenate([(maps.conj() * coils).sum(axis=0)[None], damping * _fft(image.conj() * coils)])

    def curvature(step: Array) -> Array:
        return back(_fft(step[0] * maps + image * _ifft(damping * step[1:]))) + weight * step

    return conjugate_gradients(curvature, back(measured - _fft(image * maps)) - weight * unknowns, steps=_INNER_STEPS)


def _fft(x: Array) -> Array:
    return fft.fft2(x, norm="ortho")


def _ifft(x: Array) -> Array:
    return fft.ifft2(x, norm="ortho")
