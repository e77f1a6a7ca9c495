import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from csimaging.errors import InputError
from csimaging.operators.patterns.single_pixel import SinglePixelMap


@pytest.mark.parametrize("signed", [False, True])
def test_drawn_patterns_are_fair_and_are_what_is_applied(signed):
    camera = SinglePixelMap.bernoulli((61, 67), ratio=0.3, seed=3, signed=signed)
    patterns, image = camera.patterns(), np.random.default_rng(0).random((61, 67))
    assert patterns.shape == (1226, 61, 67)
    assert (patterns.min(), patterns.max()) == (-1 if signed else 0, 1)
    assert abs((patterns == 1).mean(axis=0) - 0.5).max() < 0.08
    assert_allclose(camera.forward(image), np.tensordot(patterns, image), atol=1e-9)
    assert_array_equal(SinglePixelMap(patterns).patterns(1000, 1100), patterns[1000:1100])


def test_a_seed_names_the_raw_random_stream_at_any_ratio():
    raw = np.random.PCG64(7).random_raw(6).reshape(3, 2)
    expected = [[int(words[pixel // 64]) >> pixel % 64 & 1 for pixel in range(70)] for words in raw]
    for ratio in (0.1, 1):
        assert SinglePixelMap.bernoulli((7, 10), ratio=ratio, seed=7).patterns(0, 3).reshape(3, 70).tolist() == expected


@pytest.mark.parametrize("signed", [False, True])
def test_single_precision_is_accurate_despite_a_large_mean(signed):
    camera = SinglePixelMap.bernoulli((96, 96), ratio=0.05, signed=signed)
    image = (1000 + np.random.default_rng(0).random((96, 96))).astype(np.float32)
    exact = np.tensordot(camera.patterns(), image.astype(float))
    assert_allclose(camera.forward(image), exact, rtol=1e-7, atol=1e-4)


def test_patterns_stay_packed():
    small = SinglePixelMap.bernoulli((8, 8), ratio=1)
    small.normal(np.ones((8, 8)))
    tracemalloc.start()
    camera = SinglePixelMap.bernoulli((128, 128), ratio=0.25)
    camera.normal(np.ones((128, 128)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 8 * peak < 3 * np.prod(camera.shape)


@pytest.mark.parametrize("patterns", [[[0, 2]], [[-1, 0, 1]], [[0.5, 1]], [[np.nan, 1]], [0, 1], np.ones((0, 2, 2))])
def test_refuses_bad_patterns(patterns):
    with pytest.raises(InputError, match="patterns"):
        SinglePixelMap(patterns)


def test_refuses_too_many_patterns():
    with pytest.raises(InputError, match="limit"):
        SinglePixelMap.bernoulli((4096, 4096), ratio=0.5)
