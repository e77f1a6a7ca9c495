import io
import tracemalloc
from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy import stats

import csimaging as cs
from csimaging.experiments.studies import genomics, lambda_rules, observations, oracle, prediction
from csimaging.experiments.studies.reporting.solve_counts import convergence_note, counted_solves
from csimaging.experiments.studies.reporting.tables import median, values
from csimaging.experiments.studies.subset_search import best_subsets, regress


def quick(study):
    findings = study.run(True, 0)
    findings.figure.savefig(io.BytesIO(), format="png", dpi=20)
    assert False not in values(findings.rows, "converged").tolist()
    return findings.rows, [claim.agrees for claim in findings.claims]


def test_oracle():
    rows, verdicts = quick(oracle)
    for design in ("Gaussian", "Bernoulli"):
        rho2 = partial(median, rows, "rho2", design=design)
        for method in ("DS", "Lasso"):
            assert 10 < rho2(signal="sparse", method=method) < 30
            assert 1 < rho2(signal="sparse", method=f"Gauss-{method}") < 3
            assert (
                1 < rho2(signal="compressible", method=f"Gauss-{method}") < rho2(signal="compressible", method=method)
            )
    # The median of the largest of p independent |N(0, 1)|.
    assert median(rows, "lam2", p=1024) == pytest.approx(stats.halfnorm.ppf(0.5 ** (1 / 1024)) ** 2, rel=0.05)
    assert verdicts == [True, True, True, False, True]


def test_observations():
    rows, verdicts = quick(observations)
    noiseless = partial(values, rows, "success", sigma=0)
    assert noiseless(per_nonzero=3, nonzeros=10).mean() < 0.3
    assert noiseless(per_nonzero=6, nonzeros=10).mean() >= 0.9
    rates = [noiseless(per_nonzero=ratio, nonzeros=20).mean() for ratio in (3, 4, 5)]
    assert observations.crossing([3, 4, 5], rates, 0.5) == pytest.approx(observations.predicted_need(0.1), abs=0.5)
    assert values(rows, "success", sigma=0.05, per_nonzero=4).mean() < noiseless(per_nonzero=4).mean()
    assert verdicts[:2] == [True, True]


def test_lambda():
    rows, verdicts = quick(lambda_rules)
    rho2 = partial(median, rows, "rho2", method="DS", noise="known")
    assert rho2(rule="cv") < rho2(rule="monte-carlo") < rho2(rule="universal") < 30
    assert median(rows, "lam", rule="universal") == pytest.approx(np.sqrt(2 * np.log(256)))
    assert median(rows, "rho2", method="Gauss-DS", noise="estimated") < 4
    estimates = values(rows, "sigma_ratio", noise="estimated")
    assert 0.7 < estimates.min() < estimates.max() < 1.3
    assert verdicts == [True] * 4


def test_prediction():
    rows, verdicts = quick(prediction)
    # A strong β makes the ideal subset its support, at a risk of σ² for each of three columns.
    strong = {"design": "independent", "scale": 32}
    np.testing.assert_allclose(values(rows, "ideal_risk", **strong), 3)
    assert 2 < values(rows, "prediction_error", method="canonical", **strong).mean() < 7
    twins = partial(values, rows, design="collinear", scale=32, method="Gauss-DS")
    assert twins("prediction_error").mean() < 6
    assert twins("coef_error").mean() > 1000
    assert (verdicts[0], verdicts[1], verdicts[3]) == (True, True, True)


def test_genomics():
    tracemalloc.start()
    rows, verdicts = quick(genomics)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6
    assert set(values(rows, "p")) == {100_000}
    located = partial(median, rows, "located", method="Gauss-DS")
    assert located(n=200) < 9 <= located(n=800)
    assert median(rows, "selected", n=800, method="Gauss-DS") < 20
    assert median(rows, "selected", n=800, method="single-marker test") > 40
    assert verdicts == [True] * 3


def test_the_search_matches_least_squares_on_every_subset():
    rng = np.random.default_rng(0)
    X, targets, penalties = rng.standard_normal((5, 7)), 2 * rng.standard_normal((5, 4)), np.array([0.1, 1, 4, 100])
    X[:, 6] = X[:, 0]
    subsets, costs = best_subsets(X, targets, penalties)
    for t, penalty, subset, cost in zip(targets.T, penalties, subsets, costs, strict=True):
        masks = np.array(list(product([0, 1], repeat=7)))
        least = min(np.sum((t - X * mask @ np.linalg.pinv(X * mask) @ t) ** 2) + penalty * mask.sum() for mask in masks)
        assert cost == pytest.approx(least)
        assert np.sum((t - X @ regress(X, t, subset)) ** 2) + penalty * subset.sum() == pytest.approx(least)


def test_the_search_is_hard_thresholding_on_orthonormal_columns():
    subsets, costs = best_subsets(np.eye(4), np.array([[3], [-0.5], [-2], [0.9]]), np.array([1]))
    assert subsets.tolist() == [[True, False, True, False]]
    assert costs == pytest.approx([2 + 0.5**2 + 0.9**2])


@pytest.mark.parametrize("draw", [genomics.genotypes, lambda_rules.correlated_design])
def test_correlation_falls_geometrically_along_the_columns(draw):
    X = draw(400, 2500, 0.9, np.random.default_rng(0))
    for lag in (0, 1, 5, 20):
        overlaps = np.sum(X[:, lag:] * X[:, : 2500 - lag], axis=0)
        assert overlaps.mean() == pytest.approx(0.9**lag, abs=0.02)
        assert np.abs(overlaps - 0.9**lag).max() < 0.3


def test_tally_tells_exact_near_and_stray_picks_apart():
    counts = genomics.tally(np.array([10, 11, 55, 96]), np.array([10, 50, 90]), 5)
    assert counts == {"causes": 3, "selected": 4, "exact": 1, "located": 2, "stray": 1}


def test_crossing_interpolates():
    assert observations.crossing([2, 4, 6], [0, 0.8, 1], 0.9) == pytest.approx(5)
    assert observations.crossing([2, 4], [1, 1], 0.9) == 2
    assert observations.crossing([2, 4], [0, 0.5], 0.9) == np.inf


def test_a_solve_that_stops_early_is_counted():
    X = np.random.default_rng(0).standard_normal((20, 50))
    with counted_solves():
        fit = cs.dantzig(X, X[:, :9].sum(axis=1), sigma=0.01, solver="first-order", max_iter=1)
    rows = [{"converged": value} for value in (fit.converged, True, None)]
    assert convergence_note(rows).startswith("1 of 2 solves did not converge")
