import itertools

import numpy as np
import pytest

import csimaging as cs

pytestmark = pytest.mark.filterwarnings("ignore::csimaging.errors.ConvergenceWarning")
SCENE = cs.phantoms.shepp_logan(32)


@pytest.mark.parametrize("options", [{}, {"method": "ds", "prior": "tv", "lam": 1, "sigma": 0.1}])
def test_the_wrong_patterns(options):
    shown, given = (cs.SinglePixel.bernoulli(SCENE.shape, ratio=0.5, seed=seed, signed=True) for seed in (0, 1))
    with pytest.warns(cs.ModelWarning, match="no better than a black one.*patterns"):
        result = cs.reconstruct(given, cs.measure(shown, SCENE, 0.1), max_iter=100, **options)
    assert result.report()["warnings"] == list(result.warnings) != []


def test_the_wrong_coil_maps():
    row, column = np.indices(SCENE.shape) / 16 - 1
    maps = np.array([1 / (column + 1j * row - 1.5 * 1j**coil) for coil in range(4)])
    sampling = cs.PartialFourier(cs.masks.lines(SCENE.shape, 0.6))
    y = cs.measure(cs.Sense(maps, sampling), SCENE, 0.005)
    with pytest.warns(cs.ModelWarning, match="strongest measurements' energy unexplained.*--maps"):
        cs.reconstruct(cs.Sense(maps[::-1], sampling), y, max_iter=100)


@pytest.mark.parametrize(("name", "kind"), list(itertools.product(cs.phantoms.names(), ["lines", "uniform", "camera"])))
def test_sound_scans_raise_no_alarm(name, kind):
    rng = np.random.default_rng([len(name), len(kind)])
    scene, ratio = cs.phantoms.by_name(name, 32), rng.uniform(0.25, 0.7)
    if kind == "camera":
        A = cs.SinglePixel.bernoulli(scene.shape, ratio=ratio)
    else:
        A = cs.PartialFourier(getattr(cs.masks, kind)(scene.shape, ratio))
    assert cs.reconstruct(A, cs.measure(A, scene, rng.choice([0.001, 0.01, 0.04])), max_iter=100).warnings == ()
