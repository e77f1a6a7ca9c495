import numpy as np
import pytest

from csimaging.data.grid import Grid
from csimaging.errors import InputError
from csimaging.priors.catalogue import FRAMES, as_prior

NAMES = [*FRAMES, "tv+dct-frame", "tv:0+tv2:-1"]


def make_prior(name, shape):
    return as_prior(name).penalty(Grid.of(shape))


def correlate(x, band):
    for axis, taps in enumerate(band):
        x = sum(tap * np.roll(x, -lag, axis) for lag, tap in enumerate(taps))
    return x


def draw(shape, dtype):
    real, imaginary = np.random.default_rng(0).standard_normal((2, *shape))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [(12, 16), (7, 37), (1, 9), (3, 2), (21,), (5, 4, 18), (2, 3, 4, 5)])
@pytest.mark.parametrize("dtype", [np.float32, np.complex128])
def test_the_kernel_agrees_with_plain_correlation(name, shape, dtype):
    prior, x = make_prior(name, shape), draw(shape, dtype)
    moduli = [np.linalg.norm([correlate(x, band) for band in group], axis=0) for group in prior.groups]
    np.testing.assert_allclose(prior.moduli(x), np.stack([np.atleast_2d(m) for m in moduli], axis=-2), atol=1e-5)
    weighted = list(zip(prior.weights, moduli, strict=True))
    assert prior.value(x) == pytest.approx(sum(weight * modulus.sum() for weight, modulus in weighted), rel=1e-5)
    largest = max(modulus.max() / weight for weight, modulus in weighted)
    assert prior.dual_norm(x, prior.new_dual(x)) == pytest.approx(largest, rel=1e-5)
    # A step too small to reach any bound gives 2 · step · HᴴHx.
    gram_x = prior.dual_step(x, prior.new_dual(x), 1e-4, 1.0) / 2e-4
    np.testing.assert_allclose(gram_x, np.fft.ifftn(prior.gram * np.fft.fftn(x)), atol=1e-4)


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


@pytest.mark.parametrize("name", ["", "TV", "tv+", "wavelet+tv", "tv:", 3])
def test_unknown_priors_are_refused(name):
    with pytest.raises(InputError, match="prior must be"):
        as_prior(name)


@pytest.mark.parametrize("name", ["tv", "tv2"])
def test_derivatives_in_a_volume_do_not_depend_on_direction(name):
    axes = np.indices((48, 48, 48)) * 2 * np.pi / 48
    prior = make_prior(name, axes.shape[1:])
    straight, oblique = (prior.value(np.cos(np.tensordot(k, axes, 1))) for k in ([3, 0, 0], [2, 2, 1]))
    assert oblique == pytest.approx(straight, rel=0.03)


@pytest.mark.parametrize(("name", "constant_along"), [("tv", (0, 1, 2)), ("tv:0", 0), ("tv2:row,column", (1, 2))])
def test_the_null_space(name, constant_along):
    x = draw((4, 5, 6), np.complex128)
    expected = np.broadcast_to(x.mean(constant_along, keepdims=True), x.shape)
    np.testing.assert_allclose(make_prior(name, x.shape).null_part(x), expected, atol=1e-12)


def test_an_axis_that_the_picture_lacks_is_refused():
    with pytest.raises(InputError, match="no axis 'echo'"):
        make_prior("tv:echo", (4, 5))
