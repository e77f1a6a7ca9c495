"""The lasso study's simulation: 15 non-zeros are too many for 25 observations, even if ‖β‖₁ is known."""

import numpy as np
from matplotlib.axes import Axes

from csimaging._typing import Array
from csimaging.experiments.designs import gaussian_design
from csimaging.experiments.studies.findings import Claim
from csimaging.experiments.studies.reporting.solve_counts import counts
from csimaging.experiments.studies.reporting.tables import Row
from csimaging.experiments.studies.rivals import ball_lasso

_N, _P, _NONZEROS = 25, 100, 15
# A quick study runs these too: the paper's figures are for this many runs.
_RUNS, _SIGMAS = 500, (0.0, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 1.0)
_MEDIAN, _DEVIATION = 0.68, 0.18
# About three standard errors of the difference between two sets of 500 runs.
_MEDIAN_SLACK, _DEVIATION_SLACK = 0.05, 0.03
_FAR = 0.5

NOTE = (
    "At small σ the Lasso told ‖β‖₁ has many solutions that fit y exactly (column share_not_unique). "
    "The one of least ℓ1 norm is scored."
)


def draw_problem(sigma: float, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """X, β and y. The paper gives only the sizes: here X is Gaussian with unit columns, and the non-zeros N(0, 1)."""
    X, beta = gaussian_design(_N, _P, seed=rng), np.zeros(_P)
    beta[rng.choice(_P, _NONZEROS, replace=False)] = rng.standard_normal(_NONZEROS)
    return X, beta, X @ beta + sigma * rng.standard_normal(_N)


def examine(rng: np.random.Generator, axes: Axes) -> tuple[list[Row], list[Claim]]:
    """The relative error of the Lasso told the true ℓ1 norm, over a range of σ, as the paper states none."""
    rows = [_row(sigma, rng) for sigma in _SIGMAS]
    noiseless, *noisy = rows
    matching = [
        f"{row['sigma']:g}"
        for row in noisy
        if abs(row["median_error"] - _MEDIAN) <= _MEDIAN_SLACK
        and abs(row["deviation"] - _DEVIATION) <= _DEVIATION_SLACK
    ]
    ends = [f"{row['median_error']:.3f} and {row['deviation']:.3f} at σ = {row['sigma']:g}" for row in noisy]
    claims = [
        Claim(
            f"With n = {_N}, p = {_P}, {_NONZEROS} non-zeros and no noise, the least-ℓ1 solution is far from the truth "
            f"(median relative error over {_FAR})",
            f"median relative error {noiseless['median_error']:.3f}, deviation {noiseless['deviation']:.3f}",
            noiseless["median_error"] > _FAR,
        ),
        Claim(
            f"With noise, the Lasso told ‖β‖₁ has relative error of median {_MEDIAN} and deviation {_DEVIATION}",
            f"from {ends[0]} to {ends[-1]}, in {_RUNS} runs each; within {_MEDIAN_SLACK} and {_DEVIATION_SLACK} "
            f"of the paper at {'σ = ' + ', '.join(matching) if matching else 'no σ'}",
            bool(matching),
        ),
    ]
    _draw(axes, rows)
    return rows, claims


def _row(sigma: float, rng: np.random.Generator) -> Row:
    errors, slack, flags = [], [], []
    for _ in range(_RUNS):
        X, beta, y = draw_problem(sigma, rng)
        radius = np.abs(beta).sum()
        coef, converged = ball_lasso(X, y, radius)
        errors.append(np.linalg.norm(coef - beta) / np.linalg.norm(beta))
        slack.append(np.abs(coef).sum() < (1 - 1e-6) * radius)
        flags.append(converged)
    return {
        "experiment": "simulation",
        "method": "Lasso told ‖β‖₁",
        "sigma": sigma,
        "median_error": float(np.median(errors)),
        "deviation": float(np.std(errors, ddof=1)),
        # A ball with room to spare holds many exact fits of y.
        "share_not_unique": float(np.mean(slack)),
    } | counts(*flags)


def _draw(axes: Axes, rows: list[Row]) -> None:
    sigmas = [f"{row['sigma']:g}" for row in rows]
    for column, stated, colour in (("median_error", _MEDIAN, "C0"), ("deviation", _DEVIATION, "C1")):
        axes.plot(sigmas, [row[column] for row in rows], colour + "o-", label=column.replace("_", " "))
        axes.axhline(stated, color=colour, linestyle="--", label=f"the paper: {stated}")
    axes.set(title=f"Lasso told ‖β‖₁: {_N} × {_P}, {_NONZEROS} non-zeros", xlabel="σ", ylabel="relative error")
    axes.margins(y=0.2)
    axes.set_ylim(bottom=0)
    axes.legend(ncols=2, loc="upper left", fontsize="small")
