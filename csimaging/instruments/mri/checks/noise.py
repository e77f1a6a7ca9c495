"""The noise that the data themselves show, and whether a noise scan agrees with it."""

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.coils.mixing import mix, whitening

_FEWEST_SAMPLES = 200
# A noise scan may be off by this factor; or by the second, if signal may reach the edge of k-space.
_TOLERANCE, _TOLERANCE_UNDER_SIGNAL = 2, 30


def edge_sigma(samples: Array, acquisition: Acquisition, band: tuple[float, float] = (0.9, 1)) -> float:
    """A bound on σ, from the samples between these quantiles of the distance from the centre."""
    outer = np.abs(samples[..., _in_band(acquisition, band)])
    # The median modulus of complex Gaussian noise is σ √ln 2.
    return float(np.sqrt(np.mean(np.median(outer, axis=-1).astype(np.float64) ** 2) / np.log(2)))


def checked_sigma(acquisition: Acquisition) -> tuple[float | None, str]:
    """The noise scan's σ, or None if the data contradict it; and a note that says which."""
    assert acquisition.noise_covariance is not None
    mixture, sigma = whitening(np.atleast_2d(acquisition.noise_covariance))
    samples = mix(mixture, np.atleast_2d(acquisition.measurements))
    if samples.shape[1] >= _FEWEST_SAMPLES and (edge := edge_sigma(samples, acquisition)) > 0:
        # Signal falls towards the edge, and noise does not.
        is_flat = edge_sigma(samples, acquisition, (0.5, 0.7)) < 1.2 * edge
        most = sigma * (_TOLERANCE if is_flat else _TOLERANCE_UNDER_SIGNAL)
        if edge < sigma / _TOLERANCE or (edge > most and _quietest(samples, acquisition) > most):
            return None, (
                f"the noise scan gives sigma {sigma:.3g}, but the data show about {edge:.3g}, "
                "so sigma is estimated from the data"
            )
    return sigma, "sigma is from the noise scan"


def scaled_samples(acquisition: Acquisition) -> Array:
    """The samples, (coil, point), in units in which their squares neither overflow nor vanish."""
    samples = np.atleast_2d(acquisition.measurements)
    peak = max(np.abs(samples.real).max(initial=0), np.abs(samples.imag).max(initial=0))
    samples = samples if 1e-6 < peak < 1e6 or not peak else samples / peak
    return samples.astype(np.complex64, copy=False)


def radii(acquisition: Acquisition) -> Array:
    """How far each sample lies from the centre of k-space, in cycles per pixel."""
    if acquisition.trajectory is not None:
        return np.hypot.reduce(acquisition.trajectory.reshape(-1, len(acquisition.shape)), axis=-1)
    squares = sum(np.ix_(*((np.arange(length) / length - 0.5) ** 2 for length in acquisition.shape)))
    return np.sqrt(np.asarray(squares)[acquisition.mask])


def _in_band(acquisition: Acquisition, band: tuple[float, float]) -> Array:
    radius = radii(acquisition)
    low, high = np.quantile(radius, band)
    return np.asarray((low <= radius) & (radius <= high))


def _quietest(samples: Array, acquisition: Acquisition) -> float:
    """The level where signal is least: in the coils' weakest mixture, or in the background of the projections."""
    outer = samples[:, _in_band(acquisition, (0.7, 1))].astype(np.complex128)
    variances = [np.linalg.eigvalsh(outer @ outer.conj().T)[0] / outer.shape[1]]
    if acquisition.mask is not None:
        kspace = np.zeros((len(samples), *acquisition.shape), samples.dtype)
        kspace[:, acquisition.mask] = samples
        if len((whole := kspace[:, acquisition.mask.all(axis=1)])[0]):
            energy = (np.abs(fft.ifft(whole, norm="ortho")) ** 2).mean(axis=0)
            variances.append(np.quantile(np.median(energy, axis=0), 0.1))
    return float(np.sqrt(max(min(variances), 0)))
