"""Series solved as one: better than frame by frame and than view sharing, and with time not smoothed away."""

import numpy as np
import pylops
import pytest
from skimage import data, transform

import csimaging as cs
from csimaging.imaging.auto import candidates

N, SIGMA = 64, 0.005
ROW, COLUMN = np.indices((N, N))
BODY = (
    0.7 * transform.resize(data.astronaut()[30:230, 120:320, 1] / 255, (N, N)) * (np.hypot(ROW - 32, COLUMN - 32) < 29)
)
PHASE = np.exp(1j * (ROW - 24) * (COLUMN - 10) / 600)


def disc(radius):
    return np.hypot(ROW - 20, COLUMN - 28) <= radius


def scan(truth, fold):
    # Other lines in each frame: always the central three, and the rest a little more often near them.
    distance = np.abs(np.arange(N) - N // 2)
    keys = np.random.default_rng(0).exponential(size=(len(truth), N)) / (N / 2 + 1 - distance) * (distance > 1)
    masks = np.repeat((keys <= np.quantile(keys, 1 / fold, axis=1, keepdims=True))[..., None], N, axis=2)
    A = pylops.BlockDiag([cs.PartialFourier(mask) for mask in masks])
    return masks, A, cs.measure(A, truth, SIGMA)


def solved(truth, fold):
    _, A, y = scan(truth * PHASE, fold)
    result = cs.reconstruct(A, y)
    assert result.converged
    return np.abs(result.image)


def still(frames):
    return np.stack([BODY] * frames)


@pytest.mark.parametrize("fold", [4, 8])
def test_a_spot_in_one_frame_keeps_its_height(fold):
    truth = still(16)
    truth[9] += 0.3 * disc(1.5)
    curve = solved(truth, fold)[:, disc(1.5)].mean(axis=1)
    rise = curve - np.median(curve)
    assert rise[9] > 0.8 * 0.3
    assert np.abs(np.delete(rise, 9)).max() < 0.15 * 0.3


@pytest.mark.parametrize("fold", [4, 8])
def test_a_bolus_in_a_small_vessel_keeps_its_height_and_timing(fold):
    time = np.maximum(np.arange(16) - 4, 0) / 3
    bolus = 0.4 * time**3 * np.exp(3 - 3 * time)
    curve = solved(still(16) + bolus[:, None, None] * disc(1.5), fold)[:, disc(1.5)].mean(axis=1)
    rise = curve - curve[:4].mean()
    assert rise.argmax() == bolus.argmax()
    assert np.abs(rise - bolus).max() < 0.2 * 0.4


@pytest.mark.parametrize("fold", [4, 8])
def test_a_faint_periodic_change_keeps_its_size(fold):
    wave = np.sin(2 * np.pi * np.arange(16) / 8)
    curve = solved(still(16) * (1 + 0.03 * wave[:, None, None] * disc(3)), fold)[:, disc(3)].mean(axis=1)
    assert 0.8 < curve @ wave / (wave @ wave) / (0.03 * BODY[disc(3)].mean()) < 1.2


def echoes(count):
    time = np.arange(count)[:, None, None]
    return BODY * np.exp(time * (-0.15 * (1 + disc(9)) + 1j * (COLUMN / 30 + 2 * disc(9))))


def beating(count):
    return np.stack([BODY + 0.3 * disc(7 + 3 * np.sin(2 * np.pi * frame / count)) for frame in range(count)]) * PHASE


SERIES = {"still": lambda: still(12) * PHASE, "three echoes": lambda: echoes(3), "beating": lambda: beating(8)}


@pytest.mark.parametrize("name", SERIES)
def test_it_beats_view_sharing_and_frame_by_frame(name):
    truth = SERIES[name]()
    masks, A, y = scan(truth, 3)
    kspace = np.zeros(truth.shape, complex)
    kspace[masks] = y.ravel()
    shared = np.where(masks, kspace, kspace.sum(axis=0) / np.maximum(masks.sum(axis=0), 1))
    shared = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(shared, (1, 2)), norm="ortho"), (1, 2))
    apart = [cs.reconstruct(cs.PartialFourier(mask), k[mask]).image for mask, k in zip(masks[:3], kspace, strict=False)]
    result = cs.reconstruct(A, y)
    assert result.joined == ("frame",)
    assert cs.metrics.mse(result.image, truth) < cs.metrics.mse(shared, truth)
    assert cs.metrics.mse(result.image[:3], truth[:3]) < cs.metrics.mse(apart, truth[:3])
    np.testing.assert_array_equal(cs.reconstruct(A, y, **result.choices).image, result.image)


def test_unrelated_frames_are_not_joined():
    truth = np.stack(
        [transform.resize(getattr(data, name)() / 255, (N, N)) for name in ("camera", "coins", "text", "moon")]
    )
    _, A, y = scan(truth * PHASE, 2)
    assert cs.reconstruct(A, y).joined == ()


def test_a_refit_for_series_is_refused_for_one_picture():
    A = cs.PartialFourier(cs.masks.lines(N, 0.5))
    with pytest.raises(cs.InputError, match="needs a series"):
        cs.reconstruct(A, A @ BODY, refit="low-rank")


def test_frames_that_a_prior_along_time_plainly_suits_stay_together_even_if_no_refit_gains(monkeypatch):
    monkeypatch.setattr(candidates, "series_stages", lambda _: [])
    monkeypatch.setattr(candidates, "LOW_RANK", candidates.Candidate("none"))
    _, A, y = scan(still(5) * PHASE, 4)
    assert cs.reconstruct(A, y, tol=0.5).prior.startswith("tv:")
