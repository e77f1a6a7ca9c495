"""Differential measurement, from the file to the picture."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from skimage import data as pictures
from skimage import transform

import csimaging as cs
from csimaging.cli import main

SCENE = transform.resize(pictures.camera(), (32, 32))
SYLVESTER = hadamard(1024)
HALVES = np.stack([(SYLVESTER > 0) @ SCENE.ravel(), (SYLVESTER < 0) @ SCENE.ravel()], 1)
NOISE = np.random.default_rng(0).standard_normal(HALVES.shape)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(y, patterns="hadamard:pairs"):
    np.save("y.npy", y)
    return cs.read("y.npy", patterns=patterns)


def error(image):
    return np.linalg.norm(image / image.mean() - SCENE / SCENE.mean()) / np.linalg.norm(SCENE / SCENE.mean())


FAULTS = {
    "compression": HALVES * (1 - 0.05 * HALVES / SCENE.sum()),
    "gamma": HALVES**0.95,
    "flicker": HALVES * (1 + 0.01 * np.sin(np.arange(1024) * 0.7))[:, None],
    "flashes": HALVES * (1 + 0.02 * (np.arange(1024) % 32 == 0))[:, None],
    "room light": HALVES + np.linspace(0, 150, 1024)[:, None],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_corrections_are_no_worse_than_plain_differences(fault):
    y = FAULTS[fault] + 0.02 * NOISE
    plain = (SYLVESTER @ (y[:, 0] - y[:, 1])).reshape(32, 32)
    assert error(read(y.ravel()).reconstruct(method="linear").image) < 1.1 * error(plain)


def test_a_wild_reading_among_hadamard_pairs_is_left_out():
    y = (HALVES + 0.02 * NOISE).ravel()
    y[[701, 1500]] += 200, -100
    result = read(y).reconstruct(method="linear")
    assert "outliers: 2 pairs (number 351, 751)" in result.notes[-1]
    assert error(result.image) < 0.01


def test_two_columns_of_few_photons_are_pairs():
    counts = np.random.default_rng(0).poisson(2 * HALVES)
    np.testing.assert_array_equal(read(counts)[()].measurements, counts.ravel())
    with pytest.raises(cs.InputError, match="--column"):
        read(counts, "hadamard:binary")


@pytest.mark.parametrize("sigma", [0.1, None])
def test_the_choices_give_the_same_picture_again(sigma):
    series = read((HALVES + 0.1 * NOISE).ravel())
    result = series.reconstruct(sigma=sigma)
    assert sigma is None or result.sigma == result.choices["sigma"] == sigma
    for scan in (series, series[()]):
        np.testing.assert_allclose(scan.reconstruct(**result.choices).image, result.image, atol=1e-6)


@pytest.mark.parametrize(("family", "offset"), [("hadamard", 0), ("hadamard", 5), ("bernoulli", 0)])
@pytest.mark.parametrize(("output", "patterns"), [("p.npy", "p.npy"), ("p.npy", "p.json"), ("frames", "frames")])
def test_differences_are_recognised_under_the_masks_that_were_shown(family, offset, output, patterns):
    for name in {output, "p.npy"}:
        assert main(["patterns", family, "--shape", "16", "--ratio", "0.5", "-o", name]) == 0
    masks, scene = np.load("p.npy").astype(float), SCENE[::2, ::2]
    for shown, added in ((2 * masks - 1, offset), (masks, 0)):
        y = np.tensordot(shown, scene, 2)
        np.testing.assert_allclose(read(y + added, patterns)[()].operator().forward(scene), y, atol=1e-3)


@pytest.mark.parametrize(
    "command",
    [
        "patterns hadamard -o p.json --shape 8192",
        "patterns fourier -o frames --shape 4096",
        "simulate shepp-logan --sensing single-pixel -o s.npz --shape 8192",
        "demo --sensing single-pixel --shape 8192",
        "sweep shepp-logan --sensing single-pixel -o s.csv --shape 8192",
        "info y.npy --patterns hadamard --shape 8192",
        "reconstruct y.npy --patterns hadamard -o x.npy --shape 8192",
    ],
)
def test_an_oversize_shape_is_refused_before_any_work(command, monkeypatch, capfd):
    np.save("y.npy", HALVES.ravel())
    for work in ("io.images.read_image", "instruments.camera.patterns.pattern_set.PatternSet.operator"):
        monkeypatch.setattr(f"csimaging.{work}", lambda *_, **__: pytest.fail("the work began"))
    assert main(command.split()) == 2
    assert "size limit" in capfd.readouterr().err
