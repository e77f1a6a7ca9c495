import imageio.v3 as iio
import numpy as np
import pytest
import scipy.io
from scipy import ndimage, signal

import csimaging as cs
from csimaging.instruments.registry import instrument_of

OFFSETS = np.hypot(*(np.indices((33, 33)) - 16))
MOTION = np.eye(9) + np.eye(9, k=1)


def gaussian(width, side=13):
    kernel = np.outer(*[signal.windows.gaussian(side, width)] * 2)
    return kernel / kernel.sum()


def blurred(scene, psf):
    return signal.convolve(scene, psf / psf.sum(), "same", method="direct")[8:-8, 8:-8]


def noise(shape, sigma):
    return sigma * np.random.default_rng(0).standard_normal(shape)


def prepared(series, raw=False, **options):
    return instrument_of(series[0]).prepare_for(series[0], options, raw=raw)


def test_a_png_comes_back_in_its_units_with_the_operator_of_scipy(scene):
    iio.imwrite("seen.png", np.round(255 * blurred(scene, MOTION)).astype("uint8"))
    iio.imwrite("psf.png", (255 * MOTION).astype("uint8"))
    series = cs.read("seen.png", psf="psf.png")
    problem = prepared(series)
    assert (series[0].repairs, series[0].warnings, problem.noise) == ((), (), "gaussian")
    np.testing.assert_array_equal(problem.y, iio.imread("seen.png") / 255)
    np.testing.assert_allclose(problem.A.forward(scene[8:-8, 8:-8])[5:-5, 5:-5], blurred(scene, MOTION)[5:-5, 5:-5])


@pytest.mark.parametrize(
    "psf",
    [
        gaussian(3),
        gaussian(6),
        np.ones((9, 9)),
        np.outer([1, 2, 1], [1, 2, 1]),
        1 / (1 + OFFSETS**2),
        np.round(255 / (1 + OFFSETS**2 / 2)),
        np.sinc(OFFSETS / 2.5) ** 2,
        np.random.default_rng(0).random((32, 32)),
        np.random.default_rng(0).exponential(size=(32, 32)),
    ],
)
def test_a_clean_psf_is_unchanged(read, scene, psf):
    picture = read(scene, psf=psf)[0]
    assert (picture.repairs, picture.warnings) == ((), ())
    np.testing.assert_allclose(picture.setup.kernels[0], psf / psf.sum())


@pytest.mark.parametrize("sigma", [0, 3])
def test_a_dark_level_is_removed(read, scene, sigma):
    spot = gaussian(2, 33)
    series = read(scene, psf=1e5 * spot + 100 + noise(spot.shape, sigma))
    impulse = 1.0 * (np.hypot(*(np.indices(scene.shape) - 56)) == 0)
    errors = [abs(prepared(series, raw).A.forward(impulse)[40:73, 40:73] - spot).sum() for raw in (False, True)]
    assert errors[0] < 0.02 < 0.5 < errors[1]
    assert series[0].repairs[0].startswith("a dark level of")


def test_the_lensless_files_lose_their_dark_level(data):
    picture = cs.read(data / "lensless/hand.tif", psf=data / "lensless/psf.tif")[0]
    assert 18 < 65535 * picture.setup.dark[0] < 60
    assert (len(picture.repairs), picture.warnings) == (1, ())


@pytest.mark.parametrize("psf", [gaussian(1), gaussian(2), MOTION, np.ones((5, 5))])
@pytest.mark.parametrize("sigma", [0.01, 0.05])
def test_gaussian_noise_is_measured(read, scene, psf, sigma):
    problem = prepared(read(blurred(scene, psf) + noise((96, 96), sigma), psf=psf))
    assert (problem.noise, problem.sigma) == ("gaussian", pytest.approx(sigma, rel=0.1))


def test_detail_is_not_taken_for_noise(read, scene):
    assert prepared(read(scene, psf=np.ones((1, 1)))).sigma is None
    assert (prepared(read(blurred(scene, gaussian(2)), psf=gaussian(2))).sigma or 0) < 1e-4


@pytest.mark.parametrize(("gain", "dark"), [(1, 0), (4, 100)])
def test_counts_are_whitened(read, scene, gain, dark):
    mean = 300 * blurred(scene, gaussian(2))
    series = read(gain * np.random.default_rng(0).poisson(mean) + dark, psf=gaussian(2))
    problem = prepared(series)
    misfit = problem.y - problem.A.forward(np.ones(mean.shape)) * (gain * mean + dark)
    assert problem.noise == "poisson"
    for part in (mean < 80, mean > 160):
        assert misfit[part].std() == pytest.approx(problem.sigma, rel=0.2)
    np.testing.assert_array_equal(prepared(series, noise="gaussian").y.ravel(), series[0].measurements)


