import csv
import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import csimaging as cs
from csimaging.experiments import sweep_journal, sweeps

IMAGE = cs.phantoms.shepp_logan(16)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def solved(monkeypatch):
    """The seed of each case that is run."""
    seeds, run_case = [], sweeps.run_case

    def counted(operators, options, task, progress):
        seeds.append(task[0].seed)
        return run_case(operators, options, task, progress)

    monkeypatch.setattr(sweeps, "run_case", counted)
    return seeds


def sweep(images=IMAGE, **settings):
    return cs.experiments.sweep(images, **{"methods": "linear", "workers": 1} | settings)


def table():
    with Path("out.csv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_rows_follow_the_grid_and_match_numpy():
    images, kinds, ratios, seeds = {"a": IMAGE, "b": IMAGE.T * 2}, ["radial", "lines"], [0.5, 0.25], [3, 1]
    operators = [f"fourier:{kind}" for kind in kinds]
    result = sweep(images, operators=operators, ratios=np.array(ratios), seeds=seeds, output="out.csv")
    for row, line, case in zip(result.rows, table(), product(images, kinds, ratios, seeds), strict=True):
        name, kind, ratio, seed = case
        mask = getattr(cs.masks, kind)(16, ratio, seed)
        zero_filled = np.abs(np.fft.ifft2(np.fft.fft2(images[name]) * np.fft.ifftshift(mask)))
        assert (row["image"], row["operator"], row["ratio"], row["seed"]) == (name, f"fourier:{kind}", ratio, seed)
        assert row["mse"] == pytest.approx(np.mean((zero_filled - images[name]) ** 2))
        assert row["measurements"] == mask.sum()
        assert line == {key: "" if value is None else str(value) for key, value in row.items()}


def test_a_factory_of_the_same_mask_gives_the_same_row():
    def mine(shape, ratio, seed):
        return cs.PartialFourier(cs.masks.uniform(shape, ratio, seed))

    named, own = sweep(operators=["fourier:uniform", mine], sigmas=0.05, methods="ds", prior="tv", lam=1).rows
    assert (own["operator"], own["prior"], own["lam"], own["converged"]) == ("mine", "tv", 1, True)
    assert own["mse"] == pytest.approx(named["mse"])


def test_a_stack_of_arrays_is_a_list_of_images():
    assert [row["image"] for row in sweep(np.stack([IMAGE, IMAGE])).rows] == ["image 0", "image 1"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"images": [IMAGE, "missing.png"]}, "no such file"),
        ({"images": IMAGE * np.nan}, "NaN"),
        ({"images": IMAGE[0]}, "2-D"),
        ({"images": np.dstack([IMAGE] * 3)}, "16x16x3, but an image must be 2-D"),
        ({"images": np.dstack([IMAGE] * 4)}, "16x16x4, but an image must be 2-D"),
        ({"images": []}, "no images"),
        ({"images": ["star-field", "star-field"]}, "twice"),
        ({"operators": ["fourier", "sonar"]}, "sonar"),
        ({"operators": "fourier:square"}, "square"),
        ({"operators": "single-pixel:radial"}, "no mask"),
        ({"operators": "single-pixel", "shape": 1024}, "size limit"),
        ({"operators": "spikes-sinusoids", "prior": "tv"}, "no prior"),
        ({"operators": lambda: None}, "shape, ratio, seed"),
        ({"operators": np.eye(4)}, "function"),
        ({"ratios": [0.5, 1.5]}, "ratio"),
        ({"ratios": "0.5"}, "a number .* not '0.5'"),
        ({"ratios": [0.5, 0.5]}, "twice"),
        ({"sigmas": [0, float("nan")]}, "sigma"),
        ({"methods": ["ds", "lasso"], "prior": "tv"}, "orthonormal"),
        ({"seeds": [0, -1]}, "seed"),
        ({"seeds": range(10**15)}, "limit"),
        ({"seeds": range(1000), "sigmas": range(1000)}, "1,000,000 cases"),
        ({"ratio": 0.5}, "no option ratio"),
        ({"workers": 0}, "workers"),
        ({"workers": 10**6}, "workers"),
        ({"scheduler": "unused"}, "give one"),
        ({"workers": None, "scheduler": ""}, "address"),
        ({"output": "out.txt"}, r"\.csv"),
        ({"output": "nowhere/out.csv"}, "does not exist"),
    ],
)
def test_bad_settings_are_refused_before_any_case(settings, cause, solved):
    with pytest.raises(cs.InputError, match=cause):
        sweep(**{"output": "out.csv"} | settings)
    assert solved == []
    assert list(Path().iterdir()) == []


