"""The lasso study's real data: DS and Lasso paths on scikit-learn's ten baseline measurements of diabetes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from csimaging._extras import require
from csimaging._typing import Array
from csimaging.experiments.studies.findings import Claim
from csimaging.experiments.studies.reporting.solve_counts import counts
from csimaging.experiments.studies.reporting.tables import Row
from csimaging.regression.paths import FitPath, dantzig_path, lasso_path

_PATHS: dict[str, Callable[..., FitPath]] = {"DS": dantzig_path, "Lasso": lasso_path}
_FOLDS, _SIMILAR, _TIE = 5, 0.05, 1e-5


class Diabetes(NamedTuple):
    """Centred columns of unit norm, their names, and the centred response."""

    X: Array
    names: list[str]
    y: Array


def load() -> Diabetes:
    """The data, which ship with scikit-learn. Without it, an ``InputError`` says how to install it."""
    require("sklearn", "sklearn", "the comparison on the diabetes data")
    from sklearn.datasets import load_diabetes

    data = load_diabetes()
    return Diabetes(data.data, list(data.feature_names), data.target - data.target.mean())


def examine(data: Diabetes, quick: bool, rng: np.random.Generator, axes: list[Axes]) -> tuple[list[Row], list[Claim]]:
    """Both paths and their cross-validated errors. σ is set to 1, so λ is the bound itself, as in (9) and (10)."""
    X, names, y = data
    correlations = np.abs(X.T @ y)
    lams = correlations.max() * np.geomspace(0.99, 1e-3, 25 if quick else 100)
    folds = rng.permutation(len(y)) % _FOLDS
    rows, coefs, errors = [], {}, {}
    for method, follow in _PATHS.items():
        path = follow(X, y, sigma=1, lams=lams)
        errors[method], fold_paths = _cross_validate(follow, X, y, lams, folds)
        coefs[method] = path.coefs
        for step, lam in enumerate(lams.tolist()):
            rows.append(
                {"experiment": "diabetes", "method": method, "lam": lam, "held_out_mse": float(errors[method][step])}
                | {f"coef_{name}": float(value) for name, value in zip(names, path.fits[step].coef, strict=True)}
                | counts(*(each.fits[step].converged for each in (path, *fold_paths)))
            )
    best = {method: float(values.min()) for method, values in errors.items()}
    leader = int(correlations.argmax())
    left_out = int(np.sum(coefs["DS"][:, leader] == 0))
    passed_over = {method: _passed_over(X, y, values) for method, values in coefs.items()}
    claims = [
        Claim(
            f"On the diabetes data, DS and the Lasso perform similarly (within {_SIMILAR:.0%})",
            f"least {_FOLDS}-fold prediction MSE {best['DS']:.0f} for DS, and {best['Lasso']:.0f} for the Lasso",
            max(best.values()) <= (1 + _SIMILAR) * min(best.values()),
        ),
        Claim(
            "There, the DS model omits the variable most correlated with the response (as reported of Efron et al.)",
            f"that variable, {names[leader]}, is omitted at {left_out} of {len(lams)} values of λ; one of those "
            f"most correlated with the residual is omitted at {passed_over['DS']} by DS, "
            f"and at {passed_over['Lasso']} by the Lasso",
            left_out > 0,
        ),
    ]
    _draw(axes, names, lams, coefs, errors)
    return rows, claims


def _passed_over(X: Array, y: Array, coefs: Array) -> int:
    """The number of fits that omit a variable tied for the largest correlation with their residual."""
    correlations = np.abs((y - coefs @ X.T) @ X)
    tied = correlations >= (1 - _TIE) * correlations.max(axis=1, keepdims=True)
    return int(np.any(tied & (coefs == 0), axis=1).sum())


def _cross_validate(
    follow: Callable[..., FitPath], X: Array, y: Array, lams: Array, folds: Array
) -> tuple[Array, list[FitPath]]:
    """The held-out mean squared error at each λ, and the path of each fold."""
    squares, paths = np.zeros(len(lams)), []
    for fold in range(_FOLDS):
        held = folds == fold
        centre, level = X[~held].mean(axis=0), y[~held].mean()
        paths.append(follow(X[~held] - centre, y[~held] - level, sigma=1, lams=lams))
        squares += np.sum((paths[-1].coefs @ (X[held] - centre).T + level - y[held]) ** 2, axis=1)
    return squares / len(y), paths


def _draw(axes: list[Axes], names: list[str], lams: Array, coefs: dict[str, Array], errors: dict[str, Array]) -> None:
    *path_axes, error_axes = axes
    for panel, method, style in zip(path_axes, _PATHS, ("C1-", "C2--"), strict=True):
        panel.semilogx(lams, coefs[method], label=names)
        panel.set(title=f"Diabetes: the {method} path", ylabel="coefficient")
        error_axes.semilogx(lams, errors[method], style, label=method)
    path_axes[1].sharey(path_axes[0])
    path_axes[0].legend(ncols=3, loc="lower left", fontsize="small", columnspacing=0.8, handlelength=1.2)
    error_axes.set(title="Diabetes: cross-validated error", ylabel="held-out MSE")
    error_axes.legend()
    for panel in axes:
        panel.set_xlabel("λ")
        panel.invert_xaxis()
