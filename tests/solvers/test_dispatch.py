import numpy as np
import pytest

from csimaging.operators.adapters import as_map
from csimaging.solvers.dispatch import solve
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
    def run(bound, tol, start=None):
        return solve(design, design.program(bound), lasso=lasso, solver=solver, tol=tol, start=start)[0]

    cold = run(1.0, 1e-7)
    assert run(1.0, 1e-5, cold).iterations <= 1 < cold.iterations
    np.testing.assert_allclose(run(1.0, 1e-7, run(1.5, 1e-4)).x, cold.x, atol=1e-4)


def test_working_set_survives_a_simplex_breakdown(design, monkeypatch):
    exact, _ = solve(design, design.program(1.0), lasso=False, solver="working-set", tol=1e-6)
    monkeypatch.setattr(RestrictedLP, "solve", lambda _: None)
    found, _ = solve(design, design.program(1.0), lasso=False, solver="working-set", tol=1e-6)
    assert found.error <= 1e-6
    np.testing.assert_allclose(found.x, exact.x, atol=1e-4)
