import imageio.v3 as iio
import numpy as np
import pytest

import csimaging as cs
from csimaging.cli import main


def holes(shape):
    return np.random.default_rng(0).random(shape) < 0.6


@pytest.mark.parametrize(
    ("shape", "hole_shape", "axes"),
    [
        ((12, 10), (12, 10), ["row", "column"]),
        ((12, 10, 3), (12, 10, 1), ["row", "column", "colour"]),
        ((12, 10, 3), (12, 10, 3), ["row", "column", "colour"]),
        ((4, 12, 10), (4, 12, 10), ["frame", "row", "column"]),
        ((4, 12, 10), (12, 10), ["frame", "row", "column"]),
    ],
)
def test_nan_and_a_mask_mark_the_same_pixels(read, shape, hole_shape, axes):
    truth, missing = np.random.default_rng(1).random(shape), holes(hole_shape)
    for fill, mask in ((np.nan, None), (7, ~missing)):
        series = read(np.where(missing, fill, truth), sensing="pixels", mask=mask)
        assert list(series.grid.axes) == axes
        np.testing.assert_allclose(series.reconstruct(method="linear", workers=1).image, truth * ~missing, atol=1e-12)


@pytest.mark.parametrize("name", ["seen.npy", "seen.tif"])
def test_info_suggests_it(scene, capsys, name):
    (np.save if name.endswith("npy") else iio.imwrite)(name, np.where(holes(scene.shape), np.nan, scene).astype("f4"))
    assert main(["info", name]) == 0
    assert f"csimaging reconstruct {name} --sensing pixels -o" in capsys.readouterr().out


def test_keep_scores_against_the_picture():
    colours = np.random.default_rng(0).integers(0, 256, (12, 10, 3), np.uint8)
    iio.imwrite("photo.png", colours)
    series = cs.read("photo.png", sensing="pixels", keep=0.25)
    assert series[0].measurements.shape == (3, 30)
    np.testing.assert_array_equal(series.reconstruct(method="linear").truth, colours / 255)


def test_bad_input(read, scene):
    missing = holes(scene.shape)
    for seen, options, message in [
        (scene, {}, "nothing marks its missing pixels"),
        (scene * np.nan, {}, "no pixel was measured"),
        (scene * ~missing, {"mask": missing}, "marks only blank pixels"),
        (np.array([scene] * 4), {"mask": np.array([missing] * 2)}, "the mask is 2x112x112"),
        (scene, {"mask": missing, "keep": 0.5}, "needs a picture with every pixel"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            read(seen, sensing="pixels", **options)[0]


def test_an_mrc_file_is_not_taken_for_a_tilt_series(scene):
    seen = np.where(holes(scene.shape), 0, scene).astype("f4")
    pytest.importorskip("mrcfile").write("scan.mrc", seen)
    np.save("mask.npy", seen > 0)
    picture = cs.read("scan.mrc", sensing="pixels", mask="mask.npy")[0]
    np.testing.assert_array_equal(picture.measurements, seen[seen > 0])
