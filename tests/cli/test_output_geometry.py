"""What the command says, and can be told, about the layout of its outputs."""

import json
from pathlib import Path

import numpy as np
import pytest

import csimaging as cs
from csimaging.operators.kspace.fourier import centred_fft

PICTURE = 1 + np.random.default_rng(0).random((12, 16))


def write_cfl(name, array):
    Path(f"{name}.hdr").write_text("# Dimensions\n" + " ".join(map(str, array.shape)))
    array.astype("<c8").T.tofile(f"{name}.cfl")


def read_cfl(name):
    shape = [int(word) for word in Path(f"{name}.hdr").read_text().splitlines()[1].split()]
    return np.fromfile(f"{name}.cfl", "<c8").reshape(shape, order="F")


@pytest.mark.parametrize("shape", [(1, 12, 16), (12, 1, 16), (12, 16, 1)])
def test_keep_dims_leaves_the_picture_on_the_inputs_dimensions(run, shape):
    write_cfl("k", centred_fft(PICTURE).reshape(shape))
    said = run("reconstruct k.cfl --method linear -o usual.cfl").out
    assert read_cfl("usual").shape[:3] == (12, 16, 1) and ("--keep-dims" in said) == (shape[2] > 1)
    assert "--keep-dims" not in run("reconstruct k.cfl --method linear --keep-dims -o command.cfl").out
    run("reconstruct k.cfl --method linear --keep-dims -o {name}-batch.cfl")
    cs.read("k.cfl").reconstruct(method="linear").save("series.cfl", keep_dims=True)
    cs.read("k.cfl")[0].reconstruct(method="linear").save("picture.cfl", keep_dims=True)
    for name in ("command", "k-batch", "series", "picture"):
        assert read_cfl(name).shape[:3] == shape
        np.testing.assert_allclose(read_cfl(name).squeeze(), PICTURE, atol=1e-5)


def test_keep_dims_with_named_slices(run):
    write_cfl("k", np.stack([centred_fft(PICTURE), centred_fft(2 * PICTURE)]))
    run("reconstruct k.cfl --axes slice,row,column --method linear --keep-dims -o out.cfl")
    np.testing.assert_allclose(read_cfl("out").squeeze(), [PICTURE, 2 * PICTURE], atol=1e-5)


@pytest.mark.parametrize(("suffix", "is_noted"), [("nii", True), ("dcm", True), ("npy", False)])
def test_an_unknown_frame_is_a_note(run, suffix, is_noted):
    np.save("k.npy", centred_fft(PICTURE))
    done = run(f"reconstruct k.npy --method linear -o out.{suffix} --report r.json")
    assert not done.err and ("frame is not known" in done.out) == is_noted
    assert ("frame is not known" in str(json.loads(Path("r.json").read_text())["notes"])) == is_noted
