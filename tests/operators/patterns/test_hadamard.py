import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, ndimage

import csimaging as cs
from csimaging.operators.patterns.hadamard import ORDERS, HadamardMap

PINNED = [[0, 1, 0, 1, 1, 0, 0, 1], [0, 0, 0, 1, 1, 1, 1, 0]]


def rows_of(camera):
    return camera.patterns().reshape(camera.shape).astype(int)


def changes(values):
    return np.count_nonzero(np.diff(values), axis=-1)


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (2, 2), (4, 8), (16, 16), (32, 16)])
def test_natural_order_is_sylvesters_matrix(shape):
    H, x = linalg.hadamard(np.prod(shape)), np.random.default_rng(0).random(shape)
    for signed, matrix in ((True, H), (False, (H + 1) // 2)):
        camera = HadamardMap(shape, signed=signed)
        assert_array_equal(rows_of(camera), matrix)
        assert_allclose(camera.forward(x), matrix @ x.ravel(), atol=1e-11)


def test_row_k_in_sequency_order_has_k_sign_changes():
    assert_array_equal(changes(rows_of(HadamardMap((16, 32), "sequency"))), np.arange(512))


@pytest.mark.parametrize("order", ORDERS)
def test_every_order_is_orthogonal_and_starts_all_on(order):
    matrix = rows_of(HadamardMap((8, 16), order, signed=True))
    assert_array_equal(matrix @ matrix.T, 128 * np.eye(128))
    assert (matrix[0] == 1).all()
    assert_array_equal(rows_of(HadamardMap((8, 16), order, signed=True, ratio=0.25)), matrix[:32])


def test_cake_cutting_rises_in_connected_regions():
    regions = [ndimage.label(p)[1] + ndimage.label(1 - p)[1] for p in HadamardMap(16, "cake-cutting").patterns()]
    assert regions == sorted(regions)


def test_coarse_first_rises_along_both_axes():
    patterns = HadamardMap(16, "coarse-first").patterns()
    assert (np.diff(changes(patterns[:, 0]) ** 2 + changes(patterns[:, :, 0]) ** 2) >= 0).all()


def test_column_major_rows_fill_the_picture_by_columns():
    patterns = HadamardMap((4, 8), signed=True, column_major=True).patterns()
    assert_array_equal(patterns, [row.reshape(4, 8, order="F") for row in linalg.hadamard(32)])


def test_a_seed_names_the_same_scrambled_patterns_for_ever():
    assert rows_of(HadamardMap((2, 4), "scrambled", seed=1))[1:3].tolist() == PINNED
    assert rows_of(HadamardMap((2, 4), "scrambled", seed=2))[1:3].tolist() != PINNED


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("order", ["cake-cutting", "scrambled"])
def test_putting_back_is_least_squares(order, signed):
    camera, rng = HadamardMap(8, order, count=20, signed=signed), np.random.default_rng(0)
    x, y, matrix = rng.random((8, 8)), rng.random(20), rows_of(camera)
    assert_allclose(camera.data_consistent(x, y).ravel(), x.ravel() + np.linalg.pinv(matrix) @ (y - matrix @ x.ravel()))


def test_the_coarsest_patterns_are_never_held_out():
    camera = HadamardMap(16)
    held = camera.hold_out(0.9, np.random.default_rng(0))
    patterns = camera.patterns()
    assert held.sum() > 180
    assert not held[(changes(patterns[:, 0]) < 4) & (changes(patterns[:, :, 0]) < 4)].any()
    assert_array_equal(camera.without(held).patterns(), patterns[~held])


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        (12, {}, "powers of two"),
        (8, {"order": "paley"}, "order"),
        (8, {"count": 65}, "1 to 64"),
        (8, {"count": 5, "ratio": 0.5}, "not both"),
    ],
)
def test_refusals(shape, options, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.Hadamard(shape, **options)
