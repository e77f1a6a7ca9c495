"""Prediction error against the ideal subset and the canonical ℓ0 selection."""

from itertools import product
from math import log, sqrt

import numpy as np
from matplotlib.figure import Figure

from csimaging._typing import Array
from csimaging.experiments.designs import gaussian_design, sparse_signal
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.lambda_rules import correlated_design
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.solve_counts import convergence_note, counted_solves
from csimaging.experiments.studies.reporting.tables import Row, span, values
from csimaging.experiments.studies.subset_search import best_subsets, regress
from csimaging.regression.estimators import dantzig, gauss_dantzig

SECTION = "2.2"
OUR_OWN = False

_N, _NONZEROS = 40, 3
# σ is 1 throughout, so these scales of β are in units of σ.
_SCALES = (1, 2, 4, 8, 16, 32)
_DESIGNS = {
    "independent": "Independent columns",
    "correlated": "Neighbours correlated by 0.9",
    "collinear": "Collinear: every column twice",
}
_STYLES = {"ideal subset": "k.:", "canonical": "C2^-", "DS": "C0o-", "Gauss-DS": "C0s--"}


def run(quick: bool, seed: int) -> Findings:
    """‖Xβ̂ − Xβ‖² over the ideal risk (4), for which every subset is tried."""
    p, trials = (12, 30) if quick else (14, 200)
    rng = np.random.default_rng(seed)
    matrices = (
        gaussian_design(_N, p, seed=rng),
        correlated_design(_N, p, 0.9, rng),
        np.repeat(gaussian_design(_N, p // 2, seed=rng), 2, axis=1),
    )
    with counted_solves():
        rows = [row for design, X in zip(_DESIGNS, matrices, strict=True) for row in _trials(design, X, trials, rng)]
    notes = (
        f"All {2**p:,} subsets of {p} columns were tried; means of {trials} trials. No β is weaker than σ: as β "
        "vanishes so does (4), and the bound (6) needs an added σ².",
        f"On correlated columns, where the paper promises nothing, DS has {span(_excess(rows, 'correlated', 'DS'))} "
        f"times the ideal risk and Gauss-DS {span(_excess(rows, 'correlated', 'Gauss-DS'))}.",
        convergence_note(rows),
    )
    factor = 1 + 2 * log(p)
    return Findings(rows, _figure(rows, p, factor), _claims(rows, factor), notes)


def _trials(design: str, X: Array, trials: int, rng: np.random.Generator) -> list[Row]:
    p = X.shape[1]
    cases = list(product(_SCALES, range(trials)))
    betas = np.stack([scale * sparse_signal(p, _NONZEROS, seed=rng) for scale, _ in cases], axis=1)
    means = X @ betas
    responses = means + rng.standard_normal(means.shape)
    # (4) and (5) are the same search: on Xβ at a price of σ² a column, and on y at 2σ² log p.
    subsets, costs = best_subsets(X, np.hstack([means, responses]), np.repeat([1, 2 * log(p)], len(cases)))
    rows = []
    for index, (scale, trial) in enumerate(cases):
        beta, y = betas[:, index], responses[:, index]
        plain = dantzig(X, y, sigma=1.0)
        refitted = gauss_dantzig(X, y, sigma=1.0, lam=plain.lam)
        estimates = {
            "ideal subset": (regress(X, y, subsets[index]), None),
            "canonical": (regress(X, y, subsets[len(cases) + index]), None),
            "DS": (plain.coef, plain.converged),
            "Gauss-DS": (refitted.coef, refitted.converged),
        }
        for method, (coef, converged) in estimates.items():
            case = {"design": design, "scale": scale, "trial": trial, "method": method}
            score = {
                "ideal_risk": float(costs[index]),
                "prediction_error": float(np.sum((X @ (coef - beta)) ** 2)),
                "prediction_energy": float(np.sum(means[:, index] ** 2)),
                "coef_error": float(np.sum((coef - beta) ** 2)),
                "coef_energy": float(np.sum(beta**2)),
            }
            rows.append(case | score | {"converged": converged})
    return rows


def _ratios(rows: list[Row], above: str, below: str, design: str, method: str) -> list[float]:
    """The mean of one column over that of another, at each scale."""
    cases = [{"design": design, "method": method, "scale": scale} for scale in _SCALES]
    return [float(values(rows, above, **case).sum() / values(rows, below, **case).sum()) for case in cases]


def _excess(rows: list[Row], design: str, method: str) -> list[float]:
    return _ratios(rows, "prediction_error", "ideal_risk", design, method)


def _relative_errors(rows: list[Row], design: str, quantity: str) -> Array:
    return np.sqrt(_ratios(rows, f"{quantity}_error", f"{quantity}_energy", design, "Gauss-DS"))


def _claims(rows: list[Row], factor: float) -> list[Claim]:
    errors, risks = (values(rows, name, method="ideal subset") for name in ("prediction_error", "ideal_risk"))
    uncertainty = float(np.std(errors - risks, ddof=1)) / sqrt(len(errors))
    canonical = [ratio for design in _DESIGNS for ratio in _excess(rows, design, "canonical")]
    plain, refitted = (_excess(rows, "independent", method) for method in ("DS", "Gauss-DS"))
    predicted, estimated = (_relative_errors(rows, "collinear", quantity)[-1] for quantity in ("prediction", "coef"))
    return [
        Claim(
            "the ideal subset's mean error is the bias plus variance of (4) (test: within 3 standard errors)",
            f"{errors.mean():.2f} ± {uncertainty:.2f} σ² against {risks.mean():.2f} σ²",
            bool(abs(errors.mean() - risks.mean()) <= 3 * uncertainty),
        ),
        Claim(
            f"canonical selection is within O(log p) of the ideal for any X (test: 1 + 2 log p = {factor:.1f} times)",
            f"{span(canonical)} times",
            max(canonical) <= factor,
        ),
        Claim(
            "DS mimics the ideal too if X is nearly an isometry (test: the same factor, on independent columns)",
            f"{span(plain)} times; Gauss-DS {span(refitted)} times",
            max(plain) <= factor,
        ),
        Claim(
            "with collinear columns Xβ can be estimated though β cannot (test: errors under 10% and over 50%)",
            f"Gauss-DS misses Xβ by {predicted:.1%} and β by {estimated:.0%}, for the strongest β",
            bool(predicted < 0.1 and estimated > 0.5),
        ),
    ]


def _figure(rows: list[Row], p: int, factor: float) -> Figure:
    figure, axes = panels(f"Predicting Xβ and estimating β: X of {_N} × {p}, {_NONZEROS} non-zeros", 6)
    for upper, lower, (design, title) in zip(axes[:3], axes[3:], _DESIGNS.items(), strict=True):
        for method, style in _STYLES.items():
            upper.loglog(_SCALES, _excess(rows, design, method), style, label=method)
        upper.axhline(factor, color="grey", label="1 + 2 log p")
        upper.set(title=title, ylabel="prediction error over the ideal risk (4)")
        upper.set_ylim(0.5, max(40, 1.2 * max(_excess(rows, design, "DS"))))
        upper.set_yticks([1, 3, 10, 30], ["1", "3", "10", "30"])
        lower.loglog(_SCALES, _relative_errors(rows, design, "coef"), "C3o-", label="error in β")
        lower.loglog(_SCALES, _relative_errors(rows, design, "prediction"), "C4s-", label="error in Xβ")
        lower.set(ylabel="relative error of Gauss-DS", ylim=(0.01, 2))
    for panel in axes:
        panel.set_xticks(_SCALES, list(map(str, _SCALES)))
        panel.set_xlabel("scale of β, in σ")
        panel.minorticks_off()
    axes[2].legend(ncols=2, loc="upper center")
    axes[5].legend(loc="lower left")
    return figure
