"""Files that other tools wrote read as the arrays that they hold."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import skimage.color
import skimage.data
import tifffile
from PIL import Image

from csimaging.errors import InputError
from csimaging.io.formats.registry import read_array
from csimaging.io.images import read_image
from csimaging.io.source import Source

FILES = Path(__file__).parents[1] / "files"
WRITTEN_BY_MATLAB = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
# What every ramp-* file shows; files/README.md says how they were made.
RAMP = np.arange(48).reshape(6, 8) * 1361 / 65535


def read(path):
    return read_array(Source.parse(str(path)))


def matlab_file(name):
    if not (WRITTEN_BY_MATLAB / name).exists():
        pytest.skip("this SciPy comes without its MATLAB samples")
    return WRITTEN_BY_MATLAB / name


@pytest.mark.parametrize("path", sorted(FILES.glob("ramp-*")), ids=lambda path: path.name)
def test_pictures_by_imagemagick_keep_their_depth(path):
    tolerance = 0.02 if path.suffix == ".jpg" else 1e-12 if "16" in path.name else 1 / 255
    np.testing.assert_allclose(read(path), RAMP, atol=tolerance, rtol=0)


def test_colour_becomes_luminance():
    picture = read(Path(skimage.data.__file__).parent / "astronaut.png")
    np.testing.assert_allclose(picture, skimage.color.rgb2gray(skimage.data.astronaut()), atol=3e-4)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize(("ink", "expected"), [(102, [0, 0.08, 0.4]), (0, [0, 0.2, 1])])
def test_transparency(tmp_path, suffix, ink, expected):
    pixels = np.full((2, 3, 4), ink, np.uint8)
    pixels[..., 3] = [0, 51, 255]
    Image.fromarray(pixels).save(path := tmp_path / f"a{suffix}")
    np.testing.assert_allclose(read(path), [expected] * 2)


def test_a_photograph_is_turned_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6  # Shown after a quarter turn clockwise.
    Image.fromarray(np.uint8(255 * RAMP)).save(tmp_path / "a.jpg", exif=exif, quality=100)
    np.testing.assert_allclose(read(tmp_path / "a.jpg"), np.rot90(RAMP, -1), atol=0.02)


def test_tiffs_of_floats_and_of_inverted_greys(tmp_path):
    tifffile.imwrite(tmp_path / "float.tif", 1e9 * RAMP)
    tifffile.imwrite(tmp_path / "white.tif", np.uint16(np.rint(65535 * (1 - RAMP))), photometric="miniswhite")
    np.testing.assert_array_equal(read(tmp_path / "float.tif"), 1e9 * RAMP)
    np.testing.assert_allclose(read(tmp_path / "white.tif"), RAMP, atol=1e-12)


def test_a_stack_is_not_taken_for_its_first_page():
    path = Path(skimage.data.__file__).parent / "multipage.tif"
    with pytest.raises(InputError, match="2 pictures"):
        read_image(Source(path))
    np.testing.assert_array_equal(read(f"{path}:1"), tifffile.imread(path)[1] / 255)


@pytest.mark.parametrize("writer", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_files_by_matlab_keep_its_indexing(writer):
    expected = np.arange(1, 25).reshape(2, 3, 4, order="F")
    np.testing.assert_array_equal(read(matlab_file(f"test3dmatrix_{writer}.mat")), expected)
    phases = np.exp(1j * np.pi / 4 * np.arange(9))
    np.testing.assert_allclose(read(matlab_file(f"testcomplex_{writer}.mat")), [phases], atol=1e-15)


@pytest.mark.parametrize(
    ("name", "cause"), [("cell", "cells"), ("struct", "teststruct.doublefield"), ("multi", ":NAME")]
)
def test_matlab_files_that_need_a_word(name, cause):
    with pytest.raises(InputError, match=cause):
        read(matlab_file(f"test{name}_7.4_GLNX86.mat"))


def test_a_sparse_matlab_mask(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"mask": scipy.sparse.csc_array(RAMP > 0.5)})
    np.testing.assert_array_equal(read(tmp_path / "a.mat"), RAMP > 0.5)


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_variables_are_picked_by_name_or_by_being_alone(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    save = scipy.io.savemat if suffix == ".mat" else lambda file, arrays: np.savez_compressed(file, **arrays)
    save(path, {"k": RAMP, "TE": 3.5, "comment": "spin echo"})
    np.testing.assert_array_equal(read(path), RAMP)
    save(path, {"k": RAMP, "other": 2 * RAMP})
    np.testing.assert_array_equal(read(f"{path}:other"), 2 * RAMP)
    for unclear in (path, f"{path}:absent"):
        with pytest.raises(InputError, match=r"k \(6x8\), other \(6x8\)"):
            read(unclear)


def test_byte_order_layout_and_the_name_of_a_file_do_not_matter(tmp_path):
    with (path := tmp_path / "scan.v2 12:30.png").open("wb") as stream:
        np.save(stream, np.asfortranarray(RAMP, ">f8"))
    array = read(path)
    np.testing.assert_array_equal(array, RAMP)
    assert array.dtype.isnative
