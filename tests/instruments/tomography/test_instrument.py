"""From a sinogram to a picture: weights, corrections, warnings, simulations and kept views."""

import json
from pathlib import Path

import numpy as np
import pytest
from skimage.transform import iradon, radon

import csimaging as cs
from csimaging.cli.app import main
from csimaging.data.acquisition import CORRECTION
from csimaging.instruments.registry import instrument_named

TOMOGRAPHY = instrument_named("tomography")
HALF_TURN = np.arange(90) * 2.0
INSIDE = np.hypot(*(np.indices((96, 96)) - 48)) < 45


def read(values, angles=HALF_TURN, **options):
    np.save("views.npy", values)
    return cs.read("views.npy", angles=angles, **options)


def error(image, reference):
    return np.linalg.norm((image - reference)[..., INSIDE]) / np.linalg.norm(reference[..., INSIDE])


def photons(mean):
    return np.random.default_rng(0).poisson(mean).astype(float)


@pytest.mark.parametrize("options", [{"flat": 1e6, "dark": 5e4}, {"dark": 5e4}])
def test_counts_give_the_picture_of_skimage(project, options):
    counts = photons(9.5e5 * np.exp(-project(HALF_TURN, centre=44))) + 5e4
    result = read(counts, **options).reconstruct(method="linear")
    assert error(result.image, iradon(project(HALF_TURN).T, HALF_TURN)) < 0.04
    assert result.image.dtype.kind == "f"
    assert result.image[0, 0] == 0
    assert not [note for note in result.notes if "ring" in note or "bad" in note]


def test_counts_whiten_the_noise_unless_it_is_gaussian(project):
    exact = 3 * project(HALF_TURN)
    scan = read(photons(1e4 * np.exp(-exact)), flat=1e4)[0]
    prepared, plain = TOMOGRAPHY.prepare(scan), TOMOGRAPHY.prepare_for(scan, {"noise": "gaussian"}, raw=False)
    gains = np.sqrt(scan.setup.weights)
    noise = prepared.y - gains * exact
    assert noise[exact > 2.5].std() == pytest.approx(noise[exact == 0].std(), rel=0.1)
    assert np.mean(gains**2) == pytest.approx(1)
    assert (prepared.noise, prepared.sigma, plain.noise) == ("poisson", None, None)
    np.testing.assert_array_equal(plain.y.ravel(), scan.measurements)


def test_faults_are_corrected_unless_raw(project):
    rng, exact = np.random.default_rng(1), project(HALF_TURN)
    response = 1 + 0.02 * rng.standard_normal(96)
    response[30], response[70] = 0.5, 0
    counts = photons(1e5 * np.exp(-exact) * response * rng.uniform(0.9, 1.1, (90, 1)))
    counts[7, 55] *= 3
    series, reference = read(counts, flat=1e5), iradon(exact.T, HALF_TURN)
    mended, raw = (series.reconstruct(method="linear", raw=raw) for raw in (False, True))
    assert error(mended.image, reference) < 0.3 * error(raw.image, reference)
    assert [sum(note.endswith(CORRECTION) for note in each.notes) for each in (mended, raw)] == [3, 0]
    weights = TOMOGRAPHY.inspected([series[0]], raw=False)[0][0].setup.weights
    assert not weights[:, [30, 70]].any()
    assert weights[7, 55] == 0


@pytest.mark.parametrize("views", [10, 90])
def test_a_tube_and_a_wire_on_the_axis_are_not_taken_for_rings(views):
    u = np.arange(96) - 45.3
    profile = sum(level * np.sqrt(np.maximum(r**2 - u**2, 0)) for level, r in ((0.05, 34), (-0.05, 31), (0.4, 1.2)))
    scan = read(photons(np.tile(1e6 * np.exp(-profile), (views, 1))), np.arange(views) * 180 / views, flat=1e6)[0]
    mended = TOMOGRAPHY.inspected([scan], raw=False)[0][0]
    assert np.abs(mended.measurements.reshape(views, 96) - profile).max() < 0.01


@pytest.mark.parametrize(
    ("taken", "said", "factor", "message"),
    [
        (HALF_TURN, np.deg2rad(HALF_TURN), 1, "look like radians"),
        (HALF_TURN[:61], HALF_TURN[:61], 1, "missing wedge of 60 degrees"),
        (2 * HALF_TURN, HALF_TURN, 1, "do not move as one"),
        (HALF_TURN, HALF_TURN, -1, "negative"),
    ],
)
def test_warnings(project, taken, said, factor, message):
    assert message in read(factor * project(taken), said)[0].warnings[0]


def test_a_wide_object_is_solved_on_a_wider_grid(project):
    whole = project(HALF_TURN, 192)
    series = read(whole[:, None, 48:144].repeat(2, axis=1), centre=48)
    assert TOMOGRAPHY.prepare(series[0]).A.dims == (144, 144)
    reference = iradon(whole.T, HALF_TURN)[48:144, 48:144]
    for joint in ("none", "slice"):
        with pytest.warns(cs.ModelWarning, match="wider than the detector"):
            image = series.reconstruct(method="linear", joint=joint, workers=1).image
        assert error(image[1], reference) < 0.5 * error(iradon(whole[:, 48:144].T, HALF_TURN), reference)


def test_keep_spreads_the_directions_and_scores_against_all(project):
    angles = np.arange(180) * 2.0
    kept = read(project(angles), angles, keep=10 / 180)[0]
    np.testing.assert_allclose(np.sort(kept.setup.angles % 180), np.arange(10) * 18)
    np.testing.assert_allclose(kept.measurements, project(kept.setup.angles).ravel())
    assert error(kept.truth, iradon(project(HALF_TURN).T, HALF_TURN)) < 0.04
    assert TOMOGRAPHY.is_fully_sampled(cs.read("views.npy", angles=angles)[0])
    assert not TOMOGRAPHY.is_fully_sampled(kept)


def test_a_simulation_matches_skimage_and_round_trips():
    assert main(["simulate", "shepp-logan", "--sensing", "tomography", "--shape", "64x64", "-o", "scan.npz"]) == 0
    scan = cs.read("scan.npz")[0]
    expected = radon(scan.truth, np.arange(16) * 180 / 16).T.ravel()
    assert np.linalg.norm(scan.measurements - expected) < 0.03 * np.linalg.norm(expected)
    assert main(["reconstruct", "scan.npz", "--method", "linear", "-o", "x.npy", "--report", "r.json"]) == 0
    assert json.loads(Path("r.json").read_text())["centre"] == 32


def test_an_oblong_picture_keeps_its_corners():
    image = 1 + np.add.outer(np.hanning(30), np.hanning(50))
    scan = TOMOGRAPHY.simulate(image, ratio=1, sigma=0, seed=0)
    assert scan.ratio == pytest.approx(1, abs=0.03)
    np.testing.assert_allclose(scan.measurements.reshape(-1, scan.setup.bins).sum(axis=1), image.sum(), rtol=0.01)
    assert TOMOGRAPHY.reconstruct(scan, method="linear").image[1:4, 1:4].mean() == pytest.approx(1.1, abs=0.2)


@pytest.mark.parametrize(
    "command",
    [
        "demo --shape 32",
        "sweep shepp-logan --shape 32 -o t.csv",
        "reconstruct shepp-logan --shape 32 --keep 0.5 -o x.npy",
    ],
)
def test_commands(command):
    assert main([*command.split(), "--sensing", "tomography", "--method", "linear"]) == 0
