import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial import KDTree

from csimaging.errors import InputError
from csimaging.operators.kspace import masks

every_mask = pytest.mark.parametrize("name", masks.__all__)


@every_mask
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 3), (33, 47), (64, 64), (6, 200)])
def test_keeps_the_centre_and_the_count_asked_for(name, shape):
    for ratio in (1e-9, 0.02, 0.25, 0.7, 0.999, 1):
        mask = getattr(masks, name)(shape, ratio, seed=1)
        line = {"lines": shape[1], "radial": max(shape) + 1}.get(name, 1)
        wanted = ratio * mask.size
        assert (mask.shape, mask.dtype) == (shape, bool)
        assert mask[shape[0] // 2, shape[1] // 2]
        assert abs(mask.sum() - wanted) <= (line if wanted < line else line / 2)
    assert mask.all()


@every_mask
def test_the_seed_decides_the_mask(name):
    first, again, other = (getattr(masks, name)(64, 0.3, seed) for seed in (0, 0, 1))
    assert_array_equal(first, again)
    assert (first != other).any()


@every_mask
def test_all_but_uniform_favour_low_frequencies(name):
    mask = getattr(masks, name)((128, 96), 0.25)
    assert (mask[48:80, 36:60].mean() > 0.5) == (name != "uniform")
    assert mask[:20].any()


def test_lines_are_whole_rows():
    mask = masks.lines((40, 30), 0.3)
    assert_array_equal(mask.any(axis=1), mask.all(axis=1))


def test_radial_lines_pass_through_the_centre():
    mask = masks.radial((41, 31), 0.3)
    assert_array_equal(mask, mask[::-1, ::-1])


def test_poisson_disc_samples_keep_their_distance():
    points = np.argwhere(masks.poisson_disc(128, 0.1))
    outer = points[np.hypot(*(points - 64).T) > 40]
    assert KDTree(outer).query(outer, 2)[0][:, 1].min() > 2


@every_mask
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((8, 0), "ratio"),
        ((8, 25), "ratio"),
        ((8, np.nan), "ratio"),
        ((8, 0.5, -1), "seed"),
        ((8, 0.5, None), "seed"),
        (((8, -1), 0.5), "shape"),
        ((8.5, 0.5), "shape"),
        ((10**6, 0.5), "limit"),
    ],
)
def test_refuses_bad_arguments(name, arguments, cause):
    with pytest.raises(InputError, match=cause):
        getattr(masks, name)(*arguments)
