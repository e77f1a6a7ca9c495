import numpy as np
import pytest

from csimaging.operators.adapters import as_map
from csimaging.solvers import dispatch, parametric
from csimaging.solvers.dispatch import PathSolver
from csimaging.solvers.program import Design
from csimaging.solvers.restricted_lp import RestrictedLP


@pytest.fixture
def design():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((40, 200))
    return Design(as_map(X), X[:, :5].sum(axis=1) + 0.1 * rng.standard_normal(40), np.linalg.norm(X, axis=0))


@pytest.mark.parametrize("solver", ["working-set", "first-order"])
@pytest.mark.parametrize("lasso", [False, True])
def test_warm_start(design, solver, lasso):
    path = PathSolver(design, lasso=lasso, solver=solver, tol=1e-7)
    cold, _ = path.solve(1.0)
    assert path.solve(1.0)[0].iterations < max(cold.iterations, 2)
    assert np.abs(path.solve(1.5)[0].x - cold.x).max() > 1e-3
    np.testing.assert_allclose(path.solve(1.0)[0].x, cold.x, atol=1e-4)


def test_a_path_passes_its_basis_on(design, monkeypatch):
    sizes, solve_from = [], parametric.solve_from

    def spy(program, gram, signs, level):
        sizes.append(np.count_nonzero(signs[0]))
        return solve_from(program, gram, signs, level)

    monkeypatch.setattr(parametric, "solve_from", spy)
    monkeypatch.delattr(RestrictedLP, "solve")
    path = PathSolver(design, lasso=False, tol=1e-9)
    last, _ = path.solve(6)
    for bound in (4, 2, 1, 0.5, 0, 3):
        sizes.clear()
        found, _ = path.solve(bound)
        assert found.error <= 1e-9 and sizes[0] == np.count_nonzero(last.x) > 0
        last = found


def wrong_answer(program, gram, signs, level):
    return np.zeros(len(gram)), np.zeros(len(gram)), np.zeros_like(signs)


@pytest.mark.parametrize("failure", [lambda *_: None, wrong_answer])
@pytest.mark.parametrize("highs_fails", [False, True])
def test_working_set_survives_a_simplex_failure(design, monkeypatch, failure, highs_fails):
    exact, _ = PathSolver(design, lasso=False, solver="working-set", tol=1e-6).solve(1.0)
    monkeypatch.setattr(parametric, "solve_from", failure)
    if highs_fails:
        monkeypatch.setattr(RestrictedLP, "solve", lambda _: None)
    found, _ = PathSolver(design, lasso=False, solver="working-set", tol=1e-6).solve(1.0)
    assert found.error <= (1e-6 if highs_fails else 1e-10)
    np.testing.assert_allclose(found.x, exact.x, atol=1e-4)


def test_spare_members_give_way_at_the_limit(design, monkeypatch):
    path = PathSolver(design, lasso=False, tol=1e-9)
    exact, _ = path.solve(0.01)
    monkeypatch.setattr(dispatch, "_MOST_COLUMNS", 150)
    path = PathSolver(design, lasso=False, tol=1e-9)
    path.solve(6)
    found, solver = path.solve(0.01)
    assert solver == "working-set"
    np.testing.assert_allclose(found.x, exact.x, atol=1e-9)
