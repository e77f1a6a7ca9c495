"""Why the selector bounds Xᵀr and not r: it sees a lone predictor, and it ignores rotations of the data."""

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import ortho_group

from csimaging._typing import Array
from csimaging.experiments.designs import gaussian_design, sparse_signal
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.solve_counts import count_note, counted_solves, counts
from csimaging.experiments.studies.reporting.tables import Row
from csimaging.experiments.studies.rivals import bounded_residual
from csimaging.regression.estimators import dantzig, lasso

SECTION = "2.4"
OUR_OWN = False

_N, _P, _NONZEROS, _SIGMA = 256, 512, 8, 0.05
# λ for the p correlations, and its like for the n residuals.
_LAM, _RESIDUAL_LAM = float(np.sqrt(2 * np.log(_P))), float(np.sqrt(2 * np.log(_N)))
_RIVAL = "bound on ‖r‖∞"
_SAME, _DIFFERENT = 1e-6, 1e-2


@counted_solves()
def run(quick: bool, seed: int) -> Findings:
    """Each trial draws a design, and tries y = Xʲ on it and then a rotation of noisy sparse data."""
    rng = np.random.default_rng(seed)
    trials = 5 if quick else 50
    rows = []
    for trial in range(trials):
        X = gaussian_design(_N, _P, seed=rng)
        signs = np.sign(X) / np.sqrt(_N)
        rows += [{"trial": trial} | row for row in _lone_predictor(signs) + _rotation(X, rng)]
    kept, blind = (_column(rows, "coefficient", method) for method in ("DS", _RIVAL))
    ds_moves, lasso_moves, rival_moves = (_column(rows, "change", method) for method in ("DS", "Lasso", _RIVAL))
    zeros = int(np.sum(_column(rows, "nonzeros", _RIVAL) == 0))
    claims = [
        Claim(
            "With y = Xʲ and σ > ‖Xʲ‖∞, a bound on ‖r‖∞ returns zero",
            f"every coefficient is zero in {zeros} of {trials} trials",
            zeros == len(blind),
        ),
        Claim(
            "DS includes predictor j",
            f"in {np.count_nonzero(kept)} of {trials} trials, with median coefficient {np.median(kept):.2f}",
            bool(kept.all()),
        ),
        Claim(
            f"An orthogonal U applied to X and y changes neither DS nor the Lasso (to {_SAME:.0e})",
            f"largest relative change {ds_moves.max():.0e} for DS, and {lasso_moves.max():.0e} for the Lasso",
            bool(max(ds_moves.max(), lasso_moves.max()) < _SAME),
        ),
        Claim(
            f"It changes the estimate under a bound on ‖r‖∞ (by over {_DIFFERENT:.0%})",
            f"relative change {rival_moves.min():.2f} to {rival_moves.max():.2f}",
            bool(rival_moves.min() > _DIFFERENT),
        ),
    ]
    return Findings(rows, _draw(rows, signs), claims, (count_note(rows),))


def _lone_sigma(y: Array) -> float:
    """Just above ‖y‖∞, as the paper's example asks."""
    return 1.1 * float(np.abs(y).max())


def _lone_predictor(X: Array) -> list[Row]:
    y = X[:, 0]
    fit = dantzig(X, y, sigma=_lone_sigma(y), lam=_LAM)
    estimates = {"DS": (fit.coef, fit.converged), _RIVAL: bounded_residual(X, y, _lone_sigma(y))}
    return [
        {"experiment": "lone predictor", "method": method, "coefficient": float(coef[0])}
        | {"nonzeros": int(np.count_nonzero(coef))}
        | counts(converged)
        for method, (coef, converged) in estimates.items()
    ]


def _rotation(X: Array, rng: np.random.Generator) -> list[Row]:
    y = X @ sparse_signal(_P, _NONZEROS, seed=rng) + _SIGMA * rng.standard_normal(_N)
    U = ortho_group.rvs(_N, random_state=rng)
    rows = []
    for method in ("DS", "Lasso", _RIVAL):
        (before, first), (after, second) = _estimate(method, X, y), _estimate(method, U @ X, U @ y)
        change = float(np.linalg.norm(after - before) / np.linalg.norm(before))
        rows.append({"experiment": "rotation", "method": method, "change": change} | counts(first, second))
    return rows


def _estimate(method: str, X: Array, y: Array) -> tuple[Array, bool]:
    if method == _RIVAL:
        return bounded_residual(X, y, _RESIDUAL_LAM * _SIGMA)
    fit = (dantzig if method == "DS" else lasso)(X, y, sigma=_SIGMA, lam=_LAM, tol=1e-9)
    return fit.coef, fit.converged


def _column(rows: list[Row], name: str, method: str) -> Array:
    return np.array([row[name] for row in rows if name in row and row["method"] == method])


def _draw(rows: list[Row], X: Array) -> Figure:
    figure, (residual, correlation, rotation) = panels("Why bound Xᵀr, and not the residual r?", 3)
    y = X[:, 0]
    for axes, values, bound, label in (
        (residual, y, _lone_sigma(y), "±σ"),
        (correlation, X.T @ y, _LAM * _lone_sigma(y), "±λσ"),
    ):
        axes.axhspan(-bound, bound, color="C2", alpha=0.2, label=f"allowed: {label}")
        axes.plot(values, "C0.", markersize=3)
        axes.set_ylim(-0.4, 1.1)
    correlation.plot(0, y @ y, "C3o", label="predictor j")
    residual.set(title="y = Xʲ, β = 0: r looks like noise …", xlabel="observation", ylabel="r")
    correlation.set(title="… but Xᵀr does not", xlabel="predictor", ylabel="Xᵀr")
    residual.legend()
    correlation.legend()
    methods = ("DS", "Lasso", _RIVAL)
    for place, method in enumerate(methods):
        changes = np.maximum(_column(rows, "change", method), np.finfo(float).eps)
        rotation.semilogy(place + np.linspace(-0.2, 0.2, len(changes)), changes, "o", markersize=4)
    rotation.set_xticks(range(len(methods)), methods)
    rotation.set(title="Rotating X and y, one dot a trial", ylabel="relative change in the estimate")
    return figure
