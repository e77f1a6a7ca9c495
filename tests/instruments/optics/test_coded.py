import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import csimaging as cs
from csimaging.cli import main
from csimaging.instruments.registry import instrument_of


@pytest.fixture
def film(scene):
    return np.array([scene[20:60, at : at + 36] for at in range(30, 38)])


def codes_of(*shape, seed=0):
    return np.random.default_rng(seed).integers(0, 2, (*shape, 40, 36), np.uint8)


def assert_explains(series, film):
    problem = instrument_of(series[0]).prepare(series[0])
    np.testing.assert_allclose(problem.A.forward(film).ravel(), problem.y, atol=1e-12)
    assert series[0].warnings == ()


def test_consecutive_snapshots_give_consecutive_frames(read, film):
    series = read(np.einsum("fij,sfij->sij", codes_of(4), film.reshape(2, 4, 40, 36)), codes=codes_of(4))
    assert series.grid.axes == {"frame": 8, "row": 40, "column": 36}
    assert series[0].repairs == ()
    assert_explains(series, film)


def test_several_views_of_one_cube(read, film):
    series = read((codes_of(2, 8) * film).sum(axis=1), codes=codes_of(2, 8), axes="snapshot,band,row,column")
    assert series.grid.axes == {"band": 8, "row": 40, "column": 36}
    assert_explains(series, film)


def test_each_snapshot_of_a_spectrum_is_a_cube(read, film):
    seen = np.array([(codes_of(8) * film).sum(axis=0)] * 2)
    result = read(seen, codes=codes_of(8), axes="band,row,column").reconstruct(method="linear", workers=1)
    assert result.grid.axes == {"frame": 2, "band": 8, "row": 40, "column": 36}


def test_a_matlab_file(film, capsys):
    seen = np.einsum("fij,sfij->ijs", codes_of(4), film.reshape(2, 4, 40, 36))
    scipy.io.savemat("scan.mat", {"meas": seen, "codes": codes_of(4).transpose(1, 2, 0)})
    assert_explains(cs.read("scan.mat:meas", codes="scan.mat:codes"), film)
    assert main(["info", "scan.mat"]) == 0
    assert "scan.mat:meas --codes scan.mat:codes" in capsys.readouterr().out


def test_saturated_and_missing_pixels_are_left_out(read, film):
    seen = (codes_of(8) * film).sum(axis=0)
    seen = np.minimum(seen, np.quantile(seen, 0.9))
    seen[2, 3] = np.nan
    series = read(seen, codes=codes_of(8))
    assert_explains(series, film)
    assert series[0].repairs[0].startswith("144 saturated pixels")


def test_other_codes_are_doubted(read, film):
    with pytest.warns(cs.ModelWarning, match="does not show the pattern"):
        read((codes_of(8) * film).sum(axis=0), codes=codes_of(8, seed=1)).reconstruct(method="linear")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"codes": codes_of(8)[:, 1:]}, "does not fit the 40x36"),
        ({"codes": codes_of(2, 8)}, "does not fit"),
        ({"codes": codes_of()}, "must be"),
        ({"codes": 0 * codes_of(8)}, "all zero"),
        ({"codes": codes_of(8), "axes": "row,column"}, "axes of the codes"),
        ({"codes": codes_of(8), "keep": 0.5}, "--keep does not apply"),
    ],
)
def test_bad_input(read, film, options, message):
    with pytest.raises(cs.InputError, match=message):
        read(film[0], **options)


def test_keep_exposes_a_film(read, film):
    series = read(film, sensing="coded", keep=1 / 3)
    np.testing.assert_array_equal(series[0].truth, film[:6])
    assert_explains(series, film[:6])


def test_every_output(film):
    np.save("film.npy", still := np.array([film[0]] * 4))
    np.save("codes.npy", codes := codes_of(4) | (np.arange(4) == 0)[:, None, None])
    np.save("seen.npy", (codes * still).sum(axis=0))
    outputs = " ".join(f"-o out.{suffix}" for suffix in ("npy", "mat", "cfl", "tif", "gif", "png", "nii", "dcm"))
    pytest.importorskip("nibabel"), pytest.importorskip("pydicom")
    flags = "--method linear --truth film.npy --report r.json --figure f.png --axes band,row,column"
    assert main(f"reconstruct seen.npy --codes codes.npy {outputs} {flags}".split()) == 0
    np.testing.assert_allclose(np.load("out.npy"), still)
    assert json.loads(Path("r.json").read_text())["mse"] < 1e-20
    assert Path("out_band3.png").exists()
