import imageio.v3 as iio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from csimaging.data.grid import Grid
from csimaging.data.reconstruction import Reconstruction


def result(spacing=None, **axes):
    grid = Grid(axes, spacing or {})
    image = 0.1 * np.random.default_rng(0).random(grid.shape)
    return Reconstruction(image, image / 2, image, "ds", 0, converged=True, grid=grid)


def drawn(figure):
    return [axes.images[0].get_array() for axes in figure.axes]


@pytest.mark.parametrize("slices", [{}, {"slice": 3}])
def test_nifti_has_time_on_its_fourth_axis(tmp_path, slices):
    series = result(frame=5, **slices, row=6, column=7)
    values = pytest.importorskip("nibabel").load(*series.save(tmp_path / "x.nii.gz")).get_fdata()
    assert_allclose(values, series.image.reshape(5, -1, 6, 7).transpose(2, 3, 1, 0), rtol=1e-6)


@pytest.mark.parametrize("axis", ["frame", "slice"])
def test_a_gif_runs_through_the_pictures_on_one_scale(tmp_path, axis):
    series = result(**{axis: 5}, row=6, column=3)
    series.image[2] *= 4
    frames = iio.imread(*series.save(tmp_path / "x.gif"), index=None, mode="L")
    assert_array_equal(frames, np.rint(255 * series.image / series.image.max()))


def test_a_gif_of_a_series_has_its_slices_side_by_side(tmp_path):
    series = result(frame=4, slice=3, row=6, column=7)
    frames = iio.imread(*series.save(tmp_path / "x.gif"), index=None, mode="L")
    assert frames.shape == (4, 12, 14)
    assert_array_equal(frames[:, 6:, :7], np.rint(255 * series.image[:, 2] / series.image.max()))


def test_the_profile_goes_through_the_place_that_changes_most():
    series = result(frame=9, slice=2, row=12, column=10)
    series.image[6, 0, 3, 8] = 1
    _, frame, linear_profile, profile = drawn(series.plot())
    assert_array_equal(frame, series.image[6, 0])
    assert_array_equal(profile, series.image[:, 0, 3])
    assert_array_equal(linear_profile, series.linear[:, 0, 3])


def test_a_volume_is_shown_by_three_planes_to_scale():
    volume = result({"slice": 3, "row": 1, "column": 2}, row=12, slice=6, column=10)
    figure, image = volume.plot(), volume.image
    for plane, expected in zip(drawn(figure)[1::2], (image[:, 3], image[6], image[..., 5].T), strict=True):
        assert_array_equal(plane, expected)
    assert_allclose([axes.get_aspect() for axes in figure.axes[1::2]], [1 / 2, 3 / 2, 3])
