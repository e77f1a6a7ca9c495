from dataclasses import replace

import numpy as np
import pytest

import csimaging as cs
from csimaging.data.grid import Grid
from csimaging.instruments.mri.instrument import Scanner

SHAPE = (40, 48)
FIXED = {"sigma": 0.002, "lam": 1.0, "prior": "tv", "domain": "complex", "refit": "none"}
MASK = np.zeros(SHAPE, bool)
MASK[::2] = MASK[12:28] = True


def folded(rows):
    """Maps (coil, set, row, column) and images (set, row, column) of a head so long. The second set wraps around."""
    row, column = np.meshgrid(np.linspace(-2, 2, 80), np.linspace(-1, 1, 48), indexing="ij")
    maps = 1 / (column + 1j * row - 2.2 * np.exp(2j * np.pi * (np.arange(6) + 0.3) / 6)[:, None, None])
    head = np.pad(cs.phantoms.shepp_logan((rows, 48)), (((80 - rows) // 2,) * 2, (0, 0)))
    maps /= np.linalg.norm(maps, axis=0)
    return (np.roll(each, -20, -2).reshape(*each.shape[:-2], 2, *SHAPE) for each in (maps, head))


def scan(rows=56, trajectory=None):
    maps, images = folded(rows)
    coils = (maps * images).sum(axis=1)
    sampling = cs.PartialFourier(MASK) if trajectory is None else cs.NonCartesian(trajectory, SHAPE)
    y = np.array([cs.measure(sampling, coil, sigma=0.002, seed=seed).ravel() for seed, coil in enumerate(coils)])
    where = {"mask": MASK} if trajectory is None else {"trajectory": trajectory}
    return cs.Acquisition("fourier", SHAPE, y, truth=np.linalg.norm(coils, axis=0), **where)


def error(image, acquisition):
    return np.linalg.norm(np.abs(image) - acquisition.truth) / np.linalg.norm(acquisition.truth)


@pytest.mark.parametrize("trajectory", [None, cs.trajectories.golden_angle(40, 96)], ids=["lines", "spokes"])
def test_a_head_that_wraps_gets_two_sets_and_a_far_better_picture(trajectory):
    wrapped = scan(trajectory=trajectory)
    result = wrapped.reconstruct(**FIXED)
    assert result.converged
    assert "second set" in result.notes[-1]
    assert result.image.shape == result.linear.shape == result.solution.shape == result.grid.shape == SHAPE
    # One set leaves an error above 0.1.
    assert error(result.image, wrapped) < 0.03


def test_a_head_that_fits_keeps_one_set():
    assert Scanner().prepare(scan(rows=32)).A.dims == SHAPE


def test_the_streaks_of_few_spokes_are_not_taken_for_a_second_set():
    assert Scanner().prepare(scan(32, cs.trajectories.golden_angle(8, 96))).A.dims == SHAPE


def test_the_second_set_lies_where_the_head_wraps_and_its_phase_is_smooth():
    second = Scanner().prepare(scan()).A.maps[:, 1]
    weight, (inside, outside) = np.linalg.norm(second, axis=0), list(folded(56))[1]
    assert np.median(weight[(inside > 0) & (outside > 0)]) > 0.99
    assert not weight[16:24].any()
    steps = (second[..., 1:] * second[..., :-1].conj()).sum(axis=0)
    assert np.abs(np.angle(steps[np.abs(steps) > 0.5])).max() < 0.2


@pytest.mark.parametrize("options", [{"domain": "real"}, {"prior": "tv:0"}, {"prior": np.eye(3)}, {"refit": print}])
def test_options_that_speak_of_the_picture_keep_one_set(options):
    assert Scanner().prepare_for(scan(), options, raw=False).A.dims == SHAPE


@pytest.mark.parametrize("layout", ["sets first", "sets last", "bart"])
def test_given_sets_are_all_used(tmp_path, layout):
    wrapped, (maps, _) = scan(), folded(56)
    maps[:, 1, 10:30] = 0
    kspace = np.zeros((6, *SHAPE), np.complex64)
    kspace[:, MASK] = wrapped.measurements
    np.save(tmp_path / "kspace.npy", kspace)
    path, last = tmp_path / ("maps.cfl" if layout == "bart" else "maps.npy"), 2 * maps.transpose(2, 3, 0, 1)
    if layout == "bart":
        path.with_suffix(".hdr").write_text("# Dimensions\n40 48 1 6 2\n")
        last.astype(np.complex64).ravel("F").tofile(path)
    else:
        np.save(path, last if layout == "sets last" else last.transpose(3, 2, 0, 1))
    result = cs.read(tmp_path / "kspace.npy", maps=path).reconstruct(**FIXED)
    assert error(2 * result.image, wrapped) < 0.03


def test_an_empty_set_is_dropped():
    maps, _ = folded(56)
    maps[:, 1] = 0
    assert Scanner().prepare(replace(scan(), maps=maps)).A.dims == SHAPE


@pytest.mark.parametrize("frames", [1, 2])
def test_joined_pictures_use_the_first_set_and_say_so(frames):
    given = replace(scan(), maps=next(folded(56)))
    prepared = Scanner().prepare_joint([given] * frames, Grid.of((frames, *SHAPE), (1, 2)))
    assert prepared.A.dims == (frames, *SHAPE)
    assert "of the 2 sets of maps, the first is used" in prepared.notes


@pytest.mark.parametrize(("rows", "warns"), [(56, True), (32, False)])
def test_joined_pictures_warn_if_they_wrap(rows, warns):
    prepared = Scanner().prepare_joint([scan(rows)] * 2, Grid.of((2, *SHAPE), (1, 2)))
    assert any("--joint none" in text for text in prepared.warnings) == warns
