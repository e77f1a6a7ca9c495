"""``--joint``: which pictures are solved together, and how the parts of a long series meet."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import csimaging as cs
from csimaging import metrics, phantoms
from csimaging.workflow import windows

SHAPE = (24, 24)
AXES = "--axes frame,row,column"
FIXED = "--prior tv:frame+tv --refit none --sigma 0.002 --lam 1 --domain complex"


def share_nothing(patch):
    for module in ("search", "stages"):
        patch.setattr(f"csimaging.imaging.auto.{module}.SHARED", 0)


def fft(image, axes=(-2, -1)):
    return np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(image, axes), axes=axes, norm="ortho"), axes)


def scenes(frames):
    texture = 0.2 + np.random.default_rng(0).random(SHAPE)
    return (phantoms.shepp_logan(SHAPE) + 0.3) * texture * np.linspace(1, 1.1, frames)[:, None, None]


def save_series(frames, blank=()):
    truth = scenes(frames)
    truth[list(blank)] = 0
    mask = np.random.default_rng(1).random(truth.shape) < 0.35
    mask[:, 10:15, 10:15] = True
    np.save("k.npy", (fft(truth) * mask).astype(np.complex64))
    np.save("truth.npy", truth)
    return truth


def report():
    return json.loads(Path("r.json").read_text())


def test_frames_are_joined_unasked_and_the_flags_give_the_picture_again(run):
    truth = save_series(4)
    command = f"reconstruct k.npy {AXES} --truth truth.npy --report r.json"
    printed = run(f"{command} -o x.npy")
    whole, image = report(), np.load("x.npy")
    assert whole["joined"] == ["frame"]
    assert "solved together along frame" in printed.out
    assert [entry["psnr"] for entry in whole["pictures"]] == pytest.approx(list(map(metrics.psnr, image, truth)))
    flags = re.search(r"^flags +(.*)", printed.out, re.MULTILINE)[1]
    run(f"{command} {flags} -o again.npy")
    np.testing.assert_array_equal(np.load("again.npy"), image)
    printed = run(f"{command} --joint none --prior tv --refit none --sigma 0.002 --lam 1 -o apart.npy")
    assert report()["joined"] == []
    assert "flags" not in printed.out
    assert whole["psnr"] > report()["psnr"] + 3


@pytest.mark.parametrize("has_centre", [False, True])
def test_frames_that_gain_nothing_keep_the_pooled_maps_if_they_cannot_calibrate(run, monkeypatch, has_centre):
    share_nothing(monkeypatch)
    ramp = np.linspace(0, np.pi / 2, SHAPE[0])[:, None]
    mask = np.random.default_rng(1).random((3, 1, *SHAPE)) < 0.6
    mask[..., 6:18, 6:18] |= has_centre
    np.save("k.npy", fft(scenes(3)[:, None] * np.array([np.cos(ramp), np.sin(ramp)])) * mask)
    flags = "--axes frame,coil,row,column --prior tv --sigma 0.002 --lam 1 --domain complex"
    printed = run(f"reconstruct k.npy {flags} -o x.npy --report r.json").out
    assert report()["joined"] == []
    assert ("pooled" in printed) != has_centre
    assert "no usable calibration region" not in printed.replace("pooled, no usable", "")


def test_a_joint_solve_is_counted_once(run):
    save_series(3)
    run(f"reconstruct k.npy {AXES} {FIXED} --tol 1e-12 --max-iter 10 -o x.npy --report r.json")
    assert report()["iterations"] == sum(entry["iterations"] for entry in report()["pictures"]) == 10


def test_pictures_that_gain_nothing_are_solved_as_with_none(run):
    save_series(2)
    command = f"reconstruct k.npy {AXES} --prior tv --sigma 0.002 --lam 1 --domain complex"
    with pytest.MonkeyPatch.context() as patch:
        share_nothing(patch)
        assert "kept apart" in run(f"{command} -o x.npy").out
        run(f"{command} --joint none -o apart.npy")
    np.testing.assert_array_equal(np.load("x.npy"), np.load("apart.npy"))


@pytest.mark.parametrize(
    ("flags", "joined"),
    [
        (f"{AXES} --method ds --prior tv", []),
        (f"{AXES} --method ds --prior tv:frame+tv", ["frame"]),
        (f"{AXES} --prior tv:0 --refit none", []),
        (f"{AXES} --prior tv --refit view-sharing", ["frame"]),
        ("--axes slice,row,column --prior tv --refit none", []),
        ("--axes slice,row,column --method ds --prior tv --joint slice", ["slice"]),
    ],
)
def test_what_is_joined(run, flags, joined):
    save_series(4)
    run(f"reconstruct k.npy {flags} --sigma 0.01 --lam 1 --domain complex --max-iter 2 -o x.npy --report r.json")
    assert report()["joined"] == joined


@pytest.mark.parametrize(("slices", "joined"), [("0:6", ["slice"]), ("0,1,2,5", [])])
def test_even_planes_of_a_3d_scan_are_a_volume(run, slices, joined):
    np.save("k.npy", fft(scenes(6), (0, 1, 2)) * (np.random.default_rng(0).random(SHAPE) < 0.6))
    flags = "--prior tv --refit none --sigma 0.01 --lam 1 --domain complex --max-iter 2"
    run(f"reconstruct k.npy --axes partition,row,column --slices {slices} {flags} -o x.npy --report r.json")
    assert report()["joined"] == joined


def test_a_full_scan_stays_apart_and_keep_draws_a_mask_for_each_frame(run):
    np.save("k.npy", fft(scenes(2)))
    assert "along frame" not in run(f"reconstruct k.npy {AXES} --prior tv --sigma 0.01 --lam 1 -o x.npy").out
    series = cs.read("k.npy", axes="frame,row,column", keep=0.5)
    assert (series[0].mask != series[1].mask).any()
    run(f"reconstruct k.npy {AXES} --keep 0.5 --method linear --joint none -o x.npy")
    np.testing.assert_array_equal(np.abs(fft(np.load("x.npy")[1])) > 1e-5, series[0].mask)
    np.testing.assert_array_equal(series.reconstruct(method="linear", joint="none").image, np.load("x.npy"))


def test_windows_blend_without_a_seam_and_a_blank_frame_stays_zero(run, monkeypatch):
    truth = save_series(10, blank=[4])
    command = f"reconstruct k.npy {AXES} --truth truth.npy --report r.json"
    run(f"{command} --method linear -o apart.npy")
    monkeypatch.setattr(windows, "_MOST_FRAMES", 6)
    run(f"{command} --method linear --joint frame -o x.npy")
    np.testing.assert_allclose(np.load("x.npy"), np.load("apart.npy"), atol=1e-6)
    printed = run(f"{command} {FIXED} -o x.npy")
    assert "2 overlapping parts" in printed.out
    assert "flags" not in printed.out
    image = np.load("x.npy")
    assert not image[4].any()
    assert report()["pictures"][5]["psnr"] == pytest.approx(metrics.psnr(image[5], truth[5]))

    shares = []
    options = {"prior": "tv:frame+tv", "refit": "patches", "sigma": 0.01, "lam": 1}
    cs.read("k.npy", axes="frame,row,column").reconstruct(progress=lambda _, done: shares.append(done), **options)
    assert shares == sorted(shares)
    assert len(set(shares)) > 4


@pytest.mark.parametrize(
    ("axes", "pixels"),
    [({"frame": 300}, 64**2), ({"frame": 49}, 9), ({"slice": 128}, 192**2), ({"echo": 20, "slice": 45}, 128**2)],
)
def test_groups_are_small_and_even_and_their_weights_add_up_to_one(axes, pixels):
    total, groups = np.zeros(list(axes.values())), windows.groups(axes, list(axes), pixels)
    for group in groups:
        assert len(group.indices()) * pixels <= 1.5e6
        for index in group.indices():
            total[index] += group.weight(index)
    np.testing.assert_allclose(total, 1)
    assert len(groups) > 1
    assert np.ptp([[w.stop - w.start for w in group.windows] for group in groups], axis=0).max() <= 1


@pytest.mark.parametrize(
    ("joint", "cause"), [("echo", "no axis 'echo'"), ("auto,frame", "joint must be"), (",", "must")]
)
def test_axes_that_cannot_be_joined(run, joint, cause):
    save_series(2)
    assert cause in run(f"reconstruct k.npy {AXES} --joint {joint} -o x.npy", status=2).err


def test_workers_and_batches_give_the_same_series_of_volumes(run, monkeypatch):
    volumes = scenes(16).reshape(2, 8, *SHAPE)
    np.save("k.npy", fft(volumes, (1, 2, 3)) * (np.random.default_rng(0).random((2, 1, *SHAPE)) < 0.6))
    monkeypatch.setattr(windows, "_MOST_UNKNOWNS", 1)
    command = f"reconstruct k.npy --axes frame,partition,row,column {FIXED} --max-iter 5 --report r.json"
    run(f"{command} -o x.npy")
    assert report()["joined"] == ["frame", "slice"]
    run(f"{command} --workers 2 -o {{name}}-again.npy")
    np.testing.assert_array_equal(np.load("k-again.npy"), np.load("x.npy"))
