"""Three rules for λ, with σ known and estimated."""

from itertools import product
from math import log, sqrt

import numpy as np
from matplotlib.figure import Figure

from csimaging._typing import Array
from csimaging.experiments.designs import gaussian_design, oracle_risk, sparse_signal
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.solve_counts import convergence_note, counted_solves
from csimaging.experiments.studies.reporting.tables import Row, median, span, values
from csimaging.regression.estimators import dantzig, gauss_dantzig

SECTION = "2.3, 4.1"
OUR_OWN = False

_N, _P, _NONZEROS = 72, 256, 8
_SIGMA = sqrt(_NONZEROS / _N) / 3
_UNIVERSAL = sqrt(2 * log(_P))
_RULES = {"universal": "√(2 log p)", "monte-carlo": "Monte Carlo", "cv": "cross-validation"}
_METHODS = {"DS": dantzig, "Gauss-DS": gauss_dantzig}
_KNOWLEDGE = {"known": _SIGMA, "estimated": None}
_CORRELATIONS = (0.0, 0.9, 0.99)
_DRAWS = 4000


def run(quick: bool, seed: int) -> Findings:
    """The error under each rule, and the distribution of ‖Xᵀz‖∞ that two of the rules stand for."""
    rng = np.random.default_rng(seed)
    maxima = {
        correlation: np.abs(rng.standard_normal((_DRAWS, _N)) @ correlated_design(_N, _P, correlation, rng)).max(axis=1)
        for correlation in _CORRELATIONS
    }
    trials = 10 if quick else 100
    with counted_solves():
        rows = [row for trial in range(trials) for row in _trial(trial, rng)]
    low, middle, high = np.quantile(_sigma_ratios(rows), [0.1, 0.5, 0.9])
    costs = [
        median(rows, "rho2", method=method, rule=rule, noise="estimated") / _rho2(rows, rule, method)
        for method, rule in product(_METHODS, _RULES)
    ]
    notes = (
        f"The paper gives no figure for estimating σ. Here the estimate is {middle:.2f} σ in the median ({low:.2f} to "
        f"{high:.2f} in 80% of {trials} trials), and multiplies the median ρ² by {span(costs)}.",
        convergence_note(rows),
    )
    return Findings(rows, _figure(rows, maxima), _claims(rows, maxima), notes)


def correlated_design(n: int, p: int, correlation: float, rng: np.random.Generator) -> Array:
    """Unit Gaussian columns, of which two that are k apart have about the correlation to the power k."""
    X = gaussian_design(n, p, seed=rng)
    for column in range(1, p):
        X[:, column] = correlation * X[:, column - 1] + sqrt(1 - correlation**2) * X[:, column]
    return X / np.linalg.norm(X, axis=0)


def _trial(trial: int, rng: np.random.Generator) -> list[Row]:
    X, beta = gaussian_design(_N, _P, seed=rng), sparse_signal(_P, _NONZEROS, seed=rng)
    y = X @ beta + _SIGMA * rng.standard_normal(_N)
    risk, seed = _SIGMA**2 + oracle_risk(beta, _SIGMA), int(rng.integers(2**31))
    rows = []
    for method, rule, noise in product(_METHODS, _RULES, _KNOWLEDGE):
        fit = _METHODS[method](X, y, sigma=_KNOWLEDGE[noise], lam=rule, seed=seed)
        case = {"trial": trial, "method": method, "rule": rule, "noise": noise}
        score = {"rho2": float(np.sum((fit.coef - beta) ** 2)) / risk, "converged": fit.converged}
        rows.append(case | {"lam": fit.lam, "sigma_ratio": fit.sigma / _SIGMA} | score)
    return rows


def _rho2(rows: list[Row], rule: str, method: str = "DS") -> float:
    return median(rows, "rho2", method=method, rule=rule, noise="known")


