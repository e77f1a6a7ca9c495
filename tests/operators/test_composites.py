"""Products and stacks, made with PyLops, keep the abilities of their members."""

import numpy as np
import pylops
import pytest
from numpy.testing import assert_allclose

import csimaging as cs
from csimaging.operators.adapters import as_map

SHAPE = (8, 12)


def fourier(seed=0):
    return cs.PartialFourier(cs.masks.variable_density(SHAPE, 0.6, seed))


def spokes():
    return cs.NonCartesian(cs.trajectories.golden_angle(9, 12), SHAPE)


# Each with the abilities that it must have.
COMPOSITES = {
    "scaled": (lambda: 2j * fourier(), {"fourier_diagonal", "column_norms", "on_grid"}),
    "in a basis": (lambda: fourier() @ cs.Wavelet(SHAPE), {"on_grid"}),
    "in pixels": (lambda: fourier() @ cs.Pixels(SHAPE), {"fourier_diagonal", "on_grid"}),
    "spokes in a basis": (lambda: spokes() @ cs.DCT(SHAPE), {"density_weighted"}),
    "after a foreign map": (lambda: fourier() @ pylops.Diagonal(np.arange(1.0, 97).reshape(SHAPE)), set()),
    "stack": (lambda: pylops.VStack([fourier(), -fourier(1)]), {"fourier_diagonal", "column_norms", "on_grid"}),
    "mixed stack": (lambda: pylops.VStack([fourier(), spokes()]), {"column_norms", "density_weighted"}),
    "frames": (lambda: pylops.BlockDiag([fourier(), fourier(1)]), {"column_norms", "on_grid"}),
    "like frames": (lambda: pylops.BlockDiag([fourier()] * 3), {"fourier_diagonal", "column_norms", "on_grid"}),
}


@pytest.mark.parametrize("name", COMPOSITES)
def test_the_abilities_are_kept_and_are_right(name):
    make, abilities = COMPOSITES[name]
    operator = make()
    A, matrix, rng = as_map(operator), operator.todense(), np.random.default_rng(0)
    x = rng.standard_normal(A.dims) + 1j * rng.standard_normal(A.dims)
    y = (matrix @ x.ravel()).reshape(A.dimsd)
    assert (A.dims, A.dimsd) == (operator.dims, operator.dimsd)
    answers = {ability: getattr(A, ability)() for ability in ("fourier_diagonal", "column_norms", "density_weighted")}
    assert {ability for ability, answer in answers.items() if answer is not None} == abilities - {"on_grid"}
    assert A.on_grid() == ("on_grid" in abilities)
    assert_allclose(A.forward(x), y, atol=1e-9)
    assert_allclose(A.adjoint(y).ravel(), matrix.conj().T @ y.ravel(), atol=1e-7)
    assert_allclose(A.normal(x), A.adjoint(y), atol=1e-7)
    if "fourier_diagonal" in abilities:
        assert_allclose(np.fft.ifftn(answers["fourier_diagonal"] * np.fft.fftn(x)), A.normal(x), atol=1e-9)
    if "column_norms" in abilities:
        assert_allclose(answers["column_norms"], np.linalg.norm(matrix, axis=0))
    if "density_weighted" in abilities:
        weighted, gains = answers["density_weighted"]
        assert_allclose(weighted.forward(x), gains * y, atol=1e-9)
    if (consistent := A.data_consistent(0 * x, y)) is not None:
        assert_allclose(consistent.ravel(), np.linalg.pinv(matrix) @ y.ravel(), atol=1e-9)
    held = A.hold_out(0.2, rng)
    assert held.any()
    assert_allclose(A.without(held).forward(x).ravel(), y[~held], atol=1e-9)


def test_a_scaled_operator_gives_the_same_picture():
    truth = cs.phantoms.shepp_logan(48)
    A = cs.PartialFourier(cs.masks.variable_density(truth.shape, 0.4))
    y = cs.measure(A, truth, sigma=0.01)
    plain, scaled = cs.reconstruct(A, y), cs.reconstruct(4 * A, 4 * y)
    assert scaled.sigma == pytest.approx(4 * plain.sigma, rel=0.01)
    assert_allclose(scaled.image, plain.image, atol=0.01)


def test_a_scaled_dictionary_still_splits_into_parts():
    truth, A = cs.phantoms.spikes_on_grating(24), 3 * cs.SpikesAndSinusoids((24, 24))
    result = cs.reconstruct(A, cs.measure(A, truth), sigma=0, truth=truth)
    assert set(result.parts) == {"spikes", "sinusoids"}
    assert result.psnr > 60
