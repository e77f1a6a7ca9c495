import numpy as np
import pytest

from csimaging._kernels.patches import add_precisions
from csimaging._kernels.simd import roomy_zeros
from csimaging.imaging.refits.patch_model import PatchModel


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("planes", [1, 2])
def test_the_stencil_is_the_sum_of_inverse_covariances(size, planes):
    rng = np.random.default_rng(0)
    rows, columns, floor, likeness = 5, 21, 0.3, 0.05
    padded = roomy_zeros((planes, rows + 2, columns + 2), np.float32)
    padded[:] = rng.standard_normal(padded.shape)
    offsets, nearness = np.array([(0, 0), (-1, 1), (1, 0), (0, -1)]), np.array([0.1, 1, 0.5, 2], np.float32)
    stencil = roomy_zeros((rows, 25, columns), np.float32)
    add_precisions(stencil, padded, size, offsets, nearness, likeness, floor, 0, rows)

    def centred(image, i, j):
        patch = image[..., i : i + size, j : j + size].reshape(-1, size * size)
        return patch - patch.mean(axis=1, keepdims=True)

    x, expected = rng.standard_normal((rows, columns)), 0.0
    for i, j in np.ndindex(rows - size + 1, columns - size + 1):
        neighbours = np.array([centred(padded, i + 1 + a, j + 1 + b) for a, b in offsets])
        distance = np.square(neighbours - neighbours[0]).sum(axis=(1, 2)) / (planes * (size * size - 1))
        weights = nearness / (1 + likeness * distance / floor**2) ** 2
        covariance = np.einsum("n,npa,npb->ab", weights / weights.sum() / planes, neighbours, neighbours)
        patch = centred(x, i, j)[0]
        expected += patch @ np.linalg.solve(covariance + floor**2 * np.eye(size * size), patch) / size**2
    around = np.lib.stride_tricks.sliding_window_view(np.pad(x, 2), (5, 5)).reshape(rows, columns, 25)
    assert np.einsum("ij,itj,ijt->", x, stencil, around) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("smooth_phase", [False, True])
def test_the_model_is_symmetric_and_positive(smooth_phase):
    pilot, a, b = np.random.default_rng(0).standard_normal((3, 13, 34), np.float32).view(np.complex64)
    model = PatchModel(pilot, 0.1, smooth_phase)
    assert np.vdot(a, model.apply(b)).real == pytest.approx(np.vdot(b, model.apply(a)).real, rel=1e-3)
    assert np.vdot(a, model.apply(a)).real > 0


def test_a_picture_may_vary_across_the_pilots_stripes_but_not_along_them():
    stripes = np.tile(np.sin(np.arange(24, dtype=np.float32)), (24, 1))
    model = PatchModel(stripes, 0.01)
    assert np.vdot(stripes.T, model.apply(stripes.T)) > 100 * np.vdot(stripes, model.apply(stripes))
