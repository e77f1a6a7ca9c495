"""The lasso study's three programs: (8) is the Lasso (10) in another form, and the selector (9) is not."""

import numpy as np
from matplotlib.axes import Axes

from csimaging.experiments.studies.findings import Claim
from csimaging.experiments.studies.lasso_parts.simulation import draw_problem
from csimaging.experiments.studies.reporting.solve_counts import counts
from csimaging.experiments.studies.reporting.tables import Row
from csimaging.experiments.studies.rivals import least_fit
from csimaging.regression.estimators import dantzig, lasso

_SIGMA, _LAM = 0.1, 3.0
_SAME, _DIFFERENT = 1e-5, 1e-2


def examine(quick: bool, rng: np.random.Generator, axes: Axes) -> tuple[list[Row], list[Claim]]:
    """How far (8) and (9) lie from (10) at the same λ, on problems drawn as in the simulation."""
    runs = 20 if quick else 200
    distances: dict[str, list[float]] = {"(8)": [], "(9), DS": []}
    flags: dict[str, list[bool]] = {form: [] for form in distances}
    for _ in range(runs):
        X, _, y = draw_problem(_SIGMA, rng)
        penalised, selector = (solve(X, y, sigma=_SIGMA, lam=_LAM, tol=1e-9) for solve in (lasso, dantzig))
        estimates = least_fit(X, y, _LAM * _SIGMA), (selector.coef, selector.converged)
        for form, (coef, converged) in zip(distances, estimates, strict=True):
            distances[form].append(float(np.linalg.norm(coef - penalised.coef) / np.linalg.norm(penalised.coef)))
            flags[form].append(converged)
        flags["(8)"].append(penalised.converged)
    rows = [
        {"experiment": "forms", "method": form, "sigma": _SIGMA, "lam": _LAM}
        | {"median_distance": float(np.median(values)), "largest_distance": max(values)}
        | counts(*flags[form])
        for form, values in distances.items()
    ]
    same, other = map(np.array, distances.values())
    claims = [
        Claim(
            f"Forms (8) and (10) are both the Lasso (to {_SAME:.0e})",
            f"their relative distance is at most {same.max():.0e} in {runs} runs",
            bool(same.max() < _SAME),
        ),
        Claim(
            "DS, form (9), is not equivalent to (10) when p > n",
            f"over {_DIFFERENT:.0%} apart in {np.sum(other > _DIFFERENT)} of {runs} runs; "
            f"median distance {np.median(other):.2f}",
            bool(other.max() > _DIFFERENT),
        ),
    ]
    for form, values in distances.items():
        axes.semilogy(np.maximum(np.sort(values), np.finfo(float).eps), ".", label=form)
    axes.set(title="Distance from the Lasso (10)", xlabel="runs, by distance", ylabel="relative distance")
    axes.locator_params(axis="x", integer=True)
    axes.legend(loc="center left")
    return rows, claims
