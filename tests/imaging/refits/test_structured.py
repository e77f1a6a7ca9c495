import numpy as np
import pytest
from skimage import data, transform

import csimaging as cs
from csimaging.imaging.refits import structured
from csimaging.imaging.refits.window_model import WINDOW, WindowModel
from csimaging.operators.kspace.fourier import FourierMap, centred_fft
from csimaging.operators.kspace.sense import SenseMap

N = 48
K = np.arange(N) - N // 2
ROW, COLUMN = np.meshgrid(K / 24, K / 24, indexing="ij")
PICTURE = transform.resize(data.camera() / 255, (N, N)) * (np.hypot(ROW, COLUMN) < 0.9)
REGULAR, PARTIAL = (K % 3 == 0) | (abs(K) < 8), K >= -8
FIXED = {"prior": "tv", "sigma": 0.002, "lam": 1.0, "domain": "complex"}


def coil_maps(turn):
    maps = np.array([1 / (COLUMN + 1j * ROW - 1.6 * 1j ** (coil + turn)) for coil in range(4)])
    return maps / np.linalg.norm(maps, axis=0)


def scan(lines, sigma, map_error=0.0):
    """An operator whose maps are turned by ``map_error`` of the coils' spacing, and the true coils' samples."""
    mask = np.repeat(lines[:, None], N, axis=1)
    real, imaginary = np.random.default_rng(0).standard_normal((2, 4, mask.sum()))
    y = centred_fft(coil_maps(0) * PICTURE * np.exp(1j * (ROW + COLUMN**2)))[:, mask]
    return SenseMap(coil_maps(map_error), FourierMap(mask)), y + sigma * (real + 1j * imaginary) / np.sqrt(2)


def error(result):
    return np.linalg.norm(abs(result.image) - PICTURE)


def test_the_model_is_the_weighted_energy_of_explicit_windows():
    rng, shape, level = np.random.default_rng(0), (9, 11), 1.0
    learnt, other = rng.standard_normal((2, 2, *shape)) + 1j * rng.standard_normal((2, 2, *shape))

    def windows(coils):
        kspace = centred_fft(np.concatenate([coils, coils.conj()]) / np.sqrt(2))
        shifted = [np.roll(kspace, (-row, -column), (1, 2)) for row, column in np.ndindex(WINDOW, WINDOW)]
        return np.concatenate(shifted)

    whole = windows(learnt)[:, : 1 - WINDOW, : 1 - WINDOW].reshape(4 * WINDOW**2, -1)
    weight = np.linalg.inv(np.eye(len(whole)) + whole @ whole.conj().T / whole.shape[1] / level**2)
    every = windows(other).reshape(len(whole), -1)
    expected = np.vdot(every, weight @ every).real / WINDOW**2
    assert np.vdot(other, WindowModel(learnt, level).apply(other)).real == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("lines", [REGULAR, PARTIAL & REGULAR], ids=["regular", "partial"])
def test_auto_takes_it_where_the_maps_are_off_and_its_choices_repeat(lines):
    A, y = scan(lines, 0.002, map_error=0.15)
    result = cs.reconstruct(A, y, prior="tv", sigma=0.002)
    before, _, blend = result.choices["refit"].rpartition("structured@")
    assert 0 < float(blend) <= 1
    assert result.steps[-2:] == ("structured low-rank refit", "measured samples put back")
    assert error(result) < 0.8 * error(cs.reconstruct(A, y, **result.choices | {"refit": before[:-1] or "none"}))
    assert np.array_equal(cs.reconstruct(A, y, **result.choices).image, result.image)


def test_a_blend_that_predicts_no_better_is_skipped():
    A, y = scan(REGULAR, 0.05)
    result = cs.reconstruct(A, y, **FIXED | {"sigma": 0.05}, refit="patches+structured")
    assert result.choices["refit"] == "patches"


def test_auto_leaves_it_out_without_restore():
    result = cs.reconstruct(*scan(REGULAR, 0.002, map_error=0.15), **FIXED, restore=False)
    assert "structured" not in result.choices["refit"]


def test_one_coil_keeps_its_measured_samples_and_the_blend_is_linear():
    A, y = scan(PARTIAL, 0.002)
    A, y = A.sampling, y[0]
    none, half, whole = (
        cs.reconstruct(A, y, **FIXED, refit=refit).image for refit in ("none", "structured@0.5", "structured@1")
    )
    assert np.allclose(A.forward(whole), y, atol=1e-5)
    assert np.linalg.norm(whole - none) > 0.01 and np.allclose(half, (none + whole) / 2, atol=1e-5)


def test_the_strongest_mixtures_stand_in_for_too_many_coils(monkeypatch):
    A, y = scan(REGULAR, 0.002, map_error=0.15)
    monkeypatch.setattr(structured, "_MOST_COILS", 3)
    plain, refitted = (cs.reconstruct(A, y, **FIXED, refit=refit) for refit in ("none", "structured@1"))
    assert error(refitted) < 0.9 * error(plain)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"refit": "structured@1.5"}, "at most 1"),
        ({"refit": "structured@0"}, "above 0"),
        ({"refit": "structured+patches"}, "must come last"),
        ({"refit": "structured", "restore": False}, "without restore"),
        ({"refit": "structured", "domain": "real"}, "domain complex"),
        ({"refit": "structured@1", "domain": "real"}, "domain complex"),
    ],
)
def test_misuse_is_refused(options, message):
    with pytest.raises(cs.InputError, match=message):
        cs.reconstruct(*scan(REGULAR, 0.002), **FIXED | options)