@pytest.mark.parametrize("sigma", [0, 0.005])
@pytest.mark.parametrize("psf", [gaussian(2), MOTION])
def test_saturated_pixels_are_left_out(read, scene, psf, sigma):
    light = blurred(scene, psf)
    series = read(np.minimum(light + noise(light.shape, sigma), 0.78), psf=psf)
    gains = prepared(series).A.forward(np.ones(light.shape))
    assert not gains[light > 0.8].any()
    np.testing.assert_allclose(prepared(series).linear.ravel(), series[0].measurements)
    assert gains[light < 0.75].all()
    assert "saturated pixels are left out" in series[0].repairs[0]
    assert prepared(series, raw=True).A.forward(np.ones(light.shape)).all()


@pytest.mark.parametrize("psf", [gaussian(1), MOTION, np.ones((5, 5))])
def test_a_drawn_plateau_is_not_saturation(read, psf):
    seen = np.round(200 * blurred(np.pad(np.ones((40, 40)), 20), psf))
    series = read(seen, psf=psf)
    assert (series[0].repairs, prepared(series).noise) == ((), "gaussian")


def test_nan_is_left_out(read, scene):
    seen = blurred(scene, gaussian(2))
    seen[3, 4] = np.nan
    assert np.argwhere(prepared(read(seen, psf=gaussian(2))).A.forward(np.ones(seen.shape)) == 0).tolist() == [[3, 4]]


@pytest.mark.parametrize("widths", [(1, 1, 1), (1, 1.5, 2)])
def test_colours(read, scene, widths):
    truth, psf = np.dstack([scene, scene.T, scene[::-1]]), np.dstack([gaussian(width) for width in widths])
    seen = np.dstack([ndimage.convolve(truth[..., at], psf[..., at]) for at in range(3)])
    series = read(seen, psf=psf)
    problem = prepared(series)
    x = np.tensordot(problem.colours, truth, (1, 2))
    assert (problem.colours[0, 1] != 0) == (widths[1] == 1)
    np.testing.assert_allclose(problem.A.forward(x), problem.y, atol=1e-9)
    np.testing.assert_allclose(series.reconstruct(method="linear").image, seen, atol=1e-9)


def test_stacks(read):
    volume, psf = np.random.default_rng(0).random((6, 12, 10)), np.random.default_rng(1).random((3, 5, 5))
    seen = ndimage.convolve(volume, psf / psf.sum())
    whole, planes = read(seen, psf=psf), read(seen, psf=psf[0])
    assert (whole.axes, planes.axes) == ({}, {"slice": 6})
    assert whole.grid.axes == planes.grid.axes == {"slice": 6, "row": 12, "column": 10}
    np.testing.assert_allclose(prepared(whole).A.forward(volume), seen)
    scipy.io.savemat("both.mat", {"seen": seen.transpose(1, 2, 0), "psf": psf.transpose(1, 2, 0)})
    problem = prepared(cs.read("both.mat:seen", psf="both.mat:psf"))
    np.testing.assert_allclose(problem.A.forward(volume), problem.y)
    np.testing.assert_allclose(planes.reconstruct(method="linear", joint="slice", workers=1).image, seen)


def test_a_finer_grid(read, scene):
    seen = ndimage.convolve(scene, gaussian(2)).reshape(56, 2, 28, 4).mean(axis=(1, 3))
    problem = prepared(read(seen, psf=gaussian(2), shape=(112, 112)))
    np.testing.assert_allclose(problem.A.forward(scene), problem.y)


def test_a_psf_with_its_origin_in_a_corner_is_doubted(read, scene):
    with pytest.warns(cs.ModelWarning, match="origin in a corner"):
        read(scene, psf=np.fft.ifftshift(gaussian(1))).reconstruct(method="linear")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"psf": np.zeros((0, 3))}, "empty"),
        ({"psf": np.zeros((3, 3))}, "all zero"),
        ({"psf": np.full((3, 3), np.nan)}, "NaN or infinite"),
        ({"psf": np.array([[1, -1]])}, "passes no light"),
        ({"psf": np.ones((40, 40))}, "over twice the size"),
        ({"psf": np.ones((4, 4, 4))}, "has no slices"),
        ({"psf": MOTION, "shape": (24, 24)}, "whole multiple"),
        ({"psf": MOTION, "keep": 0.5}, "--keep does not apply"),
        ({"sensing": "blur"}, "needs --psf"),
    ],
)
def test_bad_input(read, scene, options, message):
    with pytest.raises(cs.InputError, match=message):
        read(scene[:16, :16], **options)


def test_negative_counts_are_refused(read, scene):
    with pytest.raises(cs.InputError, match="needs photon counts"):
        read(scene - 0.5, psf=MOTION).reconstruct(noise="poisson")
