"""In [I F] the Dirac comb cannot be identified, yet random supports of n/5 are recovered."""

from math import isqrt

import numpy as np
from matplotlib.figure import Figure

from csimaging._typing import Array
from csimaging.experiments.designs import sparse_signal
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.solve_counts import count_note, counted_solves, counts
from csimaging.experiments.studies.reporting.tables import Row
from csimaging.imaging import measure
from csimaging.operators.spikes_sinusoids import SpikesAndSinusoidsMap
from csimaging.regression.estimators import dantzig

SECTION = "2.1"
OUR_OWN = False

_N = 256
_SIGMA = 0.05
_CLAIMED_SHARE = 0.2
_EXACT, _MAJORITY = 1e-4, 0.9


@counted_solves()
def run(quick: bool, seed: int) -> Findings:
    """The comb, and then random supports of growing size, with and without noise."""
    rng, X = np.random.default_rng(seed), SpikesAndSinusoidsMap(_N)
    combs = np.zeros((2, 2, _N), complex)
    combs[0, 0, :: isqrt(_N)] = combs[1, 1, :: isqrt(_N)] = 1
    comb_rows = [_comb_row(X, comb, name) for comb, name in zip(combs, ("spikes", "sinusoids"), strict=True)]
    shares = (0.1, 0.2, 0.4, 0.5, 0.7) if quick else (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
    random_rows = [
        _random_row(X, round(share * _N), sigma, 10 if quick else 40, rng) for sigma in (0, _SIGMA) for share in shares
    ]
    exact, noisy = (row for row in random_rows if row["nonzeros"] == round(_CLAIMED_SHARE * _N))
    difference = float(np.linalg.norm(X.forward(combs[0]) - X.forward(combs[1])))
    errors = [row["median_error"] for row in comb_rows]
    claims = [
        Claim(
            "Some β with only √n non-zeros cannot be identified",
            f"combs of {isqrt(_N)} spikes and of {isqrt(_N)} sinusoids give data {difference:.0e} apart; "
            f"DS has relative errors {errors[0]:.2f} and {errors[1]:.2f}",
            difference < 1e-10 and max(errors) > 0.5,
        ),
        Claim(
            f"Without noise, nearly all ({_MAJORITY:.0%}) random β with n/5 non-zeros are recovered exactly",
            f"{exact['recovered']:.0%} of {exact['solves']} with {exact['nonzeros']} non-zeros, n = {_N}",
            exact["recovered"] >= _MAJORITY,
        ),
        Claim(
            f"With noise, DS still finds the components of nearly all ({_MAJORITY:.0%}) of them",
            f"its {noisy['nonzeros']} largest entries are the true ones in {noisy['recovered']:.0%} at σ = {_SIGMA}; "
            f"median relative error {noisy['median_error']:.2f}",
            noisy["recovered"] >= _MAJORITY,
        ),
    ]
    rows = comb_rows + random_rows
    return Findings(rows, _draw(X, combs, random_rows), claims, (count_note(rows),))


def _comb_row(X: SpikesAndSinusoidsMap, comb: Array, name: str) -> Row:
    return _row(f"comb of {name}", isqrt(_N), 0.0, [_trial(X, comb.ravel(), 0.0, 0)])


def _random_row(X: SpikesAndSinusoidsMap, nonzeros: int, sigma: float, trials: int, rng: np.random.Generator) -> Row:
    outcomes = []
    for _ in range(trials):
        beta = sparse_signal(2 * _N, nonzeros, seed=rng) * np.exp(2j * np.pi * rng.random(2 * _N))
        outcomes.append(_trial(X, beta, sigma, int(rng.integers(2**32))))
    return _row("random", nonzeros, sigma, outcomes)


def _trial(X: SpikesAndSinusoidsMap, beta: Array, sigma: float, seed: int) -> tuple[float, bool, bool]:
    """The relative error, whether β counts as recovered, and whether the solve converged."""
    fit = dantzig(X, measure(X, beta, sigma, seed), sigma=sigma, lam="universal", solver="first-order")
    error = float(np.linalg.norm(fit.coef - beta) / np.linalg.norm(beta))
    sizes = np.abs(fit.coef)
    recovered = sizes[beta != 0].min() > sizes[beta == 0].max() if sigma else error < _EXACT
    return error, bool(recovered), fit.converged


def _row(support: str, nonzeros: int, sigma: float, outcomes: list[tuple[float, bool, bool]]) -> Row:
    errors, recovered, converged = zip(*outcomes, strict=True)
    scores = {"recovered": float(np.mean(recovered)), "median_error": float(np.median(errors))}
    return {"support": support, "n": _N, "nonzeros": nonzeros, "sigma": float(sigma)} | scores | counts(*converged)


def _draw(X: SpikesAndSinusoidsMap, combs: Array, rows: list[Row]) -> Figure:
    figure, (coefficients, data, recovery) = panels(f"Spikes and sinusoids: X = [I F], n = {_N}", 3)
    for comb, name, colour, marker in zip(combs, ("spikes", "sinusoids"), ("C0", "C1"), "ox", strict=True):
        label = f"{isqrt(_N)} {name}"
        coefficients.vlines(np.flatnonzero(comb), 0, 1, colour, label=label)
        data.plot(X.forward(comb).real, colour + marker, markersize=6, fillstyle="none", label=label)
    coefficients.set(title="Two different combs β …", xlabel="column: I, then F", ylabel="β", ylim=(0, 1.3))
    data.set(title="… give the same data", xlabel="sample", ylabel="Xβ", ylim=(-0.05, 1.3))
    for sigma, label in ((0, "σ = 0: exactly"), (_SIGMA, f"σ = {_SIGMA}: the support")):
        curve = [(row["nonzeros"] / _N, row["recovered"]) for row in rows if row["sigma"] == sigma]
        recovery.plot(*zip(*curve, strict=True), "C4x--" if sigma else "C2o-", label=label)
    recovery.axvline(isqrt(_N) / _N, color="grey", linestyle=":", label="√n: the comb")
    recovery.axvline(_CLAIMED_SHARE, color="black", linestyle="--", label="n/5: the paper")
    recovery.set(title="Random supports are recovered", xlabel="non-zeros / n", ylabel="share recovered by DS")
    coefficients.legend(ncols=2, loc="upper center")
    data.legend(ncols=2, loc="upper center")
    recovery.legend(loc="upper right", fontsize="small")
    recovery.set(xlim=(0, 1.1), xticks=np.linspace(0, 1, 6))
    return figure
