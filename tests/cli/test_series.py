"""Coils, stacks, volumes and ``info``, from the command line."""

import json
import re
import shutil
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from csimaging import metrics, phantoms

SHAPE = (32, 28)
ROW, COLUMN = np.meshgrid(*(np.linspace(-1, 1, n) for n in SHAPE), indexing="ij")
MAPS = 1 / (COLUMN + 1j * ROW - 1.7 * 1j ** np.arange(4)[:, None, None])
MAPS /= np.linalg.norm(MAPS, axis=0)
SCENES = np.stack([np.roll(phantoms.shepp_logan(SHAPE), (n, n), (0, 1)) * (1 + n) for n in range(3)])


def fft(image, axes=(-2, -1)):
    return np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(image, axes), axes=axes, norm="ortho"), axes)


STACK = fft(SCENES[:, None] * MAPS)


def report():
    return json.loads(Path("r.json").read_text(), parse_constant=pytest.fail)


def fact(printed, label):
    return re.search(rf"^{label} +(.*)", printed.out, re.MULTILINE)[1]


def test_a_stack_is_scored_as_a_whole_and_by_picture(run):
    np.save("k.npy", STACK)
    flags = "--keep 0.6 --method ds --prior tv --lam 1 --sigma 0.01"
    printed = run(f"reconstruct k.npy {flags} -o x.npy -o x.png --report r.json --figure f.png")
    image, whole = np.load("x.npy"), report()
    assert fact(printed, "pictures") == "3 slices"
    assert whole["psnr"] == pytest.approx(metrics.psnr(image, SCENES))
    assert whole["mse"] < whole["linear"]["mse"]
    assert [entry["index"] for entry in whole["pictures"]] == [{"slice": n} for n in range(3)]
    assert whole["gap"] == max(entry["gap"] for entry in whole["pictures"])
    assert len(list(Path().glob("x*.png"))) == 3
    run(f"reconstruct k.npy {flags} --slices 2 -o one.npy")
    np.testing.assert_array_equal(np.load("one.npy"), image[2])


def test_early_stops_are_one_warning(run):
    np.save("k.npy", STACK)
    flags = "--keep 0.6 --method ds --prior tv --lam 1 --sigma 0.01 --max-iter 2 --tol 1e-9"
    printed = run(f"reconstruct k.npy {flags} -o x.npy --report r.json")
    assert re.fullmatch(r"csimaging: warning: 3 of 3 .*\n", printed.err)
    assert report()["converged"] is False


def test_echoes_stay_apart_and_an_empty_one_is_zero(run):
    scenes = SCENES * np.array([1, 0, 1j])[:, None, None]
    np.savez("scan.npz", k=fft(scenes[:, None] * MAPS), maps=MAPS, truth=np.abs(scenes))
    flags = "--axes echo,coil,row,column --maps scan.npz:maps --truth scan.npz:truth --method linear"
    run(f"reconstruct scan.npz:k {flags} -o x.npy --report r.json")
    np.testing.assert_allclose(np.load("x.npy"), scenes, atol=0.02)
    assert report()["axes"] == {"echo": 3}
    assert report()["psnr"] > 50


def test_a_volume_keeps_the_order_of_its_axes(run):
    volume = np.random.default_rng(0).random((10, 12, 14))
    mask = np.ones((10, 12, 1))
    mask[0, 0] = mask[1, 3] = mask[7, 11] = mask[9, 1] = 0
    kspace = fft(volume, (0, 1, 2)) * mask
    np.save("k.npy", kspace)
    np.save("truth.npy", volume)
    run("reconstruct k.npy --method linear --truth truth.npy -o x.npy -o x.cfl --report r.json")
    expected = np.fft.fftshift(np.fft.ifftn(np.fft.ifftshift(kspace), norm="ortho"))
    np.testing.assert_allclose(np.load("x.npy"), expected, atol=1e-6)
    np.testing.assert_allclose(np.fromfile("x.cfl", "<c8").reshape(volume.shape, order="F"), expected, atol=1e-6)
    assert report()["mse"] == pytest.approx(metrics.mse(expected, volume))


def test_memory_does_not_grow_with_the_slices(run):
    def peak(slices):
        np.save("k.npy", np.broadcast_to(np.tile(STACK[0], (4, 1, 1)), (slices, 16, *SHAPE)))
        tracemalloc.start()
        run("reconstruct k.npy --axes slice,coil,row,column --maps maps.npy --method linear -o x.npy")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    np.save("maps.npy", np.tile(MAPS, (4, 1, 1)))
    peak(2)
    assert peak(42) - peak(2) < 40 * 4 * STACK[0].nbytes / 3


@pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")
def test_barts_radial_scan_gives_barts_phantom(run):
    # Readouts are oversampled twice, as a scanner's are.
    spokes = ("traj -r -x 64 -y 64 wide", "scale 0.5 wide t")
    for line in (*spokes, "phantom -k -s 4 -t t k", "nufft -i -d 32:32:1 t k coils", "rss 8 coils rss"):
        subprocess.run(["bart", *line.split()], check=True, capture_output=True)
    run("reconstruct k.cfl --trajectory t.cfl --method linear -o x.npy")
    theirs = np.fromfile("rss.cfl", "<c8").reshape(32, 32, order="F")
    assert np.corrcoef(np.abs(np.load("x.npy")).ravel(), np.abs(theirs).ravel())[0, 1] > 0.95


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--axes slice,coil,row", "names 3 axes"),
        ("--axes slice,coil,row,colour", "colour"),
        ("--axes coil,coil,row,column", "twice"),
        ("--axes slice,coil,echo,column", "row axis"),
        ("--coil-axis 4", "no axis 4"),
        ("--slices 3", "0 to 2"),
        ("--slices 5:", "0 to 2"),
        ("--slices one", "numbers and ranges"),
        ("--maps other.npy", "maps are 5x9x2"),
        ("--truth other.npy", "truth is 5x9x2"),
        ("--mask other.npy", "mask is 5x9x2"),
        ("--trajectory other.npy", "has 5x9 points"),
        ("--trajectory spiral", "golden-angle"),
        ("--trajectory radial --mask other.npy", "give one"),
        ("--maps other.npy -o other.npy", "also an input"),
    ],
)
def test_flags_that_do_not_fit(run, flags, cause):
    np.save("k.npy", STACK)
    np.save("other.npy", np.ones((5, 9, 2)))
    assert cause in run(f"reconstruct k.npy -o x.npy {flags}", status=2).err
    assert not Path("x.npy").exists()


def test_info_finds_the_parts_of_a_scan_and_its_command_runs(run):
    mask = np.zeros(SHAPE, bool)
    mask[::2] = mask[10:23] = True
    noise = np.random.default_rng(0).standard_normal((2, *STACK.shape))
    np.savez("my scan.npz", k=0.2 * STACK + 0.02 * (noise[0] + 1j * noise[1]), mask=mask, sens=MAPS, te=3.0)
    printed = run("info 'my scan.npz'")
    assert [fact(printed, label) for label in ("matrix", "coils", "slices")] == ["32x28", "4", "3"]
    assert fact(printed, "sampling").startswith(f"{mask.mean():.1%}")
    assert fact(printed, "calibration").startswith("13x28")
    run(fact(printed, "command").removeprefix("csimaging ") + " --method linear")
    assert metrics.psnr(np.load("image.npy"), 0.2 * SCENES) > 20


def test_info_measures_the_noise_where_the_edge_has_no_signal(run):
    noise = np.random.default_rng(0).standard_normal((2, *MAPS.shape)) / np.sqrt(2)
    np.save("k.npy", fft(np.exp(-8 * (ROW**2 + COLUMN**2)) * MAPS) + 0.02 * (noise[0] + 1j * noise[1]))
    assert float(re.search(r"[\d.]+", fact(run("info k.npy"), "noise"))[0]) == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("sensing", ["fourier", "single-pixel", "spikes-sinusoids"])
def test_info_on_a_scan(run, sensing):
    run(f"simulate shepp-logan --shape 16 --sigma 0.5 --sensing {sensing} -o scan.npz")
    printed = run("info scan.npz")
    assert fact(printed, "sensing") == sensing
    assert fact(printed, "noise").startswith("sigma 0.5")


def test_info_on_what_is_not_yet_a_scan(run):
    np.save("y.npy", np.arange(9.0))
    np.save("scene.npy", SCENES[0])
    run("reconstruct shepp-logan --shape 16 --keep 1 --method linear -o scene.png")
    for name, words in (("y.npy", "--patterns"), ("scene.npy", "demo"), ("scene.png", "--keep")):
        assert words in fact(run(f"info {name}"), "command")
    Path("y.npy").write_bytes(Path("y.npy").read_bytes()[:-5])
    assert "truncated" in run("info y.npy", status=2).err


@pytest.mark.parametrize(
    ("name", "matrix", "coils"),
    [
        ("brain-8coil/cartesian_ksp.npy", "230x180", "8"),
        ("siemens-gre/kspace.npy", "160x320", "2"),
        ("siemens-gre/gre.dat", "160x160", "2"),
        ("ismrmrd-r3/meas_MID00349_FID09273_SNR_R3.h5", "144x192", "14"),
        ("radial-abdomen/radial_data.mat", "384x384", "1"),
    ],
)
def test_info_on_measured_scans(run, data, name, matrix, coils):
    printed = run(f"info '{data / name}'")
    assert (fact(printed, "matrix"), fact(printed, "coils")) == (matrix, coils)
    assert ("--trajectory golden-angle" in fact(printed, "command")) == ("radial" in name)
