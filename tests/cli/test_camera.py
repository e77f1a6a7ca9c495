import json
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
from scipy.linalg import hadamard

from csimaging.instruments.camera.fewer_readings import sequencies
from csimaging.operators.patterns.single_pixel import SinglePixelMap

rng = np.random.default_rng(0)
COLOURS = rng.integers(0, 256, (8, 8, 3), dtype=np.uint8)
SCENE = COLOURS[..., 0] / 255
SIGNS = hadamard(64).reshape(64, 8, 8)
LIT = (SIGNS > 0).astype(np.uint8)
PAIRED = np.stack([LIT, 1 - LIT], axis=1).reshape(128, 8, 8)
POSITIVE, NEGATIVE = np.tensordot(LIT, SCENE, 2), np.tensordot(1 - LIT, SCENE, 2)


def picture(run, readings, patterns, flags=""):
    np.savetxt("y.csv", readings, delimiter=",")
    np.save("p.npy", patterns)
    run(f"reconstruct y.csv --patterns p.npy --method linear -o x.npy {flags}")
    return np.load("x.npy")


@pytest.mark.parametrize(
    ("readings", "patterns"),
    [
        (np.c_[np.arange(64), POSITIVE, NEGATIVE], PAIRED),
        (np.c_[POSITIVE, NEGATIVE], LIT),
        (np.c_[POSITIVE, NEGATIVE], SIGNS),
        (np.c_[POSITIVE, NEGATIVE].ravel(), SIGNS),
        (POSITIVE - NEGATIVE, PAIRED),
    ],
)
def test_pairs_however_they_were_saved(run, readings, patterns):
    np.testing.assert_allclose(picture(run, readings, patterns), SCENE, atol=1e-3)


@pytest.mark.parametrize("name", ["hadamard:natural", "hadamard:natural:pairs"])
@pytest.mark.parametrize("readings", [POSITIVE - NEGATIVE, np.c_[POSITIVE, NEGATIVE]])
def test_differential_readings_of_named_patterns(run, name, readings):
    np.savetxt("y.csv", readings)
    run(f"reconstruct y.csv --patterns {name} --method linear -o x.npy")
    np.testing.assert_allclose(np.load("x.npy"), SCENE, atol=1e-3)


def test_the_car_from_its_lowest_sequencies(run, data):
    run(f"reconstruct {data}/hadamard-car/readings.npy --patterns hadamard:natural --keep 0.4 -o x.npy")
    whole = hadamard(1024) @ np.load(data / "hadamard-car" / "readings.npy")
    assert np.corrcoef(np.load("x.npy").ravel()[1:], whole[1:])[0, 1] > 0.98
    # The refits could hide a failed solve.
    run(f"reconstruct {data}/hadamard-car/readings.npy --patterns hadamard:natural --keep 0.4 --method ds -o ds.npy")
    assert np.corrcoef(np.load("ds.npy").ravel()[1:], whole[1:])[0, 1] > 0.98


@pytest.mark.parametrize("truth", ["t.png", "t.tif", "t.npy"])
def test_colour_through_every_output(run, truth):
    np.save(truth, COLOURS / 255) if truth == "t.npy" else iio.imwrite(truth, COLOURS)
    flags = f"--truth {truth} --report r.json -o x.png -o x.tif -o x.mat" + " --figure f.png" * (truth == "t.png")
    found = picture(run, np.tensordot(SIGNS, COLOURS / 255, 2), SIGNS, flags)
    np.testing.assert_allclose(found, COLOURS / 255, atol=1e-4)
    assert json.loads(Path("r.json").read_text())["psnr"] > 70
    assert iio.imread("x.png").shape == iio.imread("x.tif").shape == (8, 8, 3)
    assert "colour" in run("reconstruct y.csv --patterns p.npy -o x.cfl", 2).err
    assert "64 measurements a colour" in run("info y.csv --patterns p.npy").out


def test_counts_that_differ_name_the_flag(run):
    np.savetxt("y.csv", np.append(POSITIVE, [3, 1, 2]))
    np.save("p.npy", LIT)
    error = run("reconstruct y.csv --patterns p.npy -o x.npy", 2).err
    assert all(words in error for words in ("67 readings", "64 patterns", "--first 64"))
    assert "--first 64 -o" in run("info y.csv --patterns p.npy").out
    assert "from 1 to 64" in run("reconstruct y.csv --patterns p.npy --first 65 -o x.npy", 2).err
    run("reconstruct y.csv --patterns p.npy --first 64 --raw --method linear -o x.npy")
    np.testing.assert_allclose(np.load("x.npy"), SCENE, atol=1e-3)


def test_sequencies_are_the_sign_changes():
    patterns = hadamard(64).reshape(64, 4, 16)
    counted = [np.count_nonzero(np.diff(line), axis=1) for line in (patterns[:, :, 0], patterns[:, 0])]
    np.testing.assert_array_equal(sequencies(SinglePixelMap(patterns)), counted)
    assert sequencies(SinglePixelMap.bernoulli((8, 8), ratio=1)) is None


@pytest.mark.parametrize("patterns", [SIGNS, PAIRED])
def test_keep_takes_the_coarse_hadamard_patterns(run, patterns):
    found = picture(run, np.tensordot(patterns, SCENE, 2), patterns, "--keep 0.0625 --report r.json")
    quarters = np.kron(SCENE.reshape(2, 4, 2, 4).mean(axis=(1, 3)), np.ones((4, 4)))
    np.testing.assert_allclose(found, quarters, atol=1e-3)
    assert json.loads(Path("r.json").read_text())["mse"] == pytest.approx(np.mean((quarters - SCENE) ** 2), rel=1e-2)


def test_keep_gives_no_score_where_the_readings_leave_the_picture_open(run):
    patterns = rng.integers(0, 2, (40, 8, 8))
    readings = np.tensordot(patterns, SCENE, 2)
    kept = picture(run, readings, patterns, "--keep 0.5 --report r.json")
    assert "mse" not in json.loads(Path("r.json").read_text())
    np.testing.assert_allclose(kept, picture(run, readings[:20], patterns[:20]), atol=1e-4)


@pytest.mark.parametrize("domain", ["real", "nonnegative"])
def test_colour_is_one_solve_that_its_flags_repeat(run, domain):
    lit = np.random.default_rng(0).integers(0, 2, (150, 16, 16))
    scene = np.kron(np.random.default_rng(1).random((2, 2, 3)), np.ones((8, 8, 1)))
    np.save("p.npy", lit)
    np.savetxt("y.csv", np.tensordot(lit, scene, 2), delimiter=",")
    command = f"reconstruct y.csv --patterns p.npy --raw --domain {domain}"
    printed = run(f"{command} -o x.npy")
    assert not printed.err
    np.testing.assert_allclose(np.load("x.npy"), scene, atol=0.03)
    flags = next(line for line in printed.out.splitlines() if line.startswith("flags")).removeprefix("flags")
    run(f"{command} {flags} -o again.npy")
    np.testing.assert_array_equal(np.load("again.npy"), np.load("x.npy"))


def test_info_reads_a_table_with_empty_cells(run):
    Path("w.csv").write_text("9.5,1.5,2,3\n2,-1,0.5,\n1,2,,\n-3,,,\n")
    assert "10 of the 4x4 Walsh coefficients" in run("info w.csv --patterns hadamard:walsh-2d").out
