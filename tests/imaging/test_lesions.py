"""Nothing is invented or erased, by the measures of benchmarks/lesions.py."""

from functools import cache
from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

import numpy as np
import pytest

lesions = SimpleNamespace(**run_path(str(Path(__file__).parents[2] / "benchmarks" / "lesions.py")))
CASES = [("noisy", "points"), ("noisy", "lines"), ("clean", "lines"), ("clean", "points")]


@cache
def trials(data, scan, mask, refit=None):
    return [lesions.run(lesions.scans(data)[scan], mask, seed, refit) for seed in range(2)]


@pytest.mark.parametrize(("scan", "mask"), CASES)
def test_the_default_keeps_as_much_contrast_as_the_patch_refit(data, scan, mask):
    default, patches = (lesions.curve(trials(data, scan, mask, refit)) for refit in (None, "patches"))
    assert default.mean() >= patches.mean()


@pytest.mark.parametrize(("scan", "mask"), CASES)
def test_lesions_of_every_size_keep_most_of_their_contrast(data, scan, mask):
    kept = lesions.curve(trials(data, scan, mask))
    # A single cell is the mean of a few lesions in noise, so each size is judged over all its contrasts.
    assert (kept.mean(axis=1) > [0.55, 0.85, 0.9]).all()
    assert (kept < 1.05).all()


@pytest.mark.parametrize(("scan", "mask"), CASES)
def test_the_scan_without_lesions_shows_none(data, scan, mask):
    for diameter in lesions.DIAMETERS:
        default, patches = (
            max(trial.invented(diameter) for trial in trials(data, scan, mask, refit)) for refit in (None, "patches")
        )
        # This is the worst of thousands of places, so it varies by a tenth between two equally good pictures.
        assert default < 1.1 * patches
    if scan == "clean":
        assert max(trial.invented(6) for trial in trials(data, scan, mask)) < min(lesions.CONTRASTS)


def test_the_measures_see_a_lesion_that_is_halved_and_one_that_is_invented():
    flat = np.ones((128, 128))
    found = lesions.lesions_in(flat, 0)
    change = sum(each.change for each in found)
    false = next(each.change for each in found if (each.diameter, each.contrast) == (6, 0.2))
    trial = lesions.Trial(found, flat, flat + change, flat + false, flat + false + change / 2)
    np.testing.assert_allclose(lesions.curve([trial]), 0.5)
    assert trial.invented(6) == pytest.approx(0.2, rel=0.1)
