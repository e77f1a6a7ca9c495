import numpy as np
import pytest

import csimaging as cs
from csimaging.cli import main
from csimaging.instruments.camera.detector.cleaning import clean
from csimaging.operators.weighted import WeightedMap

ROW, COLUMN = np.mgrid[:32, :32]
SCENE = 0.1 * cs.phantoms.shepp_logan(32).clip(0) + 3 * (np.hypot(ROW - 10, COLUMN - 20) < 2.5)
SPARSE = np.random.default_rng(0).random((800, 32, 32)) < 0.04


def exposed(count, patterns=SPARSE):
    """The scene of a lamp beside a dim object at this mean count, and the mean of each reading."""
    means = np.tensordot(patterns, SCENE)
    return SCENE * count / means.mean(), means * count / means.mean()


def read(folder, readings):
    np.save(folder / "patterns.npy", SPARSE)
    np.save(folder / "readings.npy", readings)
    return cs.read(folder / "readings.npy", patterns=folder / "patterns.npy")[0]


def test_the_weighted_map_solves_weighted_least_squares():
    rng = np.random.default_rng(0)
    patterns, gains, y = rng.random((200, 4, 4)) < 0.2, rng.uniform(0.3, 2, 200), rng.standard_normal(200)
    A, held = WeightedMap(cs.SinglePixel(patterns), gains), np.arange(200) % 5 == 0
    dense = gains[:, None] * patterns.reshape(200, -1)
    np.testing.assert_allclose(A.columns(np.arange(16)), dense)
    solved = cs.reconstruct(A.without(held), A.weigh(y)[~held], method="linear").image
    np.testing.assert_allclose(solved.ravel(), np.linalg.lstsq(dense[~held], (gains * y)[~held])[0], atol=1e-3)


@pytest.mark.parametrize("colours", [None, (1.0, 0.6, 0.4)])
def test_counts_of_unequal_variance_give_a_better_picture(tmp_path, colours):
    scene, means = exposed(20)
    if colours:
        scene, means = np.multiply.outer(scene, colours), np.multiply.outer(means, colours)
    scan = read(tmp_path, np.random.default_rng(1).poisson(means))
    weighted, plain = (scan.reconstruct(raw=raw, truth=scene) for raw in (False, True))
    assert (weighted.noise, plain.noise) == ("poisson", "gaussian")
    assert weighted.converged
    assert not weighted.warnings
    assert weighted.psnr > plain.psnr + (0.3 if colours else 1)
    # The nonnegative refit clips the noise on the black ground, which adds light whatever the weights.
    unclipped = scan.reconstruct(**{**weighted.choices, "refit": "patches"})
    assert unclipped.image.sum() == pytest.approx(scene.sum(), rel=0.03)
    np.testing.assert_array_equal(scan.reconstruct(**weighted.choices).image, weighted.image)


@pytest.mark.parametrize(("count", "sigma"), [(20, 1), (20, 4), (200, 5), (200, 14), (5000, 30)])
def test_whole_numbers_with_gaussian_noise_are_not_weighted(count, sigma):
    means = exposed(count)[1] + 3 * sigma
    readings = np.round(means + sigma * np.random.default_rng(2).standard_normal(len(means))).clip(0)
    assert clean(cs.SinglePixel(SPARSE), readings[None])[2].kind == "gaussian"


@pytest.mark.parametrize(("gain", "kind"), [(1, "poisson"), (4, "gaussian")])
def test_the_sums_of_pairs_show_whether_they_are_counts(tmp_path, gain, kind):
    lit = np.random.default_rng(0).random((300, 32, 32)) < 0.5
    patterns = np.stack([lit, ~lit], axis=1).reshape(-1, 32, 32)
    readings = gain * np.random.default_rng(1).poisson(exposed(200, patterns)[1])
    model = clean(cs.SinglePixel(patterns), readings[None])[2]
    assert (model.kind, model.sigma) == (kind, pytest.approx(20, rel=0.02) if gain == 1 else None)


def test_the_command_takes_the_noise_model_and_names_it(tmp_path, capsys):
    read(tmp_path, np.random.default_rng(1).poisson(exposed(20)[1]))
    command = ["reconstruct", f"{tmp_path}/readings.npy", "--patterns", f"{tmp_path}/patterns.npy"]
    command += ["-o", f"{tmp_path}/x.npy", "--refit", "patches", "--prior", "tv", "--lam", "1", "--tol", "0.3"]
    for flags, name in (([], "Poisson"), (["--noise", "gaussian"], "Gaussian")):
        assert main(command + flags) == 0
        printed = capsys.readouterr().out
        assert f"{name} noise sigma" in printed
        assert f"--noise {name.lower()}" in printed
        assert "(of the saved picture" in printed
