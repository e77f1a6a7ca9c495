"""``--error-map``: the map follows the picture into files, series, batches and sweeps."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import nibabel
import numpy as np
import pytest

import csimaging as cs
from csimaging.instruments.prepared import Prepared
from csimaging.workflow import windows

QUICK = "--method ds --prior tv --lam 1"
SIMULATE = "simulate shepp-logan --shape 16x20 --ratio 0.5 --sigma 0.02"


def report():
    return json.loads(Path("r.json").read_text())


def test_the_map_is_saved_in_units_and_the_picture_is_unchanged(run):
    run(f"{SIMULATE} -o scan.npz")
    plain = run(f"reconstruct scan.npz {QUICK} -o plain.npy --report r.json")
    assert "predict" not in plain.out + str(report())
    printed = run(f"reconstruct scan.npz {QUICK} -o x.npy --error-map e.npy --error-map e.nii --report r.json").out
    error = np.load("e.npy")
    assert np.array_equal(np.load("x.npy"), np.load("plain.npy"))
    assert error.shape == (16, 20)
    assert np.allclose(np.sort(nibabel.load("e.nii").get_fdata(), None), np.sort(error, None))
    assert report()["predicted_mse"] == pytest.approx(np.mean(error**2), rel=1e-5)
    assert f"PSNR {report()['predicted_psnr']:.2f} dB   against the noise-free scene\nresult " in printed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o x.npy --error-map x.npy", "two outputs"),
        ("-o x.npy --truth t.npy --error-map t.npy", "also an input"),
        ("-o x.npy --error-map e.xyz", "e.xyz"),
        ("-o x.npy --error-map e.npy --method linear", "linear"),
        ("t.npy -o {name}.png --error-map e.npy", "{name}"),
    ],
)
def test_a_map_that_cannot_be_made_or_saved_costs_no_file(run, flags, cause):
    run(f"{SIMULATE} -o scan.npz")
    np.save("t.npy", np.ones((16, 20)))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in run(f"reconstruct scan.npz {flags}", 2).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_batch_has_a_map_for_each_input(run):
    run(f"{SIMULATE} -o a.npz")
    run(f"{SIMULATE} --seed 1 -o b.npz")
    flags = "-o {name}.npy --error-map {name}.error.npy --report r.json --workers 1"
    assert run(f"reconstruct a.npz b.npz {QUICK} {flags}").out.count("predicted MSE") == 2
    for name, entry in zip("ab", report()["files"], strict=True):
        assert entry["predicted_mse"] == pytest.approx(np.mean(np.load(f"{name}.error.npy") ** 2), rel=1e-5)


def test_in_a_batch_the_map_never_takes_the_name_of_a_part(run):
    run(f"{SIMULATE} --sensing spikes-sinusoids -o a.npz")
    assert "two outputs" in run("reconstruct a.npz -o {name}.npy --error-map {name}.spikes.npy", 1).err


def test_the_demo_doubts_the_prediction_of_a_solve_that_stopped_early(run):
    printed = run(f"demo --shape 16 {QUICK} --max-iter 2 --tol 1e-9 --error-map e.npy").out
    assert "cannot be trusted" in printed
    assert np.load("e.npy").shape == (16, 16)


@pytest.mark.filterwarnings("ignore::csimaging.ModelWarning", "ignore::csimaging.ConvergenceWarning")
@pytest.mark.parametrize("joint", ["none", "frame"])
def test_the_map_of_a_series_is_cut_and_blended_as_its_image_is(tmp_path, monkeypatch, joint):
    finish = Prepared.finish

    def with_a_known_map(self, solved):
        result = finish(self, solved)
        return replace(result, error_map=result.image.real + 10, error_reference="a full scan")

    monkeypatch.setattr(Prepared, "finish", with_a_known_map)
    monkeypatch.setattr(windows, "_MOST_FRAMES", 6)
    rng = np.random.default_rng(0)
    truth = cs.phantoms.shepp_logan((12, 12)) * np.linspace(1, 2, 9)[:, None, None]
    kspace = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(truth, (1, 2)), norm="ortho"), (1, 2))
    kspace *= rng.random(truth.shape) < 0.6
    kspace[0] = 0
    np.save(tmp_path / "k.npy", kspace)
    series, prior = cs.read(tmp_path / "k.npy", axes="frame,row,column"), "tv" if joint == "none" else "tv:frame+tv"
    result = series.reconstruct(joint=joint, method="ds", prior=prior, lam=1, sigma=0.01, max_iter=20, workers=1)
    assert not result.error_map[0].any()
    assert np.allclose(result.error_map[1:], result.image[1:].real + 10)
    assert result.error_reference == "a full scan"
    assert result.predicted_mse == pytest.approx(np.mean(result.error_map[1:] ** 2), rel=1e-5)
    each = [entry["predicted_mse"] for entry in result.report()["pictures"][1:]]
    assert each == pytest.approx(np.mean(result.error_map[1:] ** 2, axis=(1, 2)), rel=1e-5)


def test_a_sweep_records_the_prediction_when_asked_and_resumes(run):
    command = "sweep shepp-logan --shape 16 --ratio 0.5 --sigma 0.02 --method ds,linear --workers 1 -o s.csv"
    assert "predicted_psnr" in run(f"{command} --predict-error").out
    table = Path("s.csv").read_text()
    solved, linear = csv.DictReader(table.splitlines())
    gain = float(solved["predicted_psnr"]) - float(solved["psnr"])
    assert gain == pytest.approx(10 * np.log10(float(solved["mse"]) / float(solved["predicted_mse"])))
    assert linear["predicted_mse"] == linear["error"] == ""
    assert "2 of 2 cases were done" in run(f"{command} --predict-error").out
    assert Path("s.csv").read_text() == table
    assert "error_map" in run(command, 2).err
