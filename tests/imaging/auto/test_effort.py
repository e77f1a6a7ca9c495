"""The quick effort, and the short way through the search that large scans take."""

import numpy as np
import pytest
from skimage import data, transform

import csimaging as cs
from csimaging.cli import main
from csimaging.imaging.auto import budget
from csimaging.imaging.auto.validation import Validation


def coils(size):
    places = np.add.outer(1j * np.linspace(-1, 1, size), np.linspace(-1, 1, size))
    maps = np.array([1 / (places - 1.5 * 1j**coil) for coil in range(4)])
    return cs.Sense(maps / np.linalg.norm(maps, axis=0), cs.PartialFourier(cs.masks.lines(size, 0.35)))


@pytest.fixture(scope="module")
def scan():
    truth = transform.resize(data.astronaut()[:256, 100:356, 1] / 255, (128, 128))
    return (A := coils(128)), cs.measure(A, truth, 0.02), truth


@pytest.fixture(scope="module")
def thorough(scan):
    """The PSNR of the whole search."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(budget, "_SMALL_UNDER_COILS", 160**2)
        return cs.reconstruct(*scan[:2], truth=scan[2]).psnr


@pytest.fixture
def trials(monkeypatch):
    priors, solve = [], Validation.dantzig
    monkeypatch.setattr(Validation, "dantzig", lambda *given: priors.append(given[1].name) or solve(*given))
    return priors


@pytest.mark.parametrize(("effort", "loss"), [("normal", 0.3), ("quick", 1)])
def test_a_textured_scan_takes_one_trial_is_certified_and_can_be_made_again(scan, thorough, trials, effort, loss):
    A, y, truth = scan
    result = cs.reconstruct(A, y, effort=effort, truth=truth)
    assert trials == ["dct-frame"]
    assert result.converged
    assert result.tol == 0.01
    assert result.psnr > thorough - loss
    assert result.choices.get("effort", "normal") == effort
    np.testing.assert_array_equal(cs.reconstruct(A, y, **result.choices).image, result.image)


def test_flat_shapes_still_get_the_sparse_priors():
    A = coils(128)
    result = cs.reconstruct(A, cs.measure(A, cs.phantoms.shepp_logan(128), 0.003), tol=0.5)
    assert result.prior in ("tv", "haar-frame")


def test_the_command_takes_the_effort_and_prints_it_among_its_flags(tmp_path, capsys):
    assert main(["demo", "--shape", "32", "--effort", "quick", "--figure", str(tmp_path / "a.png")]) == 0
    assert "--effort quick" in capsys.readouterr().out


def test_an_unknown_effort_is_refused(scan):
    with pytest.raises(cs.InputError, match="effort must be one of quick, normal"):
        cs.reconstruct(*scan[:2], effort="fast")
