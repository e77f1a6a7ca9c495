"""The error of four estimators against that of an oracle."""

from itertools import product
from math import sqrt
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from csimaging.experiments import designs
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.solve_counts import convergence_note, counted_solves
from csimaging.experiments.studies.reporting.tables import Row, median, span
from csimaging.regression.estimators import dantzig, gauss_dantzig, gauss_lasso, lasso

SECTION = "1, 2.3"
OUR_OWN = False

_DESIGNS = {"Gaussian": designs.gaussian_design, "Bernoulli": designs.bernoulli_design}
_METHODS = {"DS": dantzig, "Gauss-DS": gauss_dantzig, "Lasso": lasso, "Gauss-Lasso": gauss_lasso}
_STYLES = {"DS": "C0o-", "Gauss-DS": "C0s--", "Lasso": "C1.-", "Gauss-Lasso": "C1.--"}
_ROWS_PER_ENTRY, _COLUMNS_PER_ENTRY = 9, 32
_SIGMA = sqrt(1 / _ROWS_PER_ENTRY) / 3


class _Setting(NamedTuple):
    signal: str
    p: int
    sigma: float


def run(quick: bool, seed: int) -> Findings:
    """ρ² = ‖β̂ − β‖² / (σ² + Σ min(β_i², σ²)) as the problem grows, and as the noise falls."""
    sizes, trials = ((256, 512, 1024), 8) if quick else ((256, 512, 1024, 2048), 40)
    curves = [
        [_Setting("sparse", p, _SIGMA) for p in sizes],
        # With this σ, as many entries stand above the noise as the sparse β has non-zeros.
        [_Setting("compressible", p, _COLUMNS_PER_ENTRY / p) for p in sizes],
        [_Setting("sparse", sizes[0], _SIGMA / divisor) for divisor in (1, 10, 100, 1000)],
    ]
    settings = list(dict.fromkeys(setting for curve in curves for setting in curve))
    rng = np.random.default_rng(seed)
    with counted_solves():
        rows = [
            row
            for design, setting, trial in product(_DESIGNS, settings, range(trials))
            for row in _trial(design, setting, trial, rng)
        ]
    notes = (f"ρ² is the squared error over σ² + Σ min(β_i², σ²): medians of {trials} trials.", convergence_note(rows))
    return Findings(rows, _figure(rows, curves), _claims(rows, curves), notes)


def _trial(design: str, setting: _Setting, trial: int, rng: np.random.Generator) -> list[Row]:
    signal, p, sigma = setting
    entries = p // _COLUMNS_PER_ENTRY
    n = _ROWS_PER_ENTRY * entries
    X = _DESIGNS[design](n, p, seed=rng)
    beta = (
        designs.sparse_signal(p, entries, seed=rng) if signal == "sparse" else designs.compressible_signal(p, seed=rng)
    )
    y = X @ beta + sigma * rng.standard_normal(n)
    risk = sigma**2 + designs.oracle_risk(beta, sigma)
    case = {"design": design, "n": n, **setting._asdict(), "trial": trial}
    rows = []
    lam: float | str = "monte-carlo"
    for method, estimator in _METHODS.items():
        fit = estimator(X, y, sigma=sigma, lam=lam)
        lam = fit.lam
        rho2 = float(np.sum((fit.coef - beta) ** 2)) / risk
        rows.append(case | {"method": method, "lam2": fit.lam**2, "rho2": rho2, "converged": fit.converged})
    return rows


def _medians(rows: list[Row], design: str, curve: list[_Setting], method: str, name: str = "rho2") -> np.ndarray:
    return np.array([median(rows, name, design=design, method=method, **setting._asdict()) for setting in curve])


def _claims(rows: list[Row], curves: list[list[_Setting]]) -> list[Claim]:
    def ratios(method: str, other: str | None, signal: str | None = None) -> list[np.ndarray]:
        """ρ² along each curve, over that of another method or else over λ²."""
        return [
            _medians(rows, design, curve, method)
            / (_medians(rows, design, curve, other) if other else _medians(rows, design, curve, method, "lam2"))
            for design, curve in product(_DESIGNS, curves)
            if signal in (None, curve[0].signal)
        ]

    def flat(parts: list[np.ndarray]) -> list[float]:
        return np.concatenate(parts).tolist()

    constants, refitted = ratios("DS", None), flat(ratios("Gauss-DS", None))
    growth = max(float(curve.max() / curve[0]) for curve in constants)
    claims = [
        Claim(
            "the ρ² of DS is O(λ²) (test: ρ²/λ² does not double as p grows or σ falls)",
            f"ρ²/λ² is {span(flat(constants))}, and grows at most {growth:.2f}-fold",
            growth < 2,
        ),
        Claim(
            "one can do nearly as well as an oracle (test: Gauss-DS has ρ² ≤ λ² in every setting)",
            f"ρ²/λ² is {span(refitted)}",
            max(refitted) <= 1,
        ),
    ]
    for signal in ("sparse", "compressible"):
        gains = flat(ratios("DS", "Gauss-DS", signal) + ratios("Lasso", "Gauss-Lasso", signal))
        expected = f"the refit helps DS and Lasso substantially (test: it halves the error for {signal} β)"
        claims.append(Claim(expected, f"it divides the squared error by {span(gains)}", min(gains) >= 2))
    pairs = flat(ratios("DS", "Lasso") + ratios("Gauss-DS", "Gauss-Lasso"))
    expected = "DS and Lasso perform comparably (test: squared errors within a factor of 2, refitted or not)"
    return [*claims, Claim(expected, f"DS over Lasso is {span(pairs)}", min(pairs) >= 0.5 and max(pairs) <= 2)]


def _figure(rows: list[Row], curves: list[list[_Setting]]) -> Figure:
    figure, axes = panels("How far from the oracle? Median ρ², at 9 observations per significant entry", 6)
    for panel, (design, curve) in zip(axes, product(_DESIGNS, curves), strict=True):
        by_size = curve[0].p != curve[-1].p
        places = [setting.p if by_size else setting.sigma for setting in curve]
        for method, style in _STYLES.items():
            panel.loglog(places, _medians(rows, design, curve, method), style, markersize=8, label=method)
        panel.loglog(places, _medians(rows, design, curve, "DS", "lam2"), "k-", label="λ² of the bound")
        panel.axhline(1, color="grey", linestyle=":", label="oracle")
        title = f"{design} X, {curve[0].signal} β" + ("" if by_size else f", p = {curve[0].p}")
        panel.set(title=title, xlabel="columns p" if by_size else "noise level σ", ylabel="ρ²", ylim=(0.5, 60))
        panel.set_yticks([1, 3, 10, 30], ["1", "3", "10", "30"])
        if by_size:
            panel.set_xticks(places, list(map(str, places)))
        panel.minorticks_off()
    axes[1].legend(ncols=2, loc="upper center")
    return figure
