import numpy as np
import pytest
from skimage import data as pictures
from skimage import transform

import csimaging as cs
from csimaging.instruments.camera.detector.cleaning import clean
from csimaging.instruments.camera.detector.coverage import irreplaceable

SCENE = transform.resize(pictures.camera(), (32, 32))
WHITE_PATCH, STAR = SCENE.copy(), 0.05 * SCENE
WHITE_PATCH[4:12, 18:28] = STAR[9, 20] = 1
SCENES = {"white patch": WHITE_PATCH, "lone star": STAR, "stars": cs.phantoms.by_name("star-field", 32)}
RASTER = np.eye(1024).reshape(-1, 32, 32)
SHUFFLED = np.random.default_rng(0).permutation(RASTER)
SCANS = {
    "raster": RASTER,
    "shuffled": SHUFFLED,
    "twice": np.concatenate([RASTER, SHUFFLED]),
    "signed": 2 * SHUFFLED - 1,
    "dark dot": 1 - SHUFFLED,
}


def angled_lines(angles):
    row, column = np.mgrid[:32, :32] - 15.5
    places = [np.round(row * np.cos(a) + column * np.sin(a) + 0.01) for a in np.arange(angles) * np.pi / angles]
    return np.array([place == offset for place in places for offset in np.unique(place)])


def readings(patterns, scene, sigma=0.0):
    return np.tensordot(patterns, scene) + sigma * np.random.default_rng(1).standard_normal(len(patterns))


def cleaned(patterns, y):
    _, kept, _, notes = clean(cs.SinglePixel(patterns), y[None])
    return kept[0], " ".join(notes)


def test_only_the_sole_witnesses_of_a_pixel_are_irreplaceable():
    twice = cs.SinglePixel(np.concatenate([RASTER, RASTER]))
    suspects = np.isin(np.arange(2048), [5, 70, 1024 + 70, 1500])
    assert list(np.flatnonzero(irreplaceable(twice, suspects))) == [70, 1024 + 70]


@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize("scene", SCENES)
def test_a_raster_scan_loses_no_reading(scan, scene):
    y = readings(SCANS[scan], SCENES[scene]).round(9)
    np.testing.assert_array_equal(cleaned(SCANS[scan], y)[0], y)


def test_a_white_patch_survives_a_raster_scan_in_pairs():
    patterns = np.stack([RASTER, 1 - RASTER], axis=1).reshape(-1, 32, 32)
    assert len(cleaned(patterns, readings(patterns, WHITE_PATCH).round(9))[0]) == 1024


def test_clipped_highlights_of_a_raster_scan_are_kept_with_a_note():
    y = np.minimum(readings(RASTER, SCENE, 0.01), 0.8)
    kept, notes = cleaned(RASTER, y)
    np.testing.assert_array_equal(kept, y)
    assert f"perhaps clipped, as no others measure that part of the scene: {np.sum(y == 0.8)} readings" in notes


def test_a_star_that_clips_every_mask_that_sees_it_is_not_erased():
    patterns = np.random.default_rng(0).random((600, 32, 32)) < 0.04
    y = np.minimum(readings(patterns, 0.05 * SCENE + 10 * (STAR == 1), 0.01), 8)
    np.testing.assert_array_equal(cleaned(patterns, y)[0], y)


@pytest.mark.parametrize(
    ("scene", "sigma"),
    [(np.outer(np.linspace(0.1, 1, 32), np.ones(32)), 0.01), (cs.phantoms.by_name("resolution-chart", 32), 0)],
    ids=["bright edge", "black ground"],
)
def test_sound_readings_of_angled_lines_are_left_alone(scene, sigma):
    assert cleaned(angled_lines(16), readings(angled_lines(16), scene, sigma))[1] == ""


def test_faults_that_crossing_lines_contradict_are_left_out():
    patterns = angled_lines(16)
    y = readings(patterns, SCENE, 0.01)
    assert "left out as clipped: 13 readings" in cleaned(patterns, np.minimum(y, np.sort(y)[-13]))[1]
    y[[50, 200]] += [20, -60]
    assert cleaned(patterns, y)[1] == "left out as outliers: 2 readings (number 51, 201)"
