import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csimaging as cs

LENGTH, SIGMA = 512, 0.02
STEPS = np.arange(LENGTH)
AMPLITUDES, PHASES = np.array([2.0, 1.0, 0.5]), np.array([0.3, -2.0, 1.1])
ON_BINS, BETWEEN_BINS = np.array([31.0, 200, 97]), np.array([31.5, 200.23, 97])


def waves(times, bins, real=True):
    total = np.exp(2j * np.pi * np.outer(times, bins) / LENGTH + 1j * PHASES) @ AMPLITUDES
    return total.real if real else total


def sampled(bins, jitter=0, sigma=SIGMA, real=True):
    rng = np.random.default_rng(0)
    times = rng.choice(LENGTH, 90, replace=False) + jitter * rng.random(90)
    return waves(times, bins, real) + sigma * rng.standard_normal(90), times


@pytest.mark.parametrize("bins", [ON_BINS, BETWEEN_BINS])
@pytest.mark.parametrize("jitter", [0, 1])
@pytest.mark.parametrize("real", [True, False])
def test_recovers_the_tones_and_the_noise_level(bins, jitter, real):
    bins = bins if real else bins * [1, -1, 1]
    samples, times = sampled(bins, jitter, real=real)
    result = cs.spectrum(samples, 7 + times / 1000, length=LENGTH, rate=1000, start=7)
    assert result.fit.converged
    assert np.isrealobj(result.signal) == real
    assert result.scores(waves(STEPS, bins, real))["mse"] < SIGMA**2 / 3
    assert result.fit.sigma == pytest.approx(SIGMA, rel=0.3)
    assert_allclose(result.tones["frequency"][:3], bins * 1000 / LENGTH, atol=0.03)
    assert_allclose(result.tones["amplitude"][:3], AMPLITUDES, atol=0.02)
    assert_allclose(result.tones["phase"][:3], PHASES, atol=0.05)
    assert_allclose(result.spectrum, np.fft.fft(result.signal) / np.sqrt(LENGTH), atol=1e-10)
    assert_allclose(result.frequencies, np.fft.fftfreq(LENGTH, 1e-3))


@pytest.mark.parametrize("bins", [ON_BINS, BETWEEN_BINS, np.array([31.5, 200.23, 97.7])])
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_is_exact_without_noise(bins, scale):
    samples, times = sampled(bins, jitter=1, sigma=0)
    result = cs.spectrum(scale * samples, times, length=LENGTH)
    assert_allclose(result.signal / scale, waves(STEPS, bins), atol=1e-7)
    assert len(result.tones) == 3


def test_ds_is_the_papers_program():
    cvxpy = pytest.importorskip("cvxpy")
    rng = np.random.default_rng(1)
    times = rng.uniform(0, 47, 20)
    X = np.exp(2j * np.pi * np.outer(times, np.fft.fftfreq(48))) / np.sqrt(48)
    y = 5 * X[:, 3] - 4j * X[:, 40] + 0.05 * rng.standard_normal(20)
    beta = cvxpy.Variable(48, complex=True)
    bound = cvxpy.abs(X.conj().T @ (y - X @ beta)) <= 2 * 0.05 * np.sqrt(20 / 48)
    least = cvxpy.Problem(cvxpy.Minimize(cvxpy.norm1(beta)), [bound]).solve("CLARABEL")
    result = cs.spectrum(y, times, length=48, method="ds", sigma=0.05, lam=2)
    assert np.abs(result.spectrum).sum() == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("bins", [ON_BINS, BETWEEN_BINS])
@pytest.mark.parametrize("real", [True, False])
def test_splits_a_signal_and_fills_its_gaps(bins, real):
    spikes, smooth = np.zeros(LENGTH), 10 + waves(STEPS, bins, real)
    spikes[[0, 77, 78, 300, 511]] = 3, -1, 0.5, 200, 2
    signal = smooth + spikes + SIGMA * np.random.default_rng(2).standard_normal(LENGTH)
    signal[100:160] = np.nan
    result = cs.split(signal)
    assert_allclose(result.parts["spikes"], spikes, atol=4 * SIGMA)
    assert np.count_nonzero(result.parts["spikes"]) <= 7
    assert_allclose(result.parts["sinusoids"], smooth, atol=SIGMA)
    assert_allclose(result.tones["frequency"][:4] * LENGTH, [0, *bins], atol=0.01)
    assert_allclose(result.tones["phase"][1:4], PHASES, atol=0.05)
    assert_array_equal(cs.split(np.ma.array(np.nan_to_num(signal), mask=np.isnan(signal))).signal, result.signal)


@pytest.mark.parametrize("seed", range(5))
def test_noise_holds_no_tones_between_bins(seed):
    assert not cs.split(np.random.default_rng(seed).standard_normal(200)).notes


@pytest.mark.parametrize("level", [0, 3])
def test_a_constant_is_a_sinusoid(level):
    assert_allclose(cs.split(np.full(32, level)).parts["sinusoids"], level, atol=1e-9)


@pytest.mark.parametrize(
    ("times", "options", "cause"),
    [
        (np.arange(7), {}, "8 samples but 7 times"),
        (np.arange(8) / 100, {}, "rate"),
        (np.arange(8) + 1e9, {}, "start"),
        (np.arange(8) - 1, {}, "start"),
        (np.arange(8), {"length": 7}, "past a grid"),
        (np.arange(8), {"rate": 1e12}, "size limit"),
        (np.arange(8), {"rate": 0}, "rate"),
        (np.arange(8), {"method": "linear"}, "method"),
        (np.full(8, np.nan), {}, "finite"),
    ],
)
def test_refuses_what_makes_no_sense(times, options, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.spectrum(np.ones(8), times, **options)


def test_a_huge_constant_hides_no_spike():
    spikes = 4.0 * (STEPS == 50)
    signal = 1e6 + waves(STEPS, BETWEEN_BINS) + spikes + SIGMA * np.random.default_rng(0).standard_normal(LENGTH)
    result = cs.split(signal)
    assert_allclose(result.parts["spikes"], spikes, atol=5 * SIGMA)
    assert_allclose(result.signal, signal, rtol=0, atol=5 * SIGMA)
