"""The Dantzig selector as a scikit-learn regressor."""

from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from csimaging._extras import require
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.centred import SparseWithoutMean, without_mean
from csimaging.regression.estimators import dantzig, gauss_dantzig

require("sklearn", "sklearn", "DantzigRegressor")

from sklearn.base import BaseEstimator, RegressorMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data  # noqa: E402

_SPARSE = ("csc", "csr")


class DantzigRegressor(RegressorMixin, BaseEstimator):
    """The Dantzig selector as a scikit-learn regressor, for pipelines and searches. It needs the ``sklearn`` extra.

    It solves ``min ‖β‖₁`` subject to ``|X_iᵀ(y − Xβ)| ≤ λσ‖X_i‖₂`` for every column i. The objective depends on the
    features' units, so standardise those that differ.

    Args:
        sigma: The noise level, in the units of y. By default it is estimated.
        lam: λ, in noise levels: a number, ``"monte-carlo"``, ``"universal"`` or ``"cv"``, as in ``dantzig``.
        gauss: Whether to refit the significant columns by least squares, as ``gauss_dantzig`` does.
        threshold: With ``gauss``, column i is significant if ``|β_i| ‖X_i‖₂ > threshold · σ``.
        fit_intercept: Whether to centre X and y, and fit a free intercept.
        tol: The bound on the relative duality gap and constraint violation, 1e-6 by default.
        max_iter: The most rounds of the working-set solver (200 by default), or steps of the first-order one (100,000).
        random_state: Seeds the Monte Carlo λ and the folds.

    Attributes:
        coef_: The coefficients, one for each feature.
        intercept_: The intercept, or 0 without ``fit_intercept``.
        sigma_: The noise level that was used.
        lam_: The λ that was used.
        n_iter_: The solver's rounds or steps, and at least 1.
        result_: The ``Fit`` on the centred data, with its certificate.

    Examples:
        >>> import csimaging as cs
        >>> X = cs.experiments.gaussian_design(40, 100)
        >>> y = X[:, [3, 70]] @ [2.0, -1.0]
        >>> model = cs.DantzigRegressor(sigma=0.1, gauss=True).fit(X, y + 5)
        >>> model.coef_[[3, 70]].round(3).tolist(), round(model.intercept_, 3)
        ([2.0, -1.0], 5.0)
    """

    def __init__(
        self,
        *,
        sigma: float | None = None,
        lam: float | str = "monte-carlo",
        gauss: bool = False,
        threshold: float = 1.0,
        fit_intercept: bool = True,
        tol: float | None = None,
        max_iter: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.sigma, self.lam, self.gauss, self.threshold = sigma, lam, gauss, threshold
        self.fit_intercept, self.tol, self.max_iter, self.random_state = fit_intercept, tol, max_iter, random_state

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Fit the model to real data.

        Args:
            X: The features, of shape (samples, features): an array, a data frame or a sparse matrix.
            y: One target, of shape (samples,).

        Returns:
            This regressor, fitted.

        Examples:
            >>> import csimaging as cs
            >>> X = cs.experiments.gaussian_design(40, 100)
            >>> y = X[:, [3, 70]] @ [2.0, -1.0]
            >>> cs.DantzigRegressor(sigma=0.01).fit(X, y).result_.converged
            True
        """
        for name in ("gauss", "fit_intercept"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}")
        X, y = validate_data(
            self,
            X,
            y,
            accept_sparse=_SPARSE,
            dtype=np.float64,
            y_numeric=True,
            ensure_min_samples=1 + int(self.fit_intercept),
        )
        design, target = X, np.asarray(y, np.float64)
        if self.fit_intercept:
            design = without_mean(X) if isinstance(X, np.ndarray) else SparseWithoutMean(X)
            target = without_mean(target)
        solve = partial(gauss_dantzig, threshold=self.threshold) if self.gauss else dantzig
        fit = solve(
            design, target, sigma=self.sigma, lam=self.lam, tol=self.tol, max_iter=self.max_iter, seed=self._seed()
        )
        self.result_, self.coef_, self.sigma_, self.lam_ = fit, fit.coef, fit.sigma, fit.lam
        self.intercept_ = float(np.mean(y - X @ fit.coef)) if self.fit_intercept else 0.0
        self.n_iter_ = max(fit.iterations, 1)
        return self

    def predict(self, X: Any) -> Array:
        """Predict the target as Xβ plus the intercept.

        Args:
            X: The features, of shape (samples, features).

        Returns:
            One value for each sample.

        Examples:
            >>> import csimaging as cs
            >>> X = cs.experiments.gaussian_design(40, 100)
            >>> y = X[:, [3, 70]] @ [2.0, -1.0]
            >>> cs.DantzigRegressor(sigma=0.01).fit(X, y).predict(X[:5]).shape
            (5,)
        """
        check_is_fitted(self)
        return validate_data(self, X, accept_sparse=_SPARSE, reset=False) @ self.coef_ + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))
