"""Files that release 0.1.0 wrote. files/README.md says how."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import csimaging as cs
from csimaging.cli.app import main
from csimaging.experiments import sweep_journal

FILES = Path(__file__).parent / "files"
SCENE = np.load(FILES / "scene.npy")
SWEEP = ["sweep", "scene.npy", "--ratio", "0.4,0.6", "--sigma", "0.01", "--method", "ds", "--prior", "tv", "--lam", "1"]
SWEEP += ["--workers", "1", "-o", "sweep.csv"]


@pytest.fixture(autouse=True)
def among_copies(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))


@pytest.mark.parametrize("sensing", ["fourier", "single-pixel", "spikes-sinusoids"])
def test_a_scan(sensing):
    (scan,), stored = cs.read(f"scan-{sensing}.npz"), dict(np.load(f"scan-{sensing}.npz"))
    assert (scan.sensing, scan.shape, scan.sigma) == (sensing, SCENE.shape, 0.001)
    np.testing.assert_array_equal(scan.truth, SCENE)
    np.testing.assert_array_equal(scan.measurements, stored["measurements"])
    if sensing == "single-pixel":
        expected = scan.patterns.patterns().reshape(-1, SCENE.size) @ SCENE.ravel()
    elif sensing == "fourier":
        expected = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(SCENE), norm="ortho"))[scan.mask]
    else:
        expected = SCENE[scan.mask]
    np.testing.assert_allclose(scan.measurements, expected, atol=0.005, rtol=0)


@pytest.mark.parametrize("family", ["bernoulli", "hadamard", "fourier"])
def test_a_manifest_means_the_frames_that_were_shown(family):
    frames = np.load(f"{family}.npy") / (255 if family == "fourier" else 1)
    Path(f"{family}.npy").unlink()
    np.save("readings.npy", frames.reshape(len(frames), -1) @ SCENE[:8, :8].ravel())
    (scan,) = cs.read("readings.npy", patterns=f"{family}.json")
    np.testing.assert_allclose(scan.patterns.patterns(), frames, atol=0.51 / 255, rtol=0)
    np.testing.assert_array_equal(scan.measurements, np.load("readings.npy"))


def table():
    with Path("sweep.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_a_journal_gives_its_table_again():
    before = table()
    Path("sweep.csv").unlink()
    assert main(SWEEP) == 0
    assert [{name: row[name] for name in before[0]} for row in table()] == before


def test_a_later_version_resumes_a_journal_and_says_who_made_its_rows(monkeypatch, capsys):
    before, journal = table(), Path("sweep.csv.journal")
    kept = b"".join(journal.read_bytes().splitlines(keepends=True)[:2])
    journal.write_bytes(kept)
    monkeypatch.setattr(sweep_journal, "__version__", "7.0")
    assert main(SWEEP) == 0
    assert "1 case by csimaging 0.1.0, 1 case by csimaging 7.0" in capsys.readouterr().out
    assert journal.read_bytes().startswith(kept)
    assert table()[0]["seconds"] == before[0]["seconds"]
    assert float(table()[1]["psnr"]) == pytest.approx(float(before[1]["psnr"]), abs=0.5)

    monkeypatch.setattr(sweep_journal, "__version__", "8.0")
    assert main(SWEEP) == 0
    assert "1 case by csimaging 0.1.0, 1 case by csimaging 7.0" in capsys.readouterr().out


def test_a_journal_of_ones_own_operator():
    def own(shape, ratio, seed):
        return cs.SinglePixel(np.eye(SCENE.size, dtype=np.uint8)[::2].reshape(-1, *shape))

    stored = json.loads(Path("own.csv.journal").read_text().splitlines()[1])
    (row,) = cs.experiments.sweep("scene.npy", operators=own, methods="linear", output="own.csv", workers=1).rows
    assert (row["seconds"], row["psnr"]) == (stored["seconds"], stored["psnr"])


def test_a_journal_of_what_is_now_rounded_otherwise():
    def own(shape, ratio, seed):
        return cs.Wavelet(shape)

    options = {"operators": own, "methods": "linear", "shape": (16, 16), "output": "rounded.csv", "workers": 1}
    stored = json.loads(Path("rounded.csv.journal").read_text().splitlines()[1])
    with pytest.warns(UserWarning, match="if only in rounding"):
        (row,) = cs.experiments.sweep("wavelet-sparse", **options).rows
    assert row["seconds"] == stored["seconds"]


def test_a_journal_of_another_image_is_still_refused(capsys):
    np.save("scene.npy", SCENE[::-1])
    assert main(SWEEP) == 2
    assert "image content" in capsys.readouterr().err
