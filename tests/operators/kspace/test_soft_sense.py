import numpy as np
import pytest

from csimaging.operators.kspace.fourier import FourierMap
from csimaging.operators.kspace.non_cartesian import NonCartesianMap
from csimaging.operators.kspace.soft_sense import SoftSenseMap


def draw(*shape):
    return np.random.default_rng(shape).standard_normal((*shape, 2)) @ [1, 1j]


def sampled(kind, shape):
    """A sampling, and the frequencies of its samples."""
    rng = np.random.default_rng(0)
    if kind == "trajectory":
        points = rng.random((40, 2)) - 0.5
        return NonCartesianMap(points, shape), points
    mask = (rng.random({"rows": (shape[0], 1), "columns": shape[1], "points": shape}[kind]) < 0.5) & np.ones(
        shape, bool
    )
    return FourierMap(mask), (np.argwhere(mask) - np.array(shape) // 2) / shape


@pytest.mark.parametrize("shape", [(10, 9), (7, 11)])
@pytest.mark.parametrize("kind", ["rows", "columns", "points", "trajectory"])
def test_it_equals_its_dense_matrix(kind, shape):
    sampling, points = sampled(kind, shape)
    maps, x = draw(3, 2, *shape), draw(2, *shape)
    pixels = np.argwhere(np.ones(shape)) - np.array(shape) // 2
    fourier = np.exp(-2j * np.pi * points @ pixels.T) / np.sqrt(len(pixels))
    dense = np.block([[fourier * each.ravel() for each in coil] for coil in maps])
    A = SoftSenseMap(maps, sampling)
    y = draw(*A.dimsd)
    held = A.hold_out(0.3, np.random.default_rng(1))
    assert held.any()
    for found, expected in [
        (A.forward(x), dense @ x.ravel()),
        (A.adjoint(y), dense.conj().T @ y.ravel()),
        (A.normal(x), dense.conj().T @ dense @ x.ravel()),
        (A.normal(x.astype(np.complex64)), dense.conj().T @ dense @ x.ravel()),
        (A.column_norms(), np.linalg.norm(dense, axis=0)),
        (A.without(held).forward(x), dense[~held.ravel()] @ x.ravel()),
    ]:
        np.testing.assert_allclose(found.ravel(), expected, atol=1e-3)


def test_a_full_scan_comes_back_as_its_root_sum_of_squares():
    maps, coils = draw(4, 2, 6, 8), draw(4, 6, 8)
    maps[:, 1, :3] = 0
    A = SoftSenseMap(maps, FourierMap(np.ones((6, 8), bool)))
    y = A.sampling.forward_batch(coils)
    for x in (A.linear_image(y), A.data_consistent(draw(2, 6, 8), y)):
        np.testing.assert_allclose(np.linalg.norm((maps * x).sum(axis=1), axis=0), np.linalg.norm(coils, axis=0))
