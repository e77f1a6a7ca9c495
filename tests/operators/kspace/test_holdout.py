import numpy as np
import pytest

from csimaging.operators.kspace.holdout import hold_out_like_missing, is_partial_fourier

K = np.arange(64) - 32


def held_on_grid(mask):
    held = np.zeros_like(mask)
    held[mask] = hold_out_like_missing(mask, 0.15, np.random.default_rng(0))
    return held


def rows(taken):
    return np.repeat(taken[:, None], 40, axis=1)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("turned", [False, True])
def test_a_partial_fourier_scan_loses_the_edge_of_its_short_side(side, turned):
    mask, expected = rows(side * K >= -8), rows(np.isin(side * K, (-8, -7)))
    mask, expected = (mask.T, expected.T) if turned else (mask, expected)
    assert is_partial_fourier(mask)
    assert np.array_equal(held_on_grid(mask), expected)


def test_a_regular_scan_keeps_its_lattice_and_loses_the_ends_of_its_calibration():
    mask = rows((K % 3 == 0) | (abs(K) <= 9))
    assert not is_partial_fourier(mask)
    assert np.array_equal(held_on_grid(mask), rows(np.isin(abs(K), (7, 8))))


def test_random_lines_lose_whole_lines_and_are_not_taken_for_partial_fourier():
    draws = np.random.default_rng(0).random((50, 64))
    masks = [rows((draw < 0.8 * (1 - abs(K) / 33) ** 2) | (abs(K) < 4)) for draw in draws]
    assert not any(map(is_partial_fourier, masks))
    held = np.array([held_on_grid(mask) for mask in masks])
    assert held.any() and (held == held[..., :1]).all()


def test_random_points_and_a_full_scan_lose_nothing():
    assert not held_on_grid(np.random.default_rng(0).random((64, 40)) < 0.3).any()
    assert not held_on_grid(np.ones((64, 40), bool)).any()
