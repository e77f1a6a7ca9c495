import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import io, linalg

from csimaging.errors import InputError
from csimaging.instruments.camera.patterns import input_paths, read_patterns
from csimaging.instruments.camera.patterns.pattern_set import PatternSet
from csimaging.io.patterns import manifest

MASKS = np.random.default_rng(0).integers(0, 2, (23, 6, 8), dtype=np.uint8)
GREYS = np.random.default_rng(1).integers(0, 256, (23, 6, 8), dtype=np.uint8)


def projected(masks):
    return np.pad(masks.repeat(3, axis=1).repeat(3, axis=2), ((0, 0), (1, 2), (7, 4)))


def read(path, **options):
    return read_patterns(str(path), **options)[0].patterns()


def save_frames(folder, frames, mode="L", suffix="png"):
    for number, frame in enumerate(frames, 1):
        Image.fromarray(frame).convert(mode).save(folder / f"mask{number}.{suffix}")


@pytest.mark.parametrize("shape", [None, (6, 8)])
@pytest.mark.parametrize("suffix", ["png", "bmp", "TIF"])
@pytest.mark.parametrize("mode", ["1", "L", "RGB", "P"])
def test_a_folder_of_projector_frames(tmp_path, mode, suffix, shape):
    save_frames(tmp_path, 255 * projected(MASKS), mode, suffix)
    for litter in ("Thumbs.db", "._mask1.png", "patterns.json"):
        (tmp_path / litter).write_text("{}")
    assert_array_equal(read(tmp_path, shape=shape), MASKS)
    assert tmp_path / f"mask10.{suffix}" in input_paths(str(tmp_path))


def test_a_dark_rim_is_kept_when_the_shape_says_so(tmp_path):
    masks = np.pad(MASKS, ((0, 0), (2, 2), (1, 1)))
    save_frames(tmp_path, 255 * np.pad(masks.repeat(2, axis=1).repeat(2, axis=2), ((0, 0), (0, 0), (5, 5))))
    assert_array_equal(read(tmp_path, shape=(10, 10)), masks)
    with pytest.raises(InputError, match="no whole-pixel enlargement"):
        read(tmp_path, shape=(7, 7))


def test_bad_folders(tmp_path):
    with pytest.raises(InputError, match="no pictures"):
        read(tmp_path)
    save_frames(tmp_path, [*MASKS[:3], MASKS[3].T])
    with pytest.raises(InputError, match=r"mask4\.png: is 8x6"):
        read(tmp_path)
    (tmp_path / "mask4.png").write_bytes((tmp_path / "mask1.png").read_bytes()[:45])
    with pytest.raises(InputError, match=r"mask4\.png: truncated"):
        read(tmp_path)
    save_frames(tmp_path, MASKS[:1], suffix="bmp")
    with pytest.raises(InputError, match="same place"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("stored", "expected"), [(MASKS, MASKS), (255 * MASKS, MASKS), (GREYS, GREYS / 255)], ids=["0/1", "0/255", "grey"]
)
def test_every_layout_gives_the_same_masks(tmp_path, stored, expected):
    by_columns = stored.swapaxes(1, 2).reshape(23, -1)
    for array, options in [
        (stored, {}),
        (np.moveaxis(stored, 0, -1), {}),
        (np.moveaxis(stored, 0, -1), {"count": 23}),
        (projected(stored), {"shape": (6, 8), "count": 23}),
        (stored.reshape(23, -1), {"shape": (6, 8)}),
        (stored.reshape(23, -1).T, {"shape": (6, 8)}),
        (by_columns, {"shape": (6, 8), "column_major": True}),
    ]:
        np.save(tmp_path / "masks.npy", array)
        assert_allclose(read(tmp_path / "masks.npy", **options), expected, atol=1e-7)
    io.savemat(tmp_path / "masks.mat", {"Phi": by_columns})
    assert_allclose(read(tmp_path / "masks.mat", shape=(6, 8)), expected, atol=1e-7)
    tifffile.imwrite(tmp_path / "masks.tif", projected(stored))
    assert_allclose(read(tmp_path / "masks.tif"), expected, atol=1e-7)


def test_names():
    H = linalg.hadamard(16).reshape(16, 4, 4)
    assert_array_equal(read("hadamard:natural", count=16), H > 0)
    assert_array_equal(read("hadamard:natural", count=16, signed=True), H)
    assert_array_equal(read("hadamard:signed", count=5, shape=(4, 4)), H[:5])
    assert_array_equal(read("hadamard:pairs", count=32)[1::2], H < 0)
    assert input_paths("hadamard:scrambled:seed=3") == []
    for name, cause in (("hadamard:sequency", "--shape"), ("hadamard:paley", "cake"), ("hadamard:seed=1", "seed")):
        with pytest.raises(InputError, match=cause):
            read(name, count=32)


@pytest.mark.parametrize(
    "change",
    [{"version": 2}, {"format": "x"}, {"family": "x"}, {"count": 0}, {"count": "5"}, {"shape": [10**6] * 2}],
)
def test_a_bad_manifest_is_named(tmp_path, change):
    fields = json.loads(manifest.encode(vars(PatternSet("hadamard", (4, 4), 5))))
    (tmp_path / "m.json").write_text(json.dumps(fields), encoding="utf-16")
    assert len(read(tmp_path / "m.json")) == 5
    (tmp_path / "m.json").write_text(json.dumps(fields | change))
    with pytest.raises(InputError, match=r"m\.json"):
        read(tmp_path / "m.json")
