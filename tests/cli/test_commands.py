import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from csimaging import phantoms
from csimaging.cli.options import MaskKind

SCENE = np.zeros((32, 27))
SCENE[6:20, 5:12] = 1
SCENE[22:28, 10:24] = 0.5
KSPACE = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(SCENE), norm="ortho"))


def report():
    return json.loads(Path("r.json").read_text(), parse_constant=pytest.fail)


def test_the_demo(run, monkeypatch):
    # It needs no network, so it does without the two libraries that could fetch a picture.
    for module in ("pooch", "skimage.data"):
        monkeypatch.setitem(sys.modules, module, None)
    printed = run("demo --shape 64")
    ours, zero_filled = map(float, re.findall(r"MSE (\S+)", printed.out))
    assert ours < zero_filled / 2
    assert printed.err == ""
    assert Image.open("csimaging-demo.png").width > 500


def test_a_real_scan_beats_zero_filling(run, data):
    run(f"reconstruct '{data}/head-t1/se_t1_sag_data.mat' --keep 0.3 -o head.npy --report r.json")
    assert report()["mse"] < report()["linear"]["mse"]
    assert np.iscomplexobj(np.load("head.npy"))
    # The refits could hide a failed solve.
    plain = "--method ds --prior tv --lam 0.3"
    run(f"reconstruct '{data}/head-t1/se_t1_sag_data.mat' --keep 0.3 {plain} -o plain.npy --report r.json")
    assert report()["mse"] < report()["linear"]["mse"]


@pytest.mark.parametrize("sensing", ["fourier", "single-pixel"])
def test_simulate_then_reconstruct(run, sensing):
    Image.fromarray(np.uint16(65535 * SCENE)).save("scene.png")
    run(f"simulate scene.png --sensing {sensing} --ratio 0.5 --sigma 0.002 -o scan.npz")
    run("reconstruct scan.npz -o x.npy -o x.png --report r.json")
    assert np.mean(np.abs(np.load("x.npy") - SCENE) ** 2) < 1e-3
    np.testing.assert_allclose(np.asarray(Image.open("x.png")) / 255, SCENE, atol=0.2)
    assert report()["sigma"] == 0.002
    assert report()["mse"] < report()["linear"]["mse"]
    assert {"method", "prior", "lam", "gap", "violation", "converged", "iterations", "seconds"} < set(report())


def test_both_parts_of_spikes_and_sinusoids_are_saved(run):
    spikes = np.zeros((24, 20))
    spikes[[3, 17], [4, 11]] = 5
    grating = np.cos(2 * np.pi * (3 * np.arange(24)[:, None] / 24 + np.arange(20) / 10))
    np.save("scene.npy", spikes + grating)
    run("simulate scene.npy --sensing spikes-sinusoids --ratio 1 -o scan.npz")
    for source in ("scan.npz", "scene.npy --sensing spikes-sinusoids --sigma 0"):
        run(f"reconstruct {source} -o x.npy")
        for name, expected in (("x", spikes + grating), ("x.spikes", spikes), ("x.sinusoids", grating)):
            np.testing.assert_allclose(np.load(f"{name}.npy"), expected, atol=0.05)
            Path(f"{name}.npy").unlink()


def test_readings_made_with_numpy(run):
    patterns = np.random.default_rng(0).integers(0, 2, (400, *SCENE.shape), dtype=np.uint8)
    np.savez("lab.npz", patterns=patterns, y=np.tensordot(patterns, SCENE, 2))
    run("reconstruct lab.npz:y --patterns lab.npz:patterns -o x.npy")
    assert np.isrealobj(image := np.load("x.npy"))
    assert np.mean((image - SCENE) ** 2) < 1e-3


def test_the_picture_keeps_the_units_of_the_data(run):
    np.save("k.npy", 3e12j * KSPACE)
    run("reconstruct k.npy --method linear -o x.npy")
    np.testing.assert_allclose(np.load("x.npy") / 3e12j, SCENE, atol=1e-5)


def test_the_printed_flags_give_the_same_picture_and_the_truth_changes_nothing(run):
    noise = np.random.default_rng(0).standard_normal((2, *KSPACE.shape))
    np.save("k.npy", KSPACE + 0.01 * (noise[0] + 1j * noise[1]))
    flags = re.search(r"^flags +(.*)", run("reconstruct k.npy --keep 0.5 -o a.npy").out, re.MULTILINE)[1]
    run(f"reconstruct k.npy --keep 0.5 --truth shepp-logan -o b.npy {flags}")
    np.testing.assert_allclose(np.load("b.npy"), np.load("a.npy"), atol=1e-6)


@pytest.mark.parametrize("kind", MaskKind)
def test_every_mask_kind(run, kind):
    run(f"simulate shepp-logan --shape 48x40 --mask-kind {kind} --ratio 0.25 -o scan.npz")
    assert np.load("scan.npz")["mask"].mean() == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize("name", phantoms.names())
def test_every_phantom_works_by_name(run, name):
    run(f"simulate {name} --shape 32x40 -o scan.npz")
    np.testing.assert_array_equal(np.load("scan.npz")["truth"], phantoms.by_name(name, (32, 40)))


def test_the_seed_decides_the_scan(run):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        run(f"simulate shepp-logan --shape 32 --sigma 0.1 --seed {seed} -o {name}.npz")
    a, b, c = (np.load(f"{name}.npz")["measurements"].tolist() for name in "abc")
    assert a == b != c


def test_an_early_stop_is_one_plain_line(run):
    run("simulate shepp-logan --shape 32 --sigma 0.01 -o scan.npz")
    printed = run("reconstruct scan.npz --method ds --lam 1 --max-iter 2 --tol 1e-9 -o x.npy --report r.json")
    assert re.fullmatch(r"csimaging: warning: .*\n", printed.err)
    assert "NOT converged" in printed.out
    assert report()["converged"] is False
