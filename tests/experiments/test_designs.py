import numpy as np
import pytest
from scipy import stats

from csimaging import InputError
from csimaging.experiments.designs import (
    bernoulli_design,
    compressible_signal,
    gaussian_design,
    oracle_risk,
    sparse_signal,
)


def test_gaussian_design_has_unit_gaussian_columns():
    X = gaussian_design(200, 50)
    assert X.shape == (200, 50)
    np.testing.assert_allclose(np.linalg.norm(X, axis=0), 1)
    assert stats.kstest(X.ravel() * np.sqrt(200), "norm").pvalue > 0.01


def test_bernoulli_design_has_fair_signs():
    X = bernoulli_design(64, 300)
    assert X.shape == (64, 300)
    assert set(X.ravel()) == {-0.125, 0.125}
    assert stats.binomtest(int((X > 0).sum()), X.size).pvalue > 0.01


def test_sparse_signal_has_the_stated_count_and_sizes():
    beta = sparse_signal(5000, 2000)
    entries = beta[beta != 0]
    assert len(entries) == 2000
    assert stats.kstest(np.abs(entries) - 1, "halfnorm").pvalue > 0.01
    assert 900 < (entries > 0).sum() < 1100
    assert not sparse_signal(5, 0).any()
    assert sparse_signal(5, 5).all()


def test_compressible_signal_follows_a_power_law_in_random_order():
    beta = compressible_signal(400, 1.5)
    np.testing.assert_allclose(np.sort(np.abs(beta))[::-1], 1 / np.arange(1, 401) ** 1.5)
    assert abs(stats.spearmanr(np.abs(beta), np.arange(400)).statistic) < 0.2
    assert 160 < (beta > 0).sum() < 240


def test_oracle_risk_caps_each_entry_at_the_noise():
    assert oracle_risk([3, -0.5, 0, 0.3 + 0.4j], 1) == pytest.approx(1.5)
    assert oracle_risk([3, -0.5], 0) == 0


@pytest.mark.parametrize("draw", [gaussian_design, bernoulli_design, sparse_signal, compressible_signal])
def test_a_seed_repeats_and_a_generator_moves_on(draw):
    np.testing.assert_array_equal(draw(30, 4, seed=3), draw(30, 4, seed=3))
    assert not np.array_equal(draw(30, 4, seed=3), draw(30, 4, seed=4))
    rng = np.random.default_rng(0)
    assert not np.array_equal(draw(30, 4, seed=rng), draw(30, 4, seed=rng))


def test_a_design_is_unrelated_to_noise_from_the_same_seed():
    assert np.abs(np.random.default_rng(0).standard_normal(400) @ gaussian_design(400, 20, seed=0)).max() < 4


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: gaussian_design(0, 5), "n must"),
        (lambda: bernoulli_design(5, 2.5), "p must"),
        (lambda: gaussian_design(10**6, 10**6), "limit"),
        (lambda: gaussian_design(2, 2, seed=-1), "seed must"),
        (lambda: sparse_signal(5, 6), "nonzeros must"),
        (lambda: compressible_signal(5, -1), "decay must"),
        (lambda: oracle_risk([1], np.nan), "sigma must"),
        (lambda: oracle_risk(["a"], 1), "numbers"),
        (lambda: oracle_risk([np.nan], 1), "NaN"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
