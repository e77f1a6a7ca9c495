import numpy as np
import pytest
from scipy.optimize import linprog

from csimaging.solvers import parametric
from csimaging.solvers.program import Program


def problem(kind, level, seed):
    rng = np.random.default_rng(seed)
    Z = rng.standard_normal((80, 30) if kind == "tall" else (24, 60))
    if kind == "signs":
        Z = np.sign(Z)
    elif kind == "correlated":
        Z += 2 * Z[:, :1]
    elif kind == "duplicated":
        Z[:, 30:] = Z[:, :30]
    Z /= np.linalg.norm(Z, axis=0)
    c = Z.T @ (Z[:, :4].sum(axis=1) + (0 if kind == "signs" else 0.1) * rng.standard_normal(len(Z)))
    weights = 10 ** rng.uniform(-1, 1, len(c)) if kind == "uneven" else np.ones(len(c))
    gram = Z.T @ Z
    return Program(gram.dot, c / np.abs(c).max(), weights, level, 1.0), gram


def assert_optimal(program, gram, found):
    x, dual, _ = found
    c, w, level = program.correlation, program.weights, program.level
    both = np.hstack([gram, -gram])
    best = linprog(np.tile(w, 2), np.vstack([both, -both]), np.concatenate([c + level, level - c])).fun
    assert best > 0
    assert w @ np.abs(x) == pytest.approx(best, rel=1e-7)
    assert c @ dual - level * np.abs(dual).sum() == pytest.approx(best, rel=1e-7)
    assert np.abs(c - gram @ x).max() <= level + 1e-11
    assert (np.abs(gram @ dual) <= w * (1 + 1e-9)).all()


@pytest.mark.parametrize("kind", ["gaussian", "tall", "signs", "correlated", "duplicated", "uneven"])
@pytest.mark.parametrize("level", [0.3, 0.01, 0])
@pytest.mark.parametrize("seed", range(2))
def test_agrees_with_highs_from_the_empty_basis(kind, level, seed):
    program, gram = problem(kind, level, seed)
    assert_optimal(program, gram, parametric.solve_from(program, gram, np.zeros((2, len(gram))), 1.0))


@pytest.mark.parametrize("start_level", [0, 0.05, 0.8])
@pytest.mark.parametrize("seed", range(4))
def test_any_regular_basis_will_do(start_level, seed):
    program, gram = problem("uneven", 0.05, seed)
    signs = np.random.default_rng(seed).permuted(np.tile(np.repeat([1.0, -1, 0], [5, 5, 50]), (2, 1)), axis=1)
    assert_optimal(program, gram, parametric.solve_from(program, gram, signs, start_level))


def test_rebuilding_the_inverse_on_the_way_keeps_the_answer(monkeypatch):
    monkeypatch.setattr(parametric, "_REFRESH", 3)
    program, gram = problem("gaussian", 0.01, 0)
    assert_optimal(program, gram, parametric.solve_from(program, gram, np.zeros((2, 60)), 1.0))


def test_a_singular_basis_is_a_breakdown():
    program = Program(np.ones((2, 2)).dot, np.ones(2), np.ones(2), 0.1, 1.0)
    assert parametric.solve_from(program, np.ones((2, 2)), np.array([[1.0, 1], [-1, -1]]), 0.1) is None