def test_a_resumed_sweep_runs_only_what_its_journal_lacks(solved):
    settings = {"seeds": range(6), "sigmas": 0.1, "output": "out.csv"}
    whole = sweep(**settings)
    lines = Path("out.csv.journal").read_bytes().splitlines(keepends=True)
    Path("out.csv.journal").write_bytes(b"".join([*lines[:2], b"\0damaged\n", *lines[3:5], lines[5][:-9]]))
    solved.clear()
    assert [row["mse"] for row in sweep(**settings).rows] == [row["mse"] for row in whole.rows]
    assert solved == [1, 4, 5]
    written = table()
    sweep(**settings)
    assert solved == [1, 4, 5]
    assert table() == written


@pytest.mark.parametrize(
    ("change", "named"),
    [({"sigmas": 0.1}, "sigma"), ({"seeds": [0, 1]}, "seed"), ({"tol": 0.1}, "tol"), ({}, "image content")],
)
def test_other_settings_are_refused(change, named):
    np.save("scene.npy", IMAGE)
    sweep("scene.npy", output="out.csv")
    if not change:
        np.save("scene.npy", IMAGE.T)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(cs.InputError, match=rf"other settings \({named}\)"):
        sweep("scene.npy", output="out.csv", **change)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_factory_that_behaves_otherwise_is_refused():
    gains = [1, 1]
    settings = {"operators": lambda shape, ratio, seed: gains[seed] * np.eye(256), "seeds": [0, 1], "output": "out.csv"}
    assert sweep(**settings).rows == sweep(**settings).rows
    gains[1] = 2
    with pytest.raises(cs.InputError, match="operator behaviour"):
        sweep(**settings)


@pytest.mark.parametrize(
    ("text", "cause"), [("my notes", "not the journal"), (json.dumps({"csimaging_sweep_version": 2}) + "\n", "version")]
)
def test_a_foreign_journal_is_left_alone(text, cause):
    Path("out.csv.journal").write_text(text)
    with pytest.raises(cs.InputError, match=cause):
        sweep(output="out.csv")
    assert Path("out.csv.journal").read_text() == text


def test_two_sweeps_cannot_share_a_journal():
    pytest.importorskip("fcntl")
    with pytest.raises(cs.InputError, match="still running"):
        sweep(output="out.csv", progress=lambda *_: sweep(output="out.csv"))
    assert not sweep_journal.path_beside(Path("out.csv")).exists()


def test_a_failed_case_is_recorded_and_tried_again_on_resuming(monkeypatch, solved):
    run_case = sweeps.run_case

    def short_of_memory(operators, options, task, progress):
        if task[0].seed == 1:
            raise MemoryError
        return run_case(operators, options, task, progress)

    with monkeypatch.context() as patch:
        patch.setattr(sweeps, "run_case", short_of_memory)
        result = sweep(seeds=range(3), output="out.csv")
    assert [row["seed"] for row in result.failures] == [1]
    assert [(bool(line["mse"]), "memory" in line["error"]) for line in table()] == [(1, 0), (0, 1), (1, 0)]
    assert not sweep(seeds=range(3), output="out.csv").failures
    assert (solved, len(table())) == ([0, 2, 1], 3)


def test_names_stay_text():
    name = r"=<b>$\bad$"
    result = sweep({name: IMAGE}, operators={name: "fourier"}, output="out.csv")
    assert table()[0]["image"] == f"'{name}"
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    for figure in (result.plot(), result.phase_diagram(y="image")):
        assert figure._repr_png_().startswith(b"\x89PNG")


def test_plots_show_the_rows():
    result = sweep(operators="fourier:uniform", ratios=[1, 0.3], sigmas=[0.2, 0.001], seeds=range(3))
    mse = np.reshape([row["mse"] for row in result.rows], (2, 2, 3))
    for panel, cases in zip(result.plot().axes, mse.swapaxes(0, 1), strict=True):
        np.testing.assert_allclose(panel.lines[0].get_data(), [[0.3, 1], np.median(cases, axis=1)[::-1]])
    # Only the full scan with little noise reaches 40 dB.
    np.testing.assert_array_equal(result.phase_diagram().axes[0].images[0].get_array(), [[0, 1], [0, 0]])


def test_plots_survive_exact_pictures_and_failures():
    for operator in ("fourier", lambda shape, ratio, seed: 1 / 0):
        result = sweep(np.zeros((8, 8)), operators=operator)
        for figure in (result.plot(), result.plot("psnr"), result.phase_diagram()):
            assert figure._repr_png_().startswith(b"\x89PNG")
