import numpy as np
import pytest
from skimage import data as pictures
from skimage import transform

import csimaging as cs
from csimaging.instruments.camera.detector.alignment import out_of_step
from csimaging.instruments.camera.patterns.pattern_set import PatternSet

SCENE = transform.resize(pictures.camera(), (32, 32))
FAULTS = {
    "one extra": lambda y: np.roll(y, 1),
    "three extra": lambda y: np.roll(y, 3),
    "two lost": lambda y: np.append(y[2:], y[-2:]),
    "one lost midway": lambda y: np.append(np.delete(y, len(y) // 2), y[-1]),
    "shuffled": lambda y: np.random.default_rng(0).permutation(y),
}


def camera(order, count=512, *, pairs=False):
    return PatternSet("hadamard" if order else "bernoulli", (32, 32), count, order, pairs=pairs).operator()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("order", [None, "natural", "coarse-first", "scrambled"])
def test_a_fault_is_found(order, pairs, fault):
    A = camera(order, pairs=pairs)
    assert out_of_step(A, FAULTS[fault](cs.measure(A, SCENE, sigma=0.02)))


@pytest.mark.parametrize(("shown", "stated"), [("natural", "coarse-first"), ("sequency", "natural")])
def test_the_right_order_is_named(shown, stated):
    (warning,) = out_of_step(camera(stated, 1024), camera(shown, 1024).forward(SCENE))
    assert f"{shown} order" in warning


@pytest.mark.parametrize(("side", "count"), [(16, 256), (32, 922)])
def test_a_symmetric_scene_is_not_taken_for_another_order(side, count):
    A = PatternSet("hadamard", (side, side), count, "sequency").operator()
    assert out_of_step(A, A.forward(cs.phantoms.shepp_logan(side))) == ()


def test_the_linear_picture_warns_and_names_the_shift():
    A = camera(None)
    scan = cs.Acquisition("single-pixel", A.dims, np.roll(A.forward(SCENE), 3), patterns=A)
    with pytest.warns(cs.ModelWarning, match="from the start.*3 readings were extra"):
        scan.reconstruct(method="linear")


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("order", [None, "natural", "sequency", "coarse-first", "scrambled"])
def test_sound_readings_raise_no_alarm(order, pairs):
    names = "shepp-logan", "star-field", "resolution-chart", "spikes-on-grating"
    board = transform.resize(pictures.checkerboard(), (32, 32))
    for count in (100, 1024):
        A = camera(order, count, pairs=pairs)
        for seed, scene in enumerate([SCENE, board, *(cs.phantoms.by_name(name, 32) for name in names)]):
            for sigma in (0, 0.3, 30):
                assert out_of_step(A, cs.measure(A, scene, sigma=sigma, seed=seed)) == ()
