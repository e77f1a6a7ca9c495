"""The non-local refit of a single picture."""

import numpy as np
import pytest
from skimage import data

import csimaging as cs

BRICKS = data.brick()[:128:2, :128:2] / 255
PHASE = np.exp(2j * np.linspace(-1, 1, 64)[:, None] ** 2)


def scan(kind, scene=BRICKS):
    if kind == "masks":
        A = cs.SinglePixel.bernoulli(scene.shape, ratio=0.3, seed=0, signed=True)
        return A, cs.measure(A, scene, sigma=0.1, seed=0)
    A = cs.PartialFourier(cs.masks.variable_density(scene.shape, ratio=0.25, seed=0))
    return A, cs.measure(A, scene * PHASE if kind == "complex" else scene, sigma=0.002, seed=0)


def error(result):
    return np.mean((np.abs(result.image) - BRICKS) ** 2)


@pytest.mark.parametrize("kind", ["real", "complex", "masks"])
def test_auto_takes_it_for_a_repeating_picture_and_gains_on_the_patch_refit(kind):
    A, y = scan(kind)
    result = cs.reconstruct(A, y)
    assert any(step.startswith("non-local refit") for step in result.steps)
    assert error(result) < 0.9 * error(cs.reconstruct(A, y, refit="patches"))
    np.testing.assert_array_equal(cs.reconstruct(A, y, **result.choices).image, result.image)


def test_a_picture_with_real_negative_values_keeps_them():
    scene = BRICKS - BRICKS.mean()
    result = cs.reconstruct(*scan("real", scene))
    assert "nonnegative" not in result.choices["refit"]
    assert result.image.real.min() < 0.8 * scene.min()
