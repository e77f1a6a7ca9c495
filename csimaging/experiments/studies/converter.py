"""A signal with a sparse spectrum is rebuilt from samples taken far below the Nyquist rate."""

import numpy as np
from matplotlib.figure import Figure
from scipy import fft

from csimaging._typing import Array
from csimaging.experiments.designs import compressible_signal, sparse_signal
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.solve_counts import count_note, counted_solves, counts
from csimaging.experiments.studies.reporting.tables import Row
from csimaging.imaging import measure
from csimaging.operators.converter import ConverterMap, signed_bins
from csimaging.regression.estimators import gauss_dantzig
from csimaging.regression.fitting import Fit

SECTION = "2.2"
OUR_OWN = False

_P, _TONES, _DECAY = 4096, 20, 1.5
# Signals have unit power, so this is 26 dB down.
_SIGMA = 0.05
_CLAIMED_SAMPLES, _SMALL_LOSS = _P // 16, 0.01
_CASES = (("sparse", "random"), ("nearly sparse", "random"), ("sparse", "even"))


@counted_solves()
def run(quick: bool, seed: int) -> Findings:
    """Gauss-DS against the number of samples. Evenly spaced times, which alias, are the control."""
    rng = np.random.default_rng(seed)
    samples = (64, 128, 256, 512) if quick else (32, 64, 128, 256, 512, 1024)
    rows = [_row(*case, n, 5 if quick else 25, rng) for case in _CASES for n in samples]
    sparse, nearly, even = (row["median_error"] for row in rows if row["samples"] == _CLAIMED_SAMPLES)
    rate = f"1/{_P // _CLAIMED_SAMPLES} of the Nyquist rate"
    claims = [
        Claim(
            f"A sparse spectrum loses nearly nothing (under {_SMALL_LOSS:.0%} of its energy) far below Nyquist",
            f"the error is {sparse:.3%} of the energy at {rate}; with evenly spaced times, {even:.0%}",
            sparse < _SMALL_LOSS,
        ),
        Claim(
            "So does a nearly sparse spectrum",
            f"{nearly:.2%} at {rate}, where the k-th largest coefficient is 1/k^{_DECAY}",
            nearly < _SMALL_LOSS,
        ),
    ]
    example = _spectrum("sparse", rng)
    times, y, fit = _convert(example, "random", _CLAIMED_SAMPLES, rng)
    notes = (count_note([*rows, counts(fit.converged)]),)
    return Findings(rows, _draw(rows, example, times, y, fit.coef), claims, notes)


def _spectrum(kind: str, rng: np.random.Generator) -> Array:
    sizes = sparse_signal(_P, _TONES, seed=rng) if kind == "sparse" else compressible_signal(_P, _DECAY, seed=rng)
    return sizes * np.exp(2j * np.pi * rng.random(_P)) * (np.sqrt(_P) / np.linalg.norm(sizes))


def _convert(beta: Array, spacing: str, n: int, rng: np.random.Generator) -> tuple[Array, Array, Fit]:
    """The sampling times, the noisy samples, and the spectrum estimated from them."""
    times = np.sort(rng.choice(_P, n, replace=False)) if spacing == "random" else np.arange(0, _P, _P // n)
    X = ConverterMap(times, _P)
    y = measure(X, beta, _SIGMA, int(rng.integers(2**32)))
    return times, y, gauss_dantzig(X, y, sigma=_SIGMA, lam="universal", tol=1e-3)


def _row(kind: str, spacing: str, n: int, trials: int, rng: np.random.Generator) -> Row:
    errors, converged = [], []
    for _ in range(trials):
        beta = _spectrum(kind, rng)
        *_, fit = _convert(beta, spacing, n, rng)
        errors.append(np.sum(np.abs(fit.coef - beta) ** 2) / np.sum(np.abs(beta) ** 2))
        converged.append(fit.converged)
    settings = {"spectrum": kind, "times": spacing, "samples": n, "share_of_nyquist": n / _P, "sigma": _SIGMA}
    return settings | {"median_error": float(np.median(errors))} | counts(*converged)


def _draw(rows: list[Row], beta: Array, times: Array, y: Array, estimate: Array) -> Figure:
    figure, (signal, spectrum, error) = panels(f"A sub-Nyquist converter: {_TONES} tones among {_P} frequencies", 3)
    shown = np.arange(times[0], times[5] + 1)
    signal.plot(shown, fft.ifft(beta, norm="ortho").real[shown], color="silver", linewidth=3, label="truth")
    signal.plot(shown, fft.ifft(estimate, norm="ortho").real[shown], "C0", linewidth=0.8, label="Gauss-DS")
    signal.plot(times[:6], y[:6].real, "C3o", label="samples")
    signal.set(title="The signal, over six of its samples", xlabel="time, in Nyquist steps", ylabel="real part")
    frequencies, tones = signed_bins(_P) / _P, np.flatnonzero(beta)
    spectrum.plot(frequencies[tones], np.abs(beta[tones]), "o", color="grey", fillstyle="none", label="truth")
    spectrum.vlines(frequencies[estimate != 0], 0, np.abs(estimate[estimate != 0]), "C0", label="Gauss-DS")
    spectrum.set(title=f"Its spectrum, from {len(times)} samples", xlabel="cycles per Nyquist step", ylabel="|β|")
    for axes in (signal, spectrum):
        axes.margins(y=0.2)
        axes.legend(ncols=3, loc="upper center", fontsize="small")
    spectrum.set_ylim(bottom=0)
    for case in _CASES:
        curve = [(r["share_of_nyquist"], r["median_error"]) for r in rows if (r["spectrum"], r["times"]) == case]
        error.loglog(*zip(*curve, strict=True), "o-", label=f"{case[0]}, {case[1]} times")
    error.axhline(_SIGMA**2, color="black", linestyle="--", label="noise in one sample")
    samples = sorted({row["samples"] for row in rows})
    error.set_xticks([n / _P for n in samples], [f"1/{_P // n}" for n in samples])
    error.set_xticks([], minor=True)
    error.set(title="Random times are what make it work", xlabel="share of the Nyquist rate", ylabel="‖ŝ − s‖² / ‖s‖²")
    error.legend(fontsize="small", loc="lower left")
    return figure
