import os
import threading

import numpy as np
import pytest

import csimaging as cs
from csimaging import _threads


def single_picture(mask):
    image = cs.phantoms.shepp_logan(mask.shape)
    maps = np.exp(1j * np.arange(5)[:, None, None] * np.linspace(0, 2, image.size).reshape(image.shape))
    return cs.Sense(maps, cs.PartialFourier(mask)), image


def series():
    frames = np.stack([np.roll(cs.phantoms.shepp_logan(64), shift, 0) for shift in range(5)])
    mask = np.stack([cs.masks.lines(64, 0.4, seed=seed) for seed in range(5)])
    return cs.PartialFourier(mask, axes=(1, 2)), frames


CASES = {
    "points": lambda: single_picture(cs.masks.variable_density((130, 141), ratio=0.3)),
    "lines": lambda: single_picture(cs.masks.lines((128, 141), ratio=0.4)),
    "series": series,
}


@pytest.mark.parametrize("case", CASES)
def test_one_two_and_eight_threads_give_the_same_picture_to_the_last_bit(monkeypatch, case):
    A, image = CASES[case]()
    y = cs.measure(A, image, sigma=0.01)
    choices = {"sigma": 0.01, "lam": 2, "prior": "tv", "domain": "complex", "refit": "nonlocal@0.1", "tol": 0.3}
    pictures = []
    for cores in (1, 2, 8):
        monkeypatch.setattr(_threads, "cores", lambda cores=cores: cores)
        pictures.append(cs.reconstruct(A, y, **choices).image)
    np.testing.assert_array_equal(pictures[0], pictures[1])
    np.testing.assert_array_equal(pictures[0], pictures[2])


def test_every_core_gets_a_piece(monkeypatch):
    monkeypatch.setattr(_threads, "cores", lambda: 8)
    together = threading.Barrier(8, timeout=60)
    assert sorted(_threads.in_parallel(lambda _: together.wait(), range(8), 10**6)) == list(range(8))


@pytest.mark.parametrize("failing", [0, 5])
def test_an_error_in_any_piece_reaches_the_caller(monkeypatch, failing):
    monkeypatch.setattr(_threads, "cores", lambda: 4)
    with pytest.raises(ZeroDivisionError):
        _threads.in_parallel(lambda piece: 1 / (piece - failing), range(8), 10**6)


@pytest.mark.parametrize(("wanted", "expected"), [("", 6), ("1", 1), ("4", 4), ("3,2", 3), ("64", 6), ("many", 6)])
def test_the_affinity_and_the_environment_both_limit_the_threads(monkeypatch, wanted, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", wanted)
    assert _threads.cores() == expected
