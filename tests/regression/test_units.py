"""Columns in different units, which the Dantzig selector's ‖β‖₁ does not allow for."""

import numpy as np
import pytest
from scipy import sparse

import csimaging as cs

TRUE = [3, 50, 70]


def problem(decades, sigma=0.1):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((100, 300))
    y = X[:, TRUE] @ [1, -2, 1.5] + sigma * rng.standard_normal(100)
    return X * 10 ** rng.uniform(-decades, decades, 300), y


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize(("estimator", "sigma"), [(cs.dantzig, 0.1), (cs.gauss_dantzig, 0.1), (cs.lasso, 0)])
def test_a_fit_that_the_units_spoil_warns_and_the_remedy_works(estimator, sigma, form):
    X, y = problem(2, sigma)
    with pytest.warns(cs.ModelWarning, match="divide each column by its norm") as said:
        spoilt = estimator(form(X), y)
    assert said[0].filename == __file__
    assert len(spoilt.support) > 40
    mended = estimator(X / spoilt.column_norms, y)
    assert np.flatnonzero(abs(mended.coef) > 1).tolist() == TRUE


def test_a_path_warns_once():
    with pytest.warns(cs.ModelWarning) as said:
        cs.dantzig_path(*problem(2), sigma=0.1, lams=[5, 4, 3])
    assert len(said) == 1


def test_the_lasso_does_not_depend_on_the_units():
    assert cs.gauss_lasso(*problem(2)).support.tolist() == cs.gauss_lasso(*problem(0)).support.tolist()


def test_units_that_do_no_harm_raise_no_warning():
    X, y = problem(0)
    X[:, 100:] /= 1000
    assert set(cs.dantzig(X, y, lam=1).support) > set(TRUE)
