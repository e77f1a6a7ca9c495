import csv
import json
from pathlib import Path

import numpy as np
import pytest

from csimaging.experiments import sweeps


def table():
    with Path("out.csv").open() as stream:
        return list(csv.DictReader(stream))


def test_a_row_is_what_simulate_and_reconstruct_give(run):
    scan, solve = "--shape 16 --ratio 0.5 --sigma 0.02 --mask-kind lines --seed 3", "--method ds --prior tv --lam 1"
    run(f"sweep shepp-logan {scan} {solve} -o out.csv")
    run(f"simulate shepp-logan {scan} -o scan.npz")
    run(f"reconstruct scan.npz {solve} --seed 3 -o x.npy --report r.json")
    (row,), report = table(), json.loads(Path("r.json").read_text())
    for name in ("mse", "ssim", "gap", "iterations"):
        assert float(row[name]) == pytest.approx(report[name])


def test_lists_make_the_grid_and_a_second_run_only_draws(run):
    line = (
        "sweep star-field --shape 8 --sensing fourier,single-pixel --mask-kind radial --mask-kind lines "
        "--ratio 0.2,0.4 --seed 0:2,7 --method linear --workers 1 -o out.csv"
    )
    assert "18 cases, 0 failed" in run(line).out
    assert {row["operator"] for row in table()} == {"fourier:radial", "fourier:lines", "single-pixel"}
    assert [row["seed"] for row in table()[:3]] == ["0", "1", "7"]
    assert "18 of 18 cases were done" in run(f"{line} --figure f.png --phase-diagram p.svg").out
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in Path("p.svg").read_text()


def test_a_failed_case_is_status_1(run, monkeypatch):
    monkeypatch.setattr(sweeps, "run_case", lambda *_: 1 / 0)
    assert "division by zero" in run("sweep star-field -o out.csv", status=1).out
    assert "division by zero" in table()[0]["error"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ratio 0.1,half", "--ratio"),
        ("--seed 5:2", "--seed"),
        ("--seed 0:999999999999", "limit"),
        ("--sensing single-pixel --mask-kind lines", "--mask-kind"),
        ("--figure f.txt", "--figure"),
        ("--figure f.png --phase-diagram f.png", "two outputs"),
        (f"--ratio 0.1,0.2 --sigma {','.join(map(str, range(40)))} --figure f.png", "40 panels"),
        ("--success nan", "success"),
        ("-o scene.csv", "also an input"),
    ],
)
def test_bad_flags_are_one_line_and_touch_nothing(run, flags, cause):
    np.savetxt("scene.csv", np.eye(16), delimiter=",")
    (line,) = run(f"sweep scene.csv -o out.csv {flags}", status=2).err.splitlines()
    assert cause in line
    assert list(Path().iterdir()) == [Path("scene.csv")]