def _sigma_ratios(rows: list[Row]) -> Array:
    return values(rows, "sigma_ratio", method="DS", rule="universal", noise="estimated")


def _claims(rows: list[Row], maxima: dict[float, Array]) -> list[Claim]:
    coverage = [float(np.mean(draws <= _UNIVERSAL)) for draws in maxima.values()]
    simulated = median(rows, "lam", rule="monte-carlo")
    least = float(np.quantile(maxima[_CORRELATIONS[-1]], 0.75)) ** 2
    validated = [_rho2(rows, "cv", method) / _rho2(rows, "monte-carlo", method) for method in _METHODS]
    return [
        Claim(
            "λ = √(2 log p) keeps the true β feasible with high probability (test: 75% or more, for every X)",
            f"in {min(coverage):.0%} to {max(coverage):.0%} of draws",
            min(coverage) >= 0.75,
        ),
        Claim(
            "√(2 log p) is too conservative (test: Monte Carlo gives a smaller λ, and DS a smaller error)",
            f"λ {simulated:.2f} against {_UNIVERSAL:.2f}, and ρ² {_rho2(rows, 'monte-carlo'):.1f} against "
            f"{_rho2(rows, 'universal'):.1f}; β is then feasible in {np.mean(maxima[0.0] <= simulated):.0%} of draws",
            simulated < _UNIVERSAL and _rho2(rows, "monte-carlo") < _rho2(rows, "universal"),
        ),
        Claim(
            f"λ² can be below log p (test: at 75% feasibility, with neighbours correlated by {_CORRELATIONS[-1]})",
            f"λ² = {least:.2f}, and log p = {log(_P):.2f}",
            least < log(_P),
        ),
        Claim(
            "cross-validation is a sensible rule too (test: at most twice the squared error of Monte Carlo)",
            f"{validated[0]:.2f} times for DS, and {validated[1]:.2f} times for Gauss-DS",
            max(validated) <= 2,
        ),
    ]


def _figure(rows: list[Row], maxima: dict[float, Array]) -> Figure:
    figure, axes = panels(f"Choosing λ: Gaussian X of {_N} × {_P}, {_NONZEROS} non-zeros", 4, columns=2)
    for correlation, draws in maxima.items():
        axes[0].ecdf(draws, label=f"correlation {correlation:g}")
    axes[0].axvline(_UNIVERSAL, color="k", linestyle="--", label=_RULES["universal"])
    axes[0].axhline(0.5, color="k", linestyle=":", label="Monte Carlo's level")
    axes[0].set(title="Correlated neighbours need a smaller λ", xlabel="λ", ylabel="chance that the true β is feasible")
    axes[0].legend(fontsize="small", loc="upper left")
    axes[1].hist(_sigma_ratios(rows), bins=12, color="C1")
    axes[1].axvline(1, color="k")
    axes[1].set(title="σ estimated from X and y", xlabel="estimate over true σ", ylabel="trials")
    for panel, method in zip(axes[2:], _METHODS, strict=True):
        for side, noise in enumerate(_KNOWLEDGE):
            panel.boxplot(
                [values(rows, "rho2", method=method, rule=rule, noise=noise) for rule in _RULES],
                positions=np.arange(len(_RULES)) + 0.36 * side - 0.18,
                widths=0.3,
                patch_artist=True,
                boxprops={"facecolor": f"C{side}"},
                medianprops={"color": "k"},
                label=f"σ {noise}",
            )
        lams = [median(rows, "lam", method=method, rule=rule, noise="known") for rule in _RULES]
        labels = [f"{name}\nλ ≈ {lam:.2f}" for name, lam in zip(_RULES.values(), lams, strict=True)]
        panel.set_xticks(range(len(_RULES)), labels)
        panel.set(title=method, yscale="log", ylabel="ρ²: squared error over the oracle's")
    axes[3].sharey(axes[2])
    axes[3].autoscale(axis="y")
    axes[2].legend(loc="lower left")
    return figure
