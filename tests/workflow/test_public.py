"""Python does what the command does."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import csimaging as cs
from csimaging.cli import main

SCENES = np.stack([cs.phantoms.shepp_logan((16, 12)) * n for n in (1, 2, 3)])


@pytest.fixture(autouse=True)
def kspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("k.npy", np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(SCENES, (1, 2)), norm="ortho"), (1, 2)))


@pytest.mark.parametrize("axes", ["slice,row,column", "row,column,partition"])
def test_a_series_gives_the_files_and_report_of_the_command(axes):
    flags = f"--axes {axes} --keep 0.7 --method linear -o a.npy -o a.cfl -o a.tif --report r.json"
    assert main(["reconstruct", "k.npy", *flags.split()]) == 0
    result = cs.read("k.npy", axes=axes, keep=0.7).reconstruct(method="linear")
    np.testing.assert_array_equal(result.image, np.load("a.npy"))
    assert result.psnr == json.loads(Path("r.json").read_text())["psnr"]
    for suffix in (".npy", ".cfl", ".tif"):
        assert result.save(f"b{suffix}")[0].read_bytes() == Path(f"a{suffix}").read_bytes()


def test_a_truth_may_be_an_array():
    series = replace(cs.read("k.npy", axes="slice,row,column"), voxel_size=(3, 2, 1))
    result = series.reconstruct(method="linear", truth=SCENES)
    assert isinstance(result, cs.Reconstruction) and result.psnr > 100
    assert (result.grid.axes, result.grid.voxel_size) == ({"slice": 3, "row": 16, "column": 12}, (3, 2, 1))
    with pytest.raises(cs.InputError, match="truth has shape"):
        series.reconstruct(truth=SCENES[:2])


def test_an_input_is_never_replaced():
    series = cs.read("k.npy", axes="slice,row,column")
    for solved in (series, series[0]):
        with pytest.raises(cs.InputError, match="also an input"):
            solved.reconstruct(method="linear").save("k.npy")


@pytest.mark.parametrize(("shape", "pictures"), [((6,), 1), ((4, 6), 1), ((2, 4, 3), 2), ((2, 3, 4, 6), 6)])
def test_any_number_of_axes_is_saved(shape, pictures):
    image = np.random.default_rng(0).random(shape)
    result = cs.Reconstruction(image, image, image, "linear", 0.0)
    np.testing.assert_array_equal(np.load(*result.save("x.npy")), image)
    assert len(result.save("x.png")) == pictures
