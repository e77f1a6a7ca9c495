import numpy as np
import pytest
import scipy.io
import scipy.linalg
from skimage import data as pictures
from skimage import transform

import csimaging as cs
from csimaging.instruments.camera.detector.cleaning import clean

SCENE = transform.resize(pictures.camera(), (32, 32))
SYLVESTER = scipy.linalg.hadamard(1024).reshape(-1, 32, 32)
PATTERNS = {
    "bernoulli": np.random.default_rng(0).integers(0, 2, (480, 32, 32)),
    "hadamard": (SYLVESTER + 1) // 2,
    "signed hadamard": SYLVESTER,
}
PATTERNS["pairs"] = np.stack([PATTERNS["bernoulli"], 1 - PATTERNS["bernoulli"]], axis=1).reshape(-1, 32, 32)


def readings(kind, scene=SCENE, sigma=0.05):
    patterns = PATTERNS[kind]
    return np.tensordot(patterns, scene, 2) + sigma * np.random.default_rng(1).standard_normal(len(patterns))


def photograph(patterns, y, **options):
    camera = cs.SinglePixel(patterns)
    return cs.Acquisition("single-pixel", camera.dims, y, patterns=camera).reconstruct(**options)


def with_wild(y):
    y[[50, 200, 333]] += [150, -200, 3000]
    return y


def with_first_clipped(y):
    y[0] *= 0.7
    return y


FAULTS = {
    "offset": lambda y: y + 40,
    "drift": lambda y: y * (1 + 0.05 * np.cos(np.linspace(0, np.pi, len(y)))),
    "outliers": with_wild,
    "clipped": lambda y: np.minimum(y, np.quantile(y, 0.95)),
    "all-on clipped": with_first_clipped,
}


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        *((kind, fault) for kind in ("bernoulli", "pairs") for fault in ("offset", "drift", "outliers", "clipped")),
        *(("hadamard", fault) for fault in ("offset", "drift", "outliers", "all-on clipped")),
        ("signed hadamard", "offset"),
    ],
)
def test_a_fault_is_named_and_undone(kind, fault):
    y = FAULTS[fault](readings(kind))
    result = photograph(PATTERNS[kind], y, truth=SCENE)
    assert fault.split()[-1] in " ".join(result.notes)
    assert result.psnr > 27.5
    assert result.image.mean() == pytest.approx(SCENE.mean(), rel=0.02)


@pytest.mark.parametrize("kind", ["bernoulli", "hadamard", "signed hadamard"])
@pytest.mark.parametrize("phantom", ["shepp-logan", "star-field", "resolution-chart", "spikes-on-grating"])
@pytest.mark.parametrize("sigma", [0, 0.3])
def test_sound_readings_are_left_alone(kind, phantom, sigma):
    y = readings(kind, cs.phantoms.by_name(phantom, 32), sigma)
    _, cleaned, _, notes = clean(cs.SinglePixel(PATTERNS[kind]), y[None])
    assert notes == []
    np.testing.assert_array_equal(cleaned[0], y)


def sweeps():
    rng, pixels = np.random.default_rng(0), np.eye(1024).reshape(-1, 32, 32)
    return {
        "raster": pixels,
        "part of a raster": pixels[rng.random(1024) < 0.5],
        "coarse raster, twice": np.tile(np.kron(np.eye(256).reshape(-1, 16, 16), np.ones((2, 2))), (2, 1, 1)),
        "lines": np.concatenate([row[:, None] * rng.integers(0, 2, (16, 1, 32)) for row in np.eye(32)]),
        "blocks": np.concatenate([np.kron(at.reshape(4, 4), rng.integers(0, 2, (30, 8, 8))) for at in np.eye(16)]),
        "ever more lit": rng.random((480, 32, 32)) < np.linspace(0.2, 0.8, 480)[:, None, None],
    }


@pytest.mark.parametrize("kind", sweeps())
def test_shading_under_a_scan_is_not_taken_for_drift(kind):
    patterns = sweeps()[kind]
    for scene in (SCENE, np.outer(np.linspace(0.1, 1, 32), np.ones(32))):
        y = np.tensordot(patterns, scene, 2) + 0.01 * np.random.default_rng(1).standard_normal(len(patterns))
        _, cleaned, _, notes = clean(cs.SinglePixel(patterns), y[None])
        assert notes == []
        np.testing.assert_array_equal(cleaned[0], y)


@pytest.mark.parametrize("kind", ["hadamard", "signed hadamard"])
@pytest.mark.parametrize(("row", "background"), [(16, 0), (8, 0), (16, 0.03), (24, 0.1)])
def test_a_star_that_ordered_patterns_switch_slowly_is_not_taken_for_drift(kind, row, background):
    scene = background * SCENE
    scene[row, 0] = 1
    assert clean(cs.SinglePixel(PATTERNS[kind]), readings(kind, scene, 0.01)[None])[3] == []


def test_drift_is_removed_from_a_scan_in_random_order():
    order = np.random.default_rng(0).permutation(1024)
    y = SCENE.ravel()[order]
    _, cleaned, _, _ = clean(
        cs.SinglePixel(np.eye(1024)[order].reshape(-1, 32, 32)), (y + np.linspace(-0.1, 0.1, 1024))[None]
    )
    assert np.std(cleaned[0] - y) < 0.015


def test_a_clipped_all_on_reading_of_signed_patterns_is_raised_to_make_black_zero():
    scene = cs.phantoms.shepp_logan(32)
    result = photograph(SYLVESTER, with_first_clipped(readings("signed hadamard", scene)), truth=scene)
    assert "clipped" in result.notes[0]
    assert result.psnr > 40


def test_raw_readings_are_not_touched():
    result = photograph(PATTERNS["bernoulli"], readings("bernoulli") + 40, raw=True, method="linear")
    assert result.notes == ()
    assert result.image.mean() > 1.1 * SCENE.mean()


def test_three_channels_give_a_colour_picture():
    scene = transform.resize(pictures.astronaut()[:200, 130:330], (32, 32))
    y = np.tensordot(PATTERNS["bernoulli"], scene, 2).T
    result = photograph(PATTERNS["bernoulli"], y, truth=scene)
    assert result.converged
    assert result.psnr > result.report()["linear"]["psnr"] + 10
    np.testing.assert_allclose(result.image.mean(axis=(0, 1)), scene.mean(axis=(0, 1)), rtol=0.01)


def test_the_mug_predicts_the_readings_that_it_never_saw(data):
    masks = scipy.io.loadmat(data / "rice-mug/Phi_64.mat")["Phi"][:4170].reshape(-1, 64, 64).swapaxes(1, 2)
    y = scipy.io.loadmat(data / "rice-mug/Mug_64.mat")["y"].ravel()
    result = photograph(masks[:1300], y[:1300])
    for image, bound in [(result.image, 0.0007), (result.solution, 0.0009)]:
        assert np.diff(y[1300:] - np.tensordot(masks[1300:], image, 2)).std() / np.sqrt(2) < bound


@pytest.mark.parametrize("count", [1024, 410])
def test_the_car_matches_its_inverse_transform(data, count):
    y = np.load(data / "hadamard-car/readings.npy").ravel().astype(float)
    changes = sum(np.count_nonzero(np.diff(SYLVESTER, axis=axis), axis=(1, 2)) for axis in (1, 2))
    kept = np.argsort(changes, kind="stable")[:count]
    result = photograph(SYLVESTER[kept], y[kept])
    for image in (result.image, result.solution):
        assert np.corrcoef(image.ravel(), SYLVESTER.reshape(1024, -1) @ y)[0, 1] > 0.98
