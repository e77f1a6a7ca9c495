import json
from pathlib import Path

import numpy as np
import pytest

SCENES = np.random.default_rng(0).random((3, 12, 10))
KSPACE = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(SCENES, (1, 2)), norm="ortho"), (1, 2))
LINEAR = "--method linear --workers 1"


def test_a_bad_file_is_recorded_and_the_rest_go_on(run):
    np.save("a.npy", KSPACE[0])
    np.savez("b.npz", k=KSPACE[1])
    Path("cut.npy").write_bytes(Path("a.npy").read_bytes()[:200])
    Path("out").mkdir()
    printed = run(f"reconstruct a.npy cut.npy gone.npy b.npz:k {LINEAR} -o out/{{name}}.npy --report r.json", status=1)
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.npy", "b_k.npy"]
    np.testing.assert_allclose([np.load("out/a.npy"), np.load("out/b_k.npy")], SCENES[:2], atol=1e-9)
    files = json.loads(Path("r.json").read_text())["files"]
    assert [entry["input"] for entry in files] == ["a.npy", "cut.npy", "gone.npy", "b.npz:k"]
    assert [entry["error"] is None for entry in files] == [True, False, False, True]
    assert printed.err.splitlines() == [f"csimaging: error: {entry['error']}" for entry in files[1:3]]
    assert "2 done, 2 failed" in printed.out


def test_each_input_has_its_own_truth_and_report(run):
    for number, name in enumerate("ab"):
        np.save(f"{name}.npy", KSPACE[number])
        np.save(f"{name}-truth.npy", SCENES[number])
    run(f"reconstruct a.npy b.npy {LINEAR} --truth {{name}}-truth.npy -o {{name}}.png --report {{name}}.json")
    assert all(json.loads(Path(f"{name}.json").read_text())["mse"] < 1e-20 for name in "ab")


def test_a_stack_with_a_bad_slice_saves_nothing_and_one_with_a_blank_end_is_saved(run):
    np.save("bad.npy", KSPACE * np.array([1, 1, np.nan])[:, None, None])
    np.save("good.npy", KSPACE * np.array([1, 1, 0])[:, None, None])
    run(f"reconstruct bad.npy good.npy --axes slice,row,column {LINEAR} -o {{name}}.out.npy", status=1)
    assert not Path("bad.out.npy").exists()
    np.testing.assert_allclose(np.load("good.out.npy"), [*SCENES[:2], 0 * SCENES[2]], atol=1e-9)


def test_the_slices_of_one_file_do_not_replace_the_picture_of_another(run):
    from tifffile import imwrite

    imwrite("a.tif", SCENES, photometric="minisblack")
    imwrite("a_slice1.tif", SCENES[0])
    printed = run(f"reconstruct a_slice1.tif a.tif --keep 1 {LINEAR} -o {{name}}.png", status=1)
    assert "two outputs" in printed.err
    assert list(Path().glob("*.png")) == [Path("a_slice1.png")]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a.npy b.npy -o x.npy", "{name}.npy"),
        ("a.npy b.npy -o {name}.png --figure f.png", "f.png"),
        ("a.npy b.npy -o {name}.npy", "also an input"),
        ("a.npy elsewhere/a.npy -o {name}.png", "two outputs"),
        ("a.npy b.npy -o {name}.png --report b.npy", "also an input"),
        ("a.npy b.npy -o {name}.png --method best", "method"),
    ],
)
def test_bad_flags_stop_the_batch_before_it_starts(run, line, cause):
    for name in "ab":
        np.save(f"{name}.npy", KSPACE[0])
    (message,) = run(f"reconstruct {line}", status=2).err.splitlines()
    assert cause in message
    assert sorted(path.name for path in Path().iterdir()) == ["a.npy", "b.npy"]
