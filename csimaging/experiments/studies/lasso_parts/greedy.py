"""The lasso study's trap for greedy selection: a decoy that is closer to y than either true covariate."""

import numpy as np
from matplotlib.axes import Axes

from csimaging._typing import Array
from csimaging.experiments.designs import gaussian_design
from csimaging.experiments.studies.findings import Claim
from csimaging.experiments.studies.reporting.solve_counts import counts
from csimaging.experiments.studies.reporting.tables import Row
from csimaging.experiments.studies.rivals import greedy_selection
from csimaging.regression.estimators import dantzig, lasso

_N, _P, _SIGMA = 50, 100, 0.02
_DECOY_CORRELATION = 0.9
_MAJORITY = 0.9


def examine(quick: bool, rng: np.random.Generator, axes: Axes) -> tuple[list[Row], list[Claim]]:
    """y = X₁ + X₂ + z, with X₃ near X₁ + X₂. Greedy selection is told that two columns matter."""
    runs = 40 if quick else 500
    estimates: dict[str, list[tuple[Array, bool | None]]] = {"greedy": [], "DS": [], "Lasso": []}
    for _ in range(runs):
        X, y = _draw_problem(rng)
        estimates["greedy"].append((greedy_selection(X, y, 2), None))
        for method, solve in (("DS", dantzig), ("Lasso", lasso)):
            fit = solve(X, y, sigma=_SIGMA, lam="universal")
            estimates[method].append((fit.coef, fit.converged))
    rows = [_row(method, outcomes) for method, outcomes in estimates.items()]
    greedy, selector, _ = rows
    claims = [
        Claim(
            "Where a decoy X₃ is well correlated with y = X₁ + X₂, greedy selection misses the pair and DS finds it "
            f"(in {_MAJORITY:.0%} of runs)",
            f"the two largest coefficients are the pair in {greedy['pair_found']:.0%} of {runs} runs for greedy "
            f"selection, and {selector['pair_found']:.0%} for DS",
            greedy["pair_found"] <= 1 - _MAJORITY and selector["pair_found"] >= _MAJORITY,
        ),
        Claim(
            f"DS leaves the decoy out (in {_MAJORITY:.0%} of runs)",
            f"in {selector['decoy_left_out']:.0%} of runs; its median coefficient is {selector['decoy_size']:.2f}, "
            f"against {greedy['decoy_size']:.2f} for greedy selection",
            selector["decoy_left_out"] >= _MAJORITY,
        ),
    ]
    _draw(axes, rows)
    return rows, claims


def _draw_problem(rng: np.random.Generator) -> tuple[Array, Array]:
    X = gaussian_design(_N, _P, seed=rng)
    response = X[:, 0] + X[:, 1]
    along = response / np.linalg.norm(response)
    across = X[:, 2] - (X[:, 2] @ along) * along
    X[:, 2] = _DECOY_CORRELATION * along + np.sqrt(1 - _DECOY_CORRELATION**2) * across / np.linalg.norm(across)
    return X, response + _SIGMA * rng.standard_normal(_N)


def _row(method: str, outcomes: list[tuple[Array, bool | None]]) -> Row:
    coefs, flags = zip(*outcomes, strict=True)
    sizes = np.abs(coefs)
    return {
        "experiment": "greedy",
        "method": method,
        "sigma": _SIGMA,
        "pair_found": float(np.mean(sizes[:, :2].min(axis=1) > sizes[:, 2:].max(axis=1))),
        "decoy_left_out": float(np.mean(sizes[:, 2] == 0)),
        "larger_of_pair": float(np.median(sizes[:, :2].max(axis=1))),
        "smaller_of_pair": float(np.median(sizes[:, :2].min(axis=1))),
        "decoy_size": float(np.median(sizes[:, 2])),
    } | counts(*flags)


def _draw(axes: Axes, rows: list[Row]) -> None:
    places = np.arange(3)
    for shift, row in zip((-0.25, 0, 0.25), rows, strict=True):
        sizes = [row["larger_of_pair"], row["smaller_of_pair"], row["decoy_size"]]
        axes.bar(places + shift, sizes, 0.25, label=row["method"])
    axes.hlines([1, 1, 0], places - 0.4, places + 0.4, "black", "--", label="truth")
    axes.set_xticks(places, ["larger of X₁, X₂", "smaller of X₁, X₂", "decoy X₃"])
    axes.set(title="y = X₁ + X₂, and a decoy close to y", ylabel="median |coefficient|", ylim=(-0.03, 1.4))
    axes.legend(ncols=2, loc="upper left", fontsize="small")
