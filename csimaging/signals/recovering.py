"""A signal with a sparse spectrum from a few samples, and a recording split into spikes and sinusoids."""

from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from csimaging._arguments import check_amount, check_effort
from csimaging._typing import Array, Progress
from csimaging.errors import InputError
from csimaging.operators.base import LinearMap
from csimaging.operators.converter import ConverterMap, signed_bins
from csimaging.operators.spikes_sinusoids import SpikesAndSinusoidsMap
from csimaging.regression import estimators
from csimaging.signals.grid import Sampled, place
from csimaging.signals.result import SignalFit
from csimaging.signals.tones import NO_TONES, Tones, between_bins
from csimaging.tuning.lam_rules import check_lam

_ESTIMATORS: dict[str, Any] = {
    "auto": estimators.gauss_dantzig,
    "ds": estimators.dantzig,
    "gauss-ds": estimators.gauss_dantzig,
    "lasso": estimators.lasso,
    "gauss-lasso": estimators.gauss_lasso,
}
# Tones are fitted to about this share of the signal's size, so what they leave below it is not signal.
_TONE_ROUNDING = 1e-9


def spectrum(
    samples: ArrayLike,
    times: ArrayLike | None = None,
    *,
    length: int | None = None,
    rate: float | None = None,
    start: float = 0.0,
    method: str = "auto",
    sigma: float | None = None,
    lam: float | str = "monte-carlo",
    tol: float | None = None,
    max_iter: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> SignalFit:
    """Recover a 1-D signal with a sparse spectrum from a few noisy samples, far below the Nyquist rate.

    The signal is ``s(t) = Σₖ βₖ exp(2πikt/p) / √p`` with few non-zero β. Sample it at random times, as evenly spaced
    ones alias.

    Args:
        samples: The n values, real or complex. NaN marks a gap.
        times: When each was taken, on the grid or off it: in grid steps, or in seconds if there is a ``rate``. By
            default the samples are one step apart.
        length: p, the number of grid points, at most 4,194,304. By default the grid ends at the last sample.
        rate: Grid points a second. Frequencies below half of it are recovered.
        start: The time of the first grid point, in the units of ``times``.
        method: ``"ds"``, ``"gauss-ds"``, ``"lasso"`` or ``"gauss-lasso"``, which keep to the DFT's frequencies; or
            ``"auto"``, which first fits any tones between those frequencies and leaves the rest to ``"gauss-ds"``.
        sigma: The noise level, in the units of the samples. By default it is estimated.
        lam: λ, in noise levels: a number, ``"monte-carlo"``, ``"universal"`` or ``"cv"``, as in ``dantzig``.
        tol: The bound on the relative duality gap and constraint violation, 1e-6 by default.
        max_iter: The most rounds of the working-set solver (200 by default), or steps of the first-order one (100,000).
        seed: Seeds the Monte Carlo λ and the folds.
        progress: Called with the name of the running stage and the share of it that is done, from 0 to 1.

    Returns:
        The signal at every grid point, with its spectrum and its tones.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> times = np.random.default_rng(0).uniform(0, 0.99, 30)
        >>> result = cs.spectrum(np.cos(2 * np.pi * 41 * times), times, rate=100, length=100, sigma=0.01)
        >>> result.signal.shape, result.tones["frequency"].round(3).tolist()
        ((100,), [41.0])
    """
    sampled = place(samples, times, length, rate, start)
    options = {"lam": lam, "tol": tol, "max_iter": max_iter, "seed": seed, "progress": progress}
    return _recover(sampled, ConverterMap(sampled.steps, sampled.length), method, sigma, options, spikes=False)


def split(
    signal: ArrayLike,
    *,
    rate: float | None = None,
    start: float = 0.0,
    method: str = "auto",
    sigma: float | None = None,
    lam: float | str = "monte-carlo",
    tol: float | None = None,
    max_iter: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> SignalFit:
    """Split an evenly sampled recording into spikes and sinusoids, and fill its gaps.

    Args:
        signal: The 1-D recording, real or complex. NaN marks a gap.
        rate: Samples a second. Without it, times are in samples and frequencies in cycles per sample.
        start: The time of the first sample.
        method: ``"ds"``, ``"gauss-ds"``, ``"lasso"`` or ``"gauss-lasso"``, which keep to the DFT's frequencies; or
            ``"auto"``, which first fits any tones between those frequencies and leaves the rest to ``"gauss-ds"``.
        sigma: The noise level, in the units of the samples. By default it is estimated.
        lam: λ, in noise levels: a number, ``"monte-carlo"``, ``"universal"`` or ``"cv"``, as in ``dantzig``.
        tol: The bound on the relative duality gap and constraint violation, 1e-6 by default.
        max_iter: The most rounds of the working-set solver (200 by default), or steps of the first-order one (100,000).
        seed: Seeds the Monte Carlo λ and the folds.
        progress: Called with the name of the running stage and the share of it that is done, from 0 to 1.

    Returns:
        The denoised signal, with its components in ``parts["spikes"]`` and ``parts["sinusoids"]``.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> signal = np.cos(2 * np.pi * 5 * np.arange(64) / 64)
        >>> signal[20] += 3
        >>> np.flatnonzero(cs.split(signal, sigma=0.01).parts["spikes"]).tolist()
        [20]
    """
    sampled = place(signal, None, None, rate, start)
    mask = np.zeros(sampled.length, bool)
    mask[sampled.steps.astype(np.intp)] = True
    options = {"lam": lam, "tol": tol, "max_iter": max_iter, "seed": seed, "progress": progress}
    return _recover(sampled, SpikesAndSinusoidsMap(sampled.length, mask), method, sigma, options, spikes=True)


def _recover(
    sampled: Sampled, X: LinearMap, method: str, sigma: float | None, options: dict[str, Any], *, spikes: bool
) -> SignalFit:
    if not isinstance(method, str) or method not in _ESTIMATORS:
        raise InputError(f"method must be one of {', '.join(_ESTIMATORS)}, not {method!r}")
    sigma = None if sigma is None else check_amount("sigma", sigma)
    check_lam(options["lam"])
    check_effort(options["tol"], options["max_iter"], options["seed"])
    y, length, notes = sampled.values, sampled.length, sampled.notes
    real, steps = not np.iscomplexobj(y), np.arange(length)

    def like_samples(values: Array) -> Array:
        return values.real.copy() if real else values

    # Beside a huge constant, the rest of the signal would fall within the tolerance of the solver.
    offset = y.mean() if method == "auto" and abs(y.mean()) > 100 * y.std() else 0
    y, between = y - offset, NO_TONES
    if method == "auto":
        between = between_bins(y, sampled.steps, length, spikes=spikes, progress=options["progress"])
    rest = y - like_samples(between.at(sampled.steps))
    if count := len(between.frequencies):
        notes += (f"tones between the DFT's frequencies: {count}, fitted first; the certificate is for the rest",)
        rest[np.abs(rest) < _TONE_ROUNDING * np.abs(y).max()] = 0
    fit = _ESTIMATORS[method](X, rest, sigma=sigma, **options)

    # The F of [I F] turns the other way from the converter's sinusoids.
    coef = fit.coef[length:][-steps] if spikes else fit.coef
    coef = coef + offset * sqrt(length) * (steps == 0)
    if real:
        coef = (coef + coef[-steps].conj()) / 2
    smooth = like_samples(between.at(steps))
    sinusoids = smooth + like_samples(fft.ifft(coef, norm="ortho"))
    parts = {"spikes": like_samples(fit.coef[:length]), "sinusoids": sinusoids} if spikes else {}
    return SignalFit(
        times=sampled.time_of(steps),
        signal=sinusoids + parts["spikes"] if spikes else sinusoids,
        frequencies=signed_bins(length) * (sampled.rate or 1) / length,
        spectrum=coef + fft.fft(smooth, norm="ortho"),
        tones=_tone_table(coef, between, sampled.rate or 1, real=real),
        parts=parts,
        sample_times=sampled.time_of(sampled.steps),
        samples=sampled.values,
        rate=sampled.rate,
        method=method,
        fit=fit,
        notes=notes,
    )


def _tone_table(coef: Array, between: Tones, rate: float, *, real: bool) -> Array:
    """Every tone, on the grid or between. In a real signal, a pair of coefficients is one cosine."""
    length = len(coef)
    index = np.flatnonzero(coef[: length // 2 + 1] if real else coef)
    bins = index if real else signed_bins(length)[index]
    is_pair = real & (2 * index % length != 0)
    amplitudes = np.concatenate([coef[index] * (1 + is_pair) / sqrt(length), between.amplitudes])
    table = np.empty(len(amplitudes), [("frequency", float), ("amplitude", float), ("phase", float)])
    table["frequency"] = np.concatenate([bins * rate / length, between.frequencies * rate])
    table["amplitude"], table["phase"] = np.abs(amplitudes), np.angle(amplitudes)
    return table[np.argsort(-table["amplitude"], kind="stable")]
