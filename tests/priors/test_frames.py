import numpy as np
import pytest

from csimaging.errors import InputError
from csimaging.priors.catalogue import FRAMES, check_prior, make_prior

NAMES = [*FRAMES, "tv+dct-frame"]


def correlate(x, down, across):
    return sum(a * b * np.roll(x, (-i, -j), (0, 1)) for i, a in enumerate(down) for j, b in enumerate(across))


def draw(shape, dtype):
    real, imaginary = np.random.default_rng(0).standard_normal((2, *shape))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [(12, 16), (7, 37), (1, 9), (3, 2)])
@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
def test_the_kernel_agrees_with_plain_correlation(name, shape, dtype):
    prior, x = make_prior(name, shape), draw(shape, dtype)
    moduli = [np.linalg.norm([correlate(x, *band) for band in group.bands], axis=0) for group in prior.groups]
    np.testing.assert_allclose(prior.moduli(x), np.stack(moduli, axis=1), atol=1e-5)
    weighted = [(group.weight, modulus) for group, modulus in zip(prior.groups, moduli, strict=True)]
    assert prior.value(x) == pytest.approx(sum(weight * modulus.sum() for weight, modulus in weighted), rel=1e-5)
    largest = max(modulus.max() / weight for weight, modulus in weighted)
    assert prior.dual_norm(x, prior.new_dual(x)) == pytest.approx(largest, rel=1e-5)
    # A step too small to reach any bound gives 2 · step · HᴴHx.
    gram_x = prior.dual_step(x, prior.new_dual(x), 1e-4, 1.0) / 2e-4
    np.testing.assert_allclose(gram_x, np.fft.ifft2(prior.gram * np.fft.fft2(x)), atol=1e-4)


@pytest.mark.parametrize("name", [*NAMES, "wavelet"])
def test_a_long_dual_step_ends_on_the_bounds(name):
    prior, x = make_prior(name, (16, 20)), draw((16, 20), np.complex64)
    dual = prior.new_dual(x)
    prior.dual_step(x, dual, 1e5, 1.0)
    assert prior.dual_norm(0 * x, dual) == pytest.approx(1, abs=1e-5)
    assert np.vdot(prior.dual_step(x, dual, 0.0, 0.0), x).real == pytest.approx(prior.value(x), rel=1e-4)


def test_tv_sees_a_checkerboard():
    board = (np.indices((8, 8)).sum(axis=0) % 2).astype(float)
    assert make_prior("tv", (8, 8)).value(board) == pytest.approx(64 * np.sqrt(2) / 2)


@pytest.mark.parametrize("name", ["", "TV", "tv+", "wavelet+tv", 3])
def test_unknown_priors_are_refused(name):
    with pytest.raises(InputError, match="prior must be"):
        check_prior(name)
