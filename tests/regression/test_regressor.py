import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import csimaging as cs


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    X = (rng.random((60, 90)) < 0.3) * rng.uniform(1, 3, (60, 90))
    X[:, 7] = 0.1
    return X, 5 + X[:, [3, 40, 80]] @ [2.0, -1.0, 1.5] + 0.1 * rng.standard_normal(60)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("options", [{}, {"gauss": True}])
def test_scikit_learns_own_checks(options):
    statuses = [result["status"] for result in check_estimator(cs.DantzigRegressor(**options))]
    assert statuses.count("passed") > 40


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_array])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.filterwarnings("ignore:the norms of the columns differ")
def test_it_solves_the_linear_program_on_centred_data(problem, form, fit_intercept):
    X, y = problem
    model = cs.DantzigRegressor(sigma=0.1, lam=2.5, fit_intercept=fit_intercept).fit(form(X), y)
    centred = X - fit_intercept * X.mean(axis=0)
    gram, pull, bounds = centred.T @ centred, centred.T @ y, 0.25 * np.linalg.norm(centred, axis=0)
    best = linprog(np.ones(180), np.block([[gram, -gram], [-gram, gram]]), np.r_[bounds + pull, bounds - pull])
    assert model.result_.converged
    np.testing.assert_allclose(model.coef_, best.x[:90] - best.x[90:], atol=1e-5)
    assert np.mean(y - model.predict(X)) == pytest.approx(0, abs=1e-9) if fit_intercept else model.intercept_ == 0


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_the_gauss_refit_is_least_squares_on_the_true_columns(problem, form):
    X, y = problem
    model, oracle = cs.DantzigRegressor(gauss=True).fit(form(X), y), LinearRegression().fit(X[:, [3, 40, 80]], y)
    assert np.flatnonzero(model.coef_).tolist() == [3, 40, 80]
    np.testing.assert_allclose([*model.coef_[[3, 40, 80]], model.intercept_], [*oracle.coef_, oracle.intercept_])
    assert model.sigma_ == pytest.approx(0.1, rel=0.3)


def test_it_predicts_the_diabetes_data_in_a_grid_search():
    pipeline = make_pipeline(StandardScaler(), cs.DantzigRegressor())
    search = GridSearchCV(pipeline, {"dantzigregressor__lam": [0.5, 100, "cv"]}, cv=3, error_score="raise")
    low, high, chosen = search.fit(*load_diabetes(return_X_y=True)).cv_results_["mean_test_score"]
    assert min(low, chosen) > 0.45 > 0.01 > high


@pytest.mark.parametrize("options", [{"gauss": "no"}, {"lam": "best"}, {"sigma": -1}, {"random_state": -1}])
def test_bad_settings_are_refused_at_fit(problem, options):
    with pytest.raises(cs.InputError):
        cs.DantzigRegressor(**options).fit(*problem)


def test_without_scikit_learn_only_the_regressor_is_missing():
    code = "import sys; sys.modules['sklearn'] = None; from csimaging import *; import csimaging; print(dantzig)\n"
    done = subprocess.run([sys.executable, "-c", code + "csimaging.DantzigRegressor"], capture_output=True, text=True)
    assert "function dantzig" in done.stdout
    assert 'pip install ".[sklearn]"' in done.stderr
