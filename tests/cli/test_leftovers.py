"""Pictures that an earlier run left under the name of an output."""

import numpy as np
import pytest

import csimaging as cs

pytestmark = pytest.mark.filterwarnings("default::UserWarning")


def save_pictures(run, count, output, axis="slice"):
    np.save(
        "k.npy", np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(cs.phantoms.shepp_logan(16)))) * np.ones((count, 1, 1))
    )
    return run(f"reconstruct k.npy --axes {axis},row,column --method linear -o {output}").err


@pytest.mark.parametrize("suffix", [".png", ".dcm"])
def test_the_rest_of_a_longer_run_is_named_and_kept(run, tmp_path, suffix):
    assert save_pictures(run, 5, f"a{suffix}") == save_pictures(run, 5, f"a{suffix}") == ""
    assert f": a_slice3{suffix}, a_slice4{suffix};" in save_pictures(run, 3, f"a{suffix}")
    assert len(list(tmp_path.glob(f"*{suffix}"))) == 5


@pytest.mark.parametrize(
    ("before", "now", "axis", "named"),
    [
        (11, 3, "slice", "a_slice00.png, a_slice01.png, a_slice02.png and 8 more;"),
        (2, 11, "slice", "a_slice0.png, a_slice1.png;"),
        (2, 2, "echo", "a_slice0.png, a_slice1.png;"),
        (2, 1, "slice", "a_slice1.png;"),
    ],
)
def test_so_are_pictures_that_were_numbered_in_another_way(run, before, now, axis, named):
    save_pictures(run, before, "a.png")
    assert named in save_pictures(run, now, "a.png", axis)


def test_other_files_raise_no_warning(run, tmp_path):
    for name in "a_v2.png", "a_slice7.dcm", "ab_slice7.png", "a_slice7_marked.png", "a_slice7.npy":
        (tmp_path / name).touch()
    assert save_pictures(run, 2, "a.png --figure a_slice9.png -o a.npy") == ""


def test_python_warns_too(run):
    save_pictures(run, 3, "a[1].png")
    np.save("k.npy", np.load("k.npy")[:2])
    result = cs.read("k.npy", axes="slice,row,column").reconstruct(method="linear")
    with pytest.warns(UserWarning, match=r": a\[1\]_slice2.png;") as said:
        result.save("a[1].png")
    assert said[0].filename == __file__
