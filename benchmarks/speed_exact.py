"""The exact Dantzig selector against pyprimal, HiGHS, celer and skglm. Run: python benchmarks/speed_exact.py

A time is compared only after the peer's answer has been checked against a certified one.
"""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from importlib import import_module
from importlib.util import find_spec
from math import log, sqrt

import numpy as np
from harness import describe_machine, fastest

import csimaging as cs

Row = tuple[str, str, str, str]

PEERS = ("pyprimal", "highspy", "celer", "skglm")
SIGMA, LAM, TOL = 0.11, 3.78, 1e-8
# The relative difference in objective, and the violation, that a peer is allowed.
AGREEMENT = 1e-6


def problem(n: int, p: int, k: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """A Gaussian X with unit columns in Fortran order, and y from k non-zeros of size ±(1 + |N(0, 1)|)."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((p, n)).T
    X /= np.sqrt(np.einsum("ij,ij->j", X, X))
    values = rng.choice([-1, 1], k) * (1 + np.abs(rng.standard_normal(k)))
    return X, X[:, rng.choice(p, k, replace=False)] @ values + SIGMA * rng.standard_normal(n)


def by_pyprimal(X: np.ndarray, y: np.ndarray, bound: float) -> tuple[np.ndarray, float]:
    """β and the seconds taken. The path is linear between breakpoints, so β is read between the last two."""
    from pyprimal import dantzig_solver

    start = time.perf_counter()
    path = dantzig_solver(X, y, max_it=2000, lambda_threshold=bound)
    seconds = time.perf_counter() - start
    return np.array([np.interp(-bound, -path.lambda_, row) for row in path.beta]), seconds


def by_highs(X: np.ndarray, y: np.ndarray, bound: float) -> tuple[np.ndarray, float]:
    """β and the seconds taken by the interior-point method on the whole linear program, built beforehand."""
    import highspy

    gram, centre, p = X.T @ X, X.T @ y, X.shape[1]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "ipm")
    highs.addVars(2 * p, np.zeros(2 * p), np.full(2 * p, np.inf))
    highs.changeColsCost(2 * p, np.arange(2 * p), np.ones(2 * p))
    entries = np.hstack([gram, -gram]).ravel()
    starts, columns = np.arange(p) * 2 * p, np.tile(np.arange(2 * p), p)
    highs.addRows(p, centre - bound, centre + bound, entries.size, starts, columns, entries)
    start = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - start
    parts = np.array(highs.getSolution().col_value)
    return parts[:p] - parts[p:], seconds


def linear_program_rows() -> Iterator[Row]:
    X, y = problem(360, 1280, 40)
    X, bound = np.ascontiguousarray(X), LAM * SIGMA
    fit = cs.dantzig(X, y, sigma=SIGMA, lam=LAM, tol=TOL)
    ours = fastest(lambda: cs.dantzig(X, y, sigma=SIGMA, lam=LAM, tol=TOL), 7)

    def measure(module: str, solve: Callable[..., tuple[np.ndarray, float]]) -> str:
        if not find_spec(module):
            return f"{module} not installed"
        coef, seconds = solve(X, y, bound)
        difference = abs(np.abs(coef).sum() / np.abs(fit.coef).sum() - 1)
        violation = np.abs(X.T @ (y - X @ coef)).max() / bound - 1
        if not (fit.converged and difference <= AGREEMENT and violation <= AGREEMENT):
            return f"not compared: objectives differ by {difference:.0e}, violation {violation:.0e}"
        return f"{seconds / ours:.0f}× faster ({1000 * ours:.1f} ms against {seconds:.1f} s)"

    work = "Exact DS, 360 × 1280"
    yield work, "pyprimal", "at least 100× faster", measure("pyprimal", by_pyprimal)
    yield work, "HiGHS interior point, whole LP", "at least 300× faster", measure("highspy", by_highs)


def against_lasso(X: np.ndarray, y: np.ndarray, peer: str) -> str:
    """The Dantzig selector's time over that of the peer's Lasso at the same λ, and its peak allocation."""
    if not find_spec(peer):
        return f"{peer} not installed"
    lam = sqrt(2 * log(X.shape[1]))

    def objective(coef: np.ndarray) -> float:
        return float(np.sum((y - X @ coef) ** 2) / 2 + lam * SIGMA * np.abs(coef).sum())

    # The loosest tolerance at which the peer reaches the optimum, so that it does no needless work.
    best = objective(cs.lasso(X, y, sigma=SIGMA, lam=lam, tol=TOL).coef)
    for tol in (1e-4, 1e-6, 1e-8, 1e-10):
        model = import_module(peer).Lasso(alpha=lam * SIGMA / len(y), fit_intercept=False, tol=tol)
        difference = abs(objective(model.fit(X, y).coef_) / best - 1)
        if difference <= AGREEMENT:
            break
    else:
        return f"not compared: Lasso objectives differ by {difference:.0e}"
    if not cs.dantzig(X, y, sigma=SIGMA, lam=lam, tol=TOL).converged:
        return "not compared: the Dantzig selector did not converge"
    theirs = fastest(lambda: model.fit(X, y))
    ours = fastest(lambda: cs.dantzig(X, y, sigma=SIGMA, lam=lam, tol=TOL))
    tracemalloc.start()
    cs.dantzig(X, y, sigma=SIGMA, lam=lam, tol=TOL)
    share = tracemalloc.get_traced_memory()[1] / X.nbytes
    tracemalloc.stop()
    return f"{ours / theirs:.2f}× its time ({ours:.2f} s against {theirs:.2f} s); allocates {share:.0%} of X"


def genomics_rows() -> Iterator[Row]:
    X, y = problem(1000, 100_000, 30)
    for arrange, name in ((np.asfortranarray, "Fortran"), (np.ascontiguousarray, "C")):
        X = arrange(X)
        for peer in ("celer", "skglm"):
            work = f"Exact DS, 1000 × 100,000, {name} order"
            yield work, f"one {peer} Lasso", "at most 3× its time; X never copied", against_lasso(X, y, peer)


def rows() -> Iterator[Row]:
    """The work, the peer, the target and the measured figure of each comparison."""
    yield from linear_program_rows()
    yield from genomics_rows()


if __name__ == "__main__":
    print(describe_machine(*PEERS), "\n\n| Work | Against | Target | Measured |\n|---|---|---|---|")
    for row in rows():
        print("|", " | ".join(row), "|", flush=True)
