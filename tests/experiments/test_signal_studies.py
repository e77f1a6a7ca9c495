import io
import sys

import numpy as np
import pytest

from csimaging.experiments.studies import catalogue
from csimaging.experiments.studies.lasso_parts import simulation as lasso_simulation
from csimaging.experiments.studies.reporting.pictures import curve_claims
from csimaging.experiments.studies.reporting.solve_counts import count_note, counts


def run(name, our_own=False):
    study = catalogue.load(name)
    findings = study.run(quick=True, seed=0)
    assert study.OUR_OWN is our_own
    assert {type(value) for row in findings.rows for value in row.values()} <= {str, int, float}
    assert all(type(claim.agrees) is bool for claim in findings.claims)
    assert findings.notes[-1].startswith("All ")
    findings.figure.savefig(io.BytesIO(), dpi=30)
    return findings


def column(findings, name, **where):
    found = [row[name] for row in findings.rows if where.items() <= row.items()]
    assert found
    return np.array(found)


def verdicts(findings):
    return [claim.agrees for claim in findings.claims]


def test_the_comb_is_lost_and_random_supports_are_recovered():
    findings = run("spikes-sinusoids")
    # One estimate serves two orthogonal combs, so the errors cannot both be small.
    assert column(findings, "median_error", nonzeros=16).sum() >= np.sqrt(2) - 1e-6
    assert column(findings, "median_error", nonzeros=51, sigma=0) < 1e-5
    assert column(findings, "recovered", nonzeros=51).tolist() == [1, 1]
    assert column(findings, "recovered", nonzeros=179).max() < 0.5
    assert verdicts(findings) == [True] * 3


def test_mri_error_falls_and_22_lines_are_enough():
    findings = run("mri", our_own=True)
    errors = column(findings, "mse", mask="variable density", method="TV DS")
    assert np.all(np.diff(errors) < 0)
    assert np.all(10 * errors < column(findings, "mse", method="zero filling"))
    assert column(findings, "relative_error", lines=22) < 1e-5
    assert column(findings, "ratio", lines=22) < 22 / 128
    assert column(findings, "relative_error", lines=10) > 0.1
    assert verdicts(findings) == [True] * 3


def test_single_pixel_error_falls():
    findings = run("single-pixel", our_own=True)
    plain, selector = (column(findings, "mse", method=method) for method in ("least squares", "TV DS"))
    # Least squares on random orthogonal patterns loses the share of the variance that they do not span.
    variance = plain / (1 - column(findings, "ratio", method="least squares"))
    np.testing.assert_allclose(variance, variance.mean(), rtol=0.05)
    assert np.all(10 * selector < plain)
    assert selector[-1] < selector[0] / 4
    assert verdicts(findings) == [True] * 2


def test_the_converter_needs_random_times():
    findings = run("converter")
    # Least squares on the true 20 tones would leave 20 σ² / n.
    error = column(findings, "median_error", spectrum="sparse", times="random", samples=256)
    assert error == pytest.approx(20 * 0.05**2 / 256, rel=0.5)
    assert column(findings, "median_error", spectrum="nearly sparse", samples=256) < 0.005
    assert column(findings, "median_error", times="even").min() > 0.8
    assert verdicts(findings) == [True] * 2


def test_a_bound_on_the_residual_is_blind_and_not_invariant():
    findings = run("residual")
    lone, rotation = {"experiment": "lone predictor"}, {"experiment": "rotation"}
    shrunk = 1 - np.sqrt(2 * np.log(512)) * 1.1 / 16
    np.testing.assert_allclose(column(findings, "coefficient", method="DS", **lone), shrunk)
    assert not column(findings, "nonzeros", method="bound on ‖r‖∞", **lone).any()
    assert column(findings, "change", method="DS", **rotation).max() < 1e-9
    assert column(findings, "change", method="bound on ‖r‖∞", **rotation).min() > 0.03
    assert verdicts(findings) == [True] * 4


def test_codes_correct_a_tenth_but_not_a_quarter():
    findings = run("codes", our_own=True)
    assert column(findings, "median_error", corrupted=26).max() < 1e-9
    assert column(findings, "least_squares_error", corrupted=26).min() > 0.5
    assert column(findings, "recovered", corrupted=64).max() < 0.3
    assert verdicts(findings) == [True] * 2


def test_the_lasso_study_agrees_and_disagrees():
    datasets = pytest.importorskip("sklearn.datasets")
    from sklearn.linear_model import Lasso

    findings = run("lasso")
    assert column(findings, "median_error", experiment="simulation", sigma=0) == pytest.approx(0.68, abs=0.06)
    assert column(findings, "deviation", experiment="simulation", sigma=0) == pytest.approx(0.18, abs=0.04)
    assert column(findings, "median_error", experiment="simulation", sigma=1) > 1
    assert column(findings, "largest_distance", method="(8)") < 1e-6
    assert column(findings, "median_distance", method="(9), DS") > 0.1
    assert column(findings, "pair_found", method="greedy") == 0
    assert column(findings, "pair_found", experiment="greedy", method="DS") > 0.8

    data = datasets.load_diabetes()
    row = [row for row in findings.rows if row["experiment"] == "diabetes" and row["method"] == "Lasso"][12]
    reference = Lasso(row["lam"] / len(data.target), tol=1e-10).fit(data.data, data.target)
    np.testing.assert_allclose([row[f"coef_{name}"] for name in data.feature_names], reference.coef_, atol=0.5)
    # DS keeps some of the decoy, and never drops bmi.
    assert verdicts(findings) == [True, True, True, True, True, False, True, False]


def test_the_lasso_study_runs_without_scikit_learn(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.setattr(lasso_simulation, "examine", lambda *_: ([], []))
    findings = run("lasso")
    assert "diabetes" in findings.notes[0]
    assert 'pip install ".[sklearn]"' in findings.notes[0]
    assert {row["experiment"] for row in findings.rows} == {"forms", "greedy"}


def test_solves_that_stop_early_are_reported():
    assert count_note([counts(True, False, None), counts(True)]).startswith("1 of 3 solves did not converge")


def test_a_curve_that_rises_above_its_baseline_disagrees():
    errors = {"ours": (1, 3), "plain": (2, 2)}
    rows = [
        {"method": name, "ratio": r, "mse": e} for name in errors for r, e in zip((0.1, 0.2), errors[name], strict=True)
    ]
    assert [claim.agrees for claim in curve_claims(rows, "ours", "plain")] == [False, False]
