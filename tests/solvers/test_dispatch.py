import numpy as np
import pytest

from csimaging.operators.adapters import as_map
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
    assert path.solve(1.0)[0].iterations < cold.iterations
    assert np.abs(path.solve(1.5)[0].x - cold.x).max() > 1e-3
    np.testing.assert_allclose(path.solve(1.0)[0].x, cold.x, atol=1e-4)


def test_a_path_builds_one_linear_program(design, monkeypatch):
    starts = []
    monkeypatch.setattr(RestrictedLP, "start_at", lambda self, *_: starts.append(self))
    path = PathSolver(design, lasso=False, tol=1e-9)
    assert all(path.solve(bound)[0].error <= 1e-9 for bound in (8, 4, 2, 1, 0.5, 0))
    assert len(starts) == 1


def test_working_set_survives_a_simplex_breakdown(design, monkeypatch):
    exact, _ = PathSolver(design, lasso=False, solver="working-set", tol=1e-6).solve(1.0)
    monkeypatch.setattr(RestrictedLP, "solve", lambda _: None)
    found, _ = PathSolver(design, lasso=False, solver="working-set", tol=1e-6).solve(1.0)
    assert found.error <= 1e-6
    np.testing.assert_allclose(found.x, exact.x, atol=1e-4)
