"""Pictures go through imageio, but for what it is shown here to lose."""

import subprocess
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from csimaging.errors import InputError
from csimaging.io.formats.registry import read_array, read_colours
from csimaging.io.source import Source

FILES = Path(__file__).parents[1] / "files"
RAMP = np.arange(48).reshape(6, 8) * 1361


def test_imageio_would_cut_16_bit_colour():
    path = FILES / "ramp-rgb16-interlaced.png"
    assert iio.imread(path, plugin="pillow").dtype == np.uint8
    np.testing.assert_array_equal(read_colours(Source(path))[..., 1], RAMP / 65535)


def test_imageio_would_lose_a_transparent_16_bit_grey(tmp_path):
    Image.fromarray(np.uint16(RAMP)).save(path := tmp_path / "a.png", transparency=1361)
    assert iio.imread(path, plugin="pillow")[0, 1] == 1361
    np.testing.assert_array_equal(read_array(Source(path)), np.where(RAMP == 1361, 0, RAMP) / 65535)


@pytest.mark.parametrize("mode", ["L", "P", "RGB"])
def test_a_transparent_colour_is_black(tmp_path, mode):
    picture = Image.fromarray(np.uint8([[51, 102, 255]])).convert(mode)
    picture.save(path := tmp_path / "a.png", transparency=picture.getpixel((1, 0)))
    np.testing.assert_allclose(read_array(Source(path)), [[0.2, 0, 1]])


def test_imageio_would_take_a_cut_stack_for_a_whole_one(tmp_path):
    for _ in range(3):
        tifffile.imwrite(path := tmp_path / "a.tif", np.uint16(RAMP), append=True, metadata=None)
    with tifffile.TiffFile(path) as file:
        end = file.pages[2].offset
    path.write_bytes(path.read_bytes()[:end])
    assert len(iio.imread(path, plugin="tifffile")) == 2
    with pytest.raises(InputError, match="truncated"):
        read_array(Source(path))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_orientation_of_a_photograph(tmp_path, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(np.uint8(RAMP >> 8)).save(path := tmp_path / "a.jpg", exif=exif)
    with Image.open(path) as picture:
        np.testing.assert_array_equal(read_array(Source(path)), np.asarray(ImageOps.exif_transpose(picture)) / 255)


@pytest.mark.parametrize("name", ["ramp-grey8.png", "ramp-grey8.jpg", "ramp-grey12.tif"])
def test_imageio_is_given_no_name(monkeypatch, name):
    given, imopen = [], iio.imopen
    monkeypatch.setattr(iio, "imopen", lambda file, *rest, **more: given.append(file) or imopen(file, *rest, **more))
    read_array(Source(FILES / name))
    assert [isinstance(file, str | bytes | Path) for file in given] == [False]


def test_a_command_that_touches_no_picture_leaves_imageio_alone(tmp_path):
    program = (
        "import sys; from csimaging.cli.app import main;"
        "assert not main(['reconstruct', sys.argv[1], '--method', 'linear', '-o', 'a.npy']);"
        "assert 'imageio' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program, FILES / "scan-v1-fourier.npz"], cwd=tmp_path, check=True)
