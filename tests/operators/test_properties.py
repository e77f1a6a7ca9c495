"""The checks that every operator must pass. To cover a new one, add a case: the operator and an independent matrix."""

import pickle
from functools import partial, reduce

import numpy as np
import pylops
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.transform import downscale_local_mean

import csimaging as cs
from csimaging.operators.public import NonCartesian


def dft(length, centred):
    steps = np.arange(length) - centred * (length // 2)
    return np.exp(-2j * np.pi * np.outer(steps, steps) / length) / np.sqrt(length)


def cosines(length):
    atoms = np.cos(np.pi * np.outer(np.arange(length) + 0.5, np.arange(length)) / length)
    return atoms / np.linalg.norm(atoms, axis=0)


def wavelet_level(length, name):
    """One level of analysis by PyWavelets, with an odd last sample carried into the low band."""
    import pywt

    half, matrix = length // 2, np.zeros((length, length))
    if half:
        low, high = pywt.dwt(np.eye(2 * half), name, "periodization", axis=0)
        matrix[:half, : 2 * half], matrix[length - half :, : 2 * half] = low, high
    if length % 2:
        matrix[half, -1] = 1
    return matrix


def separable(factor, shape):
    return reduce(np.kron, map(factor, shape))


def random_mask(shape):
    return np.random.default_rng(1).random(shape) < 0.6


def fourier(shape):
    mask = random_mask(shape)
    return cs.PartialFourier(mask), separable(partial(dft, centred=True), shape)[mask.ravel()]


def non_cartesian(shape):
    pytest.importorskip("finufft")
    points = np.random.default_rng(3).uniform(-0.5, 0.5, (40, len(shape)))
    offsets = np.indices(shape).reshape(len(shape), -1) - np.array(shape)[:, None] // 2
    return NonCartesian(points, shape), np.exp(-2j * np.pi * points @ offsets) / np.sqrt(np.prod(shape))


def sense(case):
    sampling, matrix = case
    real, imaginary = np.random.default_rng(4).standard_normal((2, 3, *sampling.dims))
    maps = real + 1j * imaginary
    return cs.Sense(maps, sampling), np.vstack([matrix * coil.ravel() for coil in maps])


def spikes(shape, masked):
    mask = random_mask(shape) if masked else np.ones(shape, bool)
    matrix = np.hstack([np.eye(mask.size), separable(partial(dft, centred=False), shape)])
    return cs.SpikesAndSinusoids(shape, mask if masked else None), matrix[mask.ravel()]


def converter(length, on_grid):
    times = np.random.default_rng(5).uniform(-2, length + 2, 14)
    times = np.rint(times) if on_grid else times
    return cs.Converter(times, length), np.exp(2j * np.pi * np.outer(times, np.fft.fftfreq(length))) / np.sqrt(length)


def single_pixel(shape, levels):
    patterns = np.random.default_rng(2).choice(levels, shape)
    return cs.SinglePixel(patterns), patterns.reshape(len(patterns), -1).astype(float)


def hadamard(shape, order, **options):
    """The patterns themselves are checked against SciPy in test_hadamard.py."""
    camera = cs.Hadamard(shape, order, **options)
    return camera, camera.patterns().reshape(camera.shape).astype(float)


def fringes(shape, **options):
    """Each pattern without the harmonics of its rounding."""
    camera = cs.Fringes(shape, **options)
    spectra = np.fft.fft2(camera.patterns())
    kept = abs(spectra) > 0.05 * np.prod(shape)
    kept[:, 0, 0] = True
    return camera, np.fft.ifft2(spectra * kept).real.reshape(camera.shape)


def wavelet(shape, name, levels):
    analysis, corner = np.eye(np.prod(shape)), np.arange(np.prod(shape)).reshape(shape)
    for _ in range(levels):
        step = separable(partial(wavelet_level, name=name), corner.shape)
        analysis[corner.ravel()] = step @ analysis[corner.ravel()]
        corner = corner[tuple(slice((length + 1) // 2) for length in corner.shape)]
    return cs.Wavelet(shape, name, levels), analysis.T


def along(matrix_of, shape, axes):
    return reduce(np.kron, [matrix_of(n) if axis in axes else np.eye(n) for axis, n in enumerate(shape)])


def frames(shape, axes, mask=None):
    mask = random_mask(shape) if mask is None else mask
    return cs.PartialFourier(mask, axes=axes), along(partial(dft, centred=True), shape, axes)[mask.ravel()]


def shared_maps():
    sampling, matrix = frames((3, 4, 5), (1, 2))
    maps = noise((2, 4, 5))
    return cs.Sense(maps, sampling), np.vstack([matrix * np.tile(coil.ravel(), 3) for coil in maps])


def wavelet_along(shape, axes):
    analysis, corner = np.eye(np.prod(shape)), np.arange(np.prod(shape)).reshape(shape)
    for _ in range(2):
        step = along(partial(wavelet_level, name="db2"), corner.shape, axes)
        analysis[corner.ravel()] = step @ analysis[corner.ravel()]
        corner = corner[tuple(slice((n + 1) // 2 if axis in axes else n) for axis, n in enumerate(corner.shape))]
    return cs.Wavelet(shape, "db2", 2, axes=axes), analysis.T


def radon(shape, source=None, **detector):
    """Each ray's distance from each pixel, along the axis that the ray crosses, gives Joseph's weight."""
    angles, bins = np.array([0, 17, 46, 90, 133, 201.5, 310]), detector.get("bins", shape[1])
    theta, t = np.deg2rad(angles)[:, None], np.arange(bins) - detector.get("centre", bins // 2)
    point = t * (-np.sin(theta) + 1j * np.cos(theta))
    heading = source * np.exp(1j * theta) - point if source else np.exp(1j * theta) + 0 * t
    heading, (row, column) = (heading / abs(heading)).reshape(-1, 1), np.indices(shape).reshape(2, -1)
    distance = ((row - shape[0] // 2 + 1j * (column - shape[1] // 2) - point.reshape(-1, 1)) / heading).imag
    step = np.maximum(abs(heading.real), abs(heading.imag))
    return cs.Radon(shape, angles, source, **detector), np.maximum(1 - abs(distance) / step, 0) / step


def blur(shape, taps, step=1):
    psf, units = noise(taps, float), np.eye(np.prod(shape)).reshape(-1, *shape)
    # SciPy's origin for an even kernel is ours, at n // 2.
    blurred = [downscale_local_mean(ndimage.convolve(unit, psf, mode="reflect"), step).ravel() for unit in units]
    return cs.Blur(shape, psf, step=step), np.transpose(blurred)


def coded(shape):
    codes = np.random.default_rng(6).integers(0, 3, shape)
    snapshots = codes.reshape(-1, *shape[-3:])
    return cs.CodedExposure(codes), np.block([[np.diag(code.ravel() * 1.0) for code in each] for each in snapshots])


CASES = {
    "blur": lambda: blur((7, 8), (3, 5)),
    "blur with an even kernel, binned": lambda: blur((8, 6), (4, 6), 2),
    "blur 3-D": lambda: blur((3, 4, 5), (3, 3, 2)),
    "coded exposure": lambda: coded((3, 4, 5)),
    "coded exposures": lambda: coded((2, 3, 4, 5)),
    "radon": lambda: radon((8, 8)),
    "radon oblong, off centre": lambda: radon((5, 9), bins=13, centre=5.3),
    "radon fan": lambda: radon((9, 6), 11.0, bins=10),
    "fourier 4-D": lambda: fourier((2, 3, 4, 3)),
    "fourier frames": lambda: frames((3, 4, 5), (1, 2)),
    "fourier frames last, one mask": lambda: frames((5, 4, 3), (0, 1), np.repeat(random_mask((5, 4, 1)), 3, 2)),
    "fourier frames, some empty": lambda: frames((3, 4), (1,), np.repeat([[True], [False], [True]], 4, 1)),
    "sense 1-D": lambda: sense(fourier((11,))),
    "sense 3-D": lambda: sense(fourier((3, 4, 5))),
    "sense with maps shared by frames": shared_maps,
    "wavelet 3-D": lambda: wavelet((7, 6, 8), "db2", 2),
    "wavelet 4-D": lambda: wavelet((4, 3, 5, 4), "haar", 2),
    "wavelet of frames": lambda: wavelet_along((3, 6, 7), (1, 2)),
    "wavelet of outer axes": lambda: wavelet_along((7, 3, 6), (0, 2)),
    "dct along time": lambda: (cs.DCT((5, 2, 3), axes=0), along(cosines, (5, 2, 3), (0,))),
    "fourier even": lambda: fourier((8, 6)),
    "fourier odd": lambda: fourier((7, 9)),
    "fourier mixed": lambda: fourier((5, 12)),
    "fourier 1-D": lambda: fourier((11,)),
    "fourier 3-D": lambda: fourier((3, 4, 5)),
    "non-Cartesian even": lambda: non_cartesian((8, 6)),
    "non-Cartesian 3-D": lambda: non_cartesian((3, 4, 5)),
    "sense non-Cartesian 3-D": lambda: sense(non_cartesian((4, 3, 2))),
    "non-Cartesian odd": lambda: non_cartesian((7, 9)),
    "sense": lambda: sense(fourier((7, 6))),
    "sense non-Cartesian": lambda: sense(non_cartesian((6, 7))),
    "converter on the grid": lambda: converter(12, on_grid=True),
    "converter off the grid, even": lambda: converter(32, on_grid=False),
    "converter off the grid, odd": lambda: converter(19, on_grid=False),
    "spikes 1-D": lambda: spikes((16,), masked=False),
    "spikes 2-D masked": lambda: spikes((5, 6), masked=True),
    "single pixel 0/1": lambda: single_pixel((13, 5, 7), (0, 1)),
    "single pixel signed": lambda: single_pixel((70, 3, 11), (-1, 1)),
    "single pixel wide": lambda: single_pixel((131, 35, 33), (0, 1)),
    "single pixel tall": lambda: single_pixel((1100, 9), (-1, 1)),
    "hadamard natural": lambda: hadamard((4, 8), "natural"),
    "hadamard coarse signed": lambda: hadamard((16, 4), "coarse-first", ratio=0.4, signed=True),
    "hadamard scrambled odd": lambda: hadamard((5, 7), "scrambled", count=20, seed=3),
    "fringes even": lambda: fringes((8, 6)),
    "fringes odd signed": lambda: fringes((7, 9), count=30, signed=True),
    "wavelet db4": lambda: wavelet((16, 24), "db4", 3),
    "wavelet db4 odd": lambda: wavelet((13, 19), "db4", 5),
    "wavelet db2 mixed": lambda: wavelet((10, 7), "db2", 2),
    "wavelet db3": lambda: wavelet((9, 12), "db3", 2),
    "wavelet haar": lambda: wavelet((6, 9), "haar", 3),
    "wavelet sym5 1-D": lambda: wavelet((37,), "sym5", 3),
    "wavelet coif2 column": lambda: wavelet((21, 1), "coif2", 2),
    "dct": lambda: (cs.DCT((5, 8)), separable(cosines, (5, 8))),
    "pixels": lambda: (cs.Pixels((3, 4)), np.eye(12)),
}


@pytest.fixture(params=CASES, scope="module")
def case(request):
    return CASES[request.param]()


def noise(shape, dtype=np.complex128, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *shape))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


def test_complex_adjoint(case):
    operator, _ = case
    x, y = noise(operator.dims), noise(operator.dimsd, seed=1)
    assert_allclose(np.vdot(y, operator.forward(x)), np.vdot(operator.adjoint(y), x), rtol=1e-10)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
@pytest.mark.parametrize("scale", [1e-9, 1e15])
def test_matches_the_dense_matrix_in_the_arguments_precision(case, dtype, scale):
    operator, matrix = case
    x, y = scale * noise(operator.dims, dtype), scale * noise(operator.dimsd, dtype)
    tolerance = 2e-6 if np.finfo(dtype).bits == 32 else 1e-11
    for apply, argument, shape, expected in (
        (operator.forward, x, operator.dimsd, matrix @ x.ravel()),
        (operator.adjoint, y, operator.dims, matrix.conj().T @ y.ravel()),
        (operator.normal, x, operator.dims, matrix.conj().T @ (matrix @ x.ravel())),
    ):
        before = argument.copy()
        result = apply(argument)
        assert result.shape == shape
        assert result.dtype == (np.result_type(dtype, np.complex64) if np.iscomplexobj(matrix) else dtype)
        assert np.linalg.norm(result.ravel() - expected) <= tolerance * np.linalg.norm(expected)
        assert_array_equal(argument, before)
        assert not np.shares_memory(result, argument)


def test_storage_of_the_argument_does_not_matter(case):
    operator, _ = case
    for apply, shape in ((operator.forward, operator.dims), (operator.adjoint, operator.dimsd)):
        x = np.random.default_rng(0).integers(0, 256, shape).astype(float)
        frozen, strided = np.broadcast_to(x, shape), np.repeat(x, 2, axis=-1)[..., ::2]
        for stored in (x.astype(np.uint8), np.asfortranarray(x), x.astype(">f8"), frozen, strided):
            assert_array_equal(apply(stored), apply(x))


def test_capabilities_agree_with_the_dense_matrix(case):
    operator, matrix = case
    index = np.random.default_rng(0).integers(matrix.shape[1], size=20)
    assert_allclose(operator.columns(index), matrix[:, index], atol=1e-11)
    assert operator.columns(index[:0]).shape == (len(matrix), 0)
    if (norms := operator.column_norms()) is not None:
        assert_allclose(norms, np.linalg.norm(matrix, axis=0), atol=1e-11)
    if (diagonal := operator.fourier_diagonal()) is not None:
        x = noise(operator.dims)
        assert_allclose(
            np.fft.ifftn(diagonal * np.fft.fftn(x)).ravel(), matrix.conj().T @ matrix @ x.ravel(), atol=1e-10
        )
    if (picture := operator.sampling_picture()) is not None:
        assert picture.ndim == 2


def test_is_a_pylops_operator(case):
    operator, matrix = case
    x, y = noise(operator.dims), noise(operator.dimsd)
    image = (matrix @ x.ravel()).reshape(operator.dimsd)
    assert isinstance(operator, pylops.LinearOperator)
    assert operator.dtype == matrix.dtype
    assert_allclose(operator.todense(), matrix, atol=1e-11)
    assert_allclose(operator @ x, image, atol=1e-10)
    assert_allclose(((2 * operator - operator) @ x.ravel()).ravel(), image.ravel(), atol=1e-10)
    assert_allclose((operator.T @ y).ravel(), matrix.T @ y.ravel(), atol=1e-10)
    assert_allclose((operator.H @ operator) @ x, operator.normal(x), atol=1e-9)
    assert_allclose(operator.adjoint() @ y, operator.adjoint(y))


def test_can_be_sent_to_another_process(case):
    operator, _ = case
    x = noise(operator.dims)
    assert_array_equal(pickle.loads(pickle.dumps(operator)) @ x, operator @ x)


def test_refuses_an_argument_of_the_wrong_shape(case):
    operator, _ = case
    for apply, shape in ((operator.forward, operator.dims), (operator.adjoint, operator.dimsd)):
        with pytest.raises(cs.InputError, match="shape"):
            apply(np.ones(np.add(shape, 1)))
