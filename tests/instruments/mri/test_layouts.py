"""K-space with coils, slices, volumes and trajectories gives the same acquisitions however its axes lie."""

from itertools import permutations

import numpy as np
import pytest

import csimaging as cs
from csimaging.errors import InputError
from csimaging.operators.kspace.trajectories import golden_angle, radial

SHAPE = (48, 40)
LINES = np.random.default_rng(0).random(SHAPE[0]) < 0.5
LINES[19:29] = True
MASK = np.repeat(LINES[:, None], SHAPE[1], axis=1)


def fft(image, axes=(-2, -1)):
    return np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(image, axes), axes=axes, norm="ortho"), axes)


def sensitivities(coils, shape=SHAPE):
    row, column = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    return 1 / (column + 1j * row - 1.7 * np.exp(2j * np.pi * np.arange(coils) / coils)[:, None, None])


def anatomy(slices, shape=SHAPE):
    phantom = cs.phantoms.shepp_logan(shape)
    return np.stack([np.roll(phantom, (n, -n), (0, 1)) + 0.1 for n in range(slices)])


MAPS = sensitivities(4)
STACK = fft(anatomy(3)[:, None] * MAPS)
KSPACE = STACK[0]


def assert_holds(series, stack, mask=MASK):
    for acquisition, kspace in zip(series, stack, strict=True):
        np.testing.assert_array_equal(acquisition.mask, mask)
        np.testing.assert_allclose(acquisition.measurements, kspace[..., mask], atol=1e-5)


@pytest.mark.parametrize("position", [0, 1, 2])
@pytest.mark.parametrize("name", ["k.npy", "k.mat"])
def test_coils_anywhere(array_file, position, name):
    series = cs.read(array_file(name, np.moveaxis(KSPACE * MASK, 0, position)))
    assert_holds(series, [KSPACE])
    assert series.notes[0].split()[-1].split(",").index("coil") == position


def test_more_coils_than_rows(array_file):
    kspace = fft(anatomy(1) * sensitivities(64))
    assert cs.read(array_file("k.npy", kspace))[0].coils == 64


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 0, 2, 3), (2, 3, 1, 0), (2, 3, 0, 1), (0, 2, 3, 1)])
@pytest.mark.parametrize(("slices", "coils"), [(3, 4), (8, 8), (16, 2), (16, 32)])
def test_slices_are_told_from_coils(array_file, order, slices, coils):
    stack = fft(anatomy(slices)[:, None] * sensitivities(coils))
    assert_holds(cs.read(array_file("k.npy", (stack * MASK).transpose(order))), stack)


def test_pictures_with_their_own_sampling_are_not_coils(array_file):
    masks = np.random.default_rng(1).random((3, *SHAPE)) < 0.5
    masks[:, 20:28, 16:24] = True
    series = cs.read(array_file("k.npy", STACK[:, 0] * masks))
    np.testing.assert_array_equal([acquisition.mask for acquisition in series], masks)


def test_slices_of_one_coil_are_not_silently_mixed(array_file):
    with pytest.warns(cs.ModelWarning, match="--axes"):
        cs.read(array_file("k.npy", STACK[:, 0])).reconstruct(method="linear")


def test_unclear_axes_are_refused_and_flags_settle_them(array_file):
    noise = np.random.default_rng(0).standard_normal((3, 4, *SHAPE)) + 0j
    path = array_file("k.npy", noise * MASK)
    with pytest.raises(InputError, match="--axes"):
        cs.read(path)
    assert_holds(cs.read(path, coil_axis=-3), noise)
    assert_holds(cs.read(path, axes="coil,echo,line,sample"), noise.swapaxes(0, 1))
    assert cs.read(path, axes="echo,repetition,row,column").axes == {"repetition": 4, "echo": 3}
    np.testing.assert_array_equal(
        cs.read(path, axes="echo,repetition,row,column")[-1, 1].measurements, noise[1, 3][MASK]
    )


def test_averages_count_only_where_they_were_measured(array_file):
    assert_holds(
        cs.read(array_file("k.npy", np.stack([KSPACE, KSPACE * MASK])), axes="average,coil,row,column"),
        [KSPACE],
        MASK | True,
    )


def test_barts_order(array_file):
    array = (STACK * MASK).transpose(2, 3, 1, 0).reshape(*SHAPE, 1, 4, *[1] * 9, 3)
    maps = np.stack([MAPS, 0 * MAPS], -1).transpose(1, 2, 0, 3)[:, :, None]
    series = cs.read(array_file("k.cfl", array), mask=array_file("m.cfl", MASK[:, :1]), maps=array_file("s.cfl", maps))
    assert_holds(series, STACK)
    np.testing.assert_allclose(series[2].maps, MAPS, rtol=1e-6)


@pytest.mark.parametrize("mask", [LINES, LINES[:, None], MASK, MASK[None, None], MASK & np.ones(STACK.shape, bool)])
def test_masks_that_broadcast(array_file, mask):
    assert_holds(cs.read(array_file("k.npy", STACK), mask=array_file("m.npy", mask)), STACK)


def test_a_vector_of_lines_on_a_square_follows_the_zeros(array_file):
    square, lines = KSPACE[:, 4:44], LINES[4:44]
    for mask in (lines[:, None], lines[None]):
        series = cs.read(array_file("k.npy", square * mask), mask=array_file("m.npy", lines))
        assert_holds(series, [square], np.broadcast_to(mask, (40, 40)))
    with pytest.raises(InputError, match="several axes"):
        cs.read(array_file("k.npy", square), mask=array_file("m.npy", lines))


@pytest.mark.filterwarnings("error")
def test_a_full_scan_with_a_dead_coil_and_stray_zeros_is_full(array_file):
    kspace = KSPACE.copy()
    kspace[1] = kspace[:, 3, 5] = kspace[0, 9, 2:9] = 0
    acquisition = cs.read(array_file("k.npy", kspace))[0]
    assert acquisition.coils == 4
    assert acquisition.mask.all()


@pytest.mark.parametrize("readout", [0, 1, 2])
def test_a_volume_is_cut_along_its_readout(array_file, readout):
    images = anatomy(16)[None] * MAPS[:, None]
    mask = np.random.default_rng(0).random(SHAPE) < 0.5
    mask[20:28, 16:24] = True
    series = cs.read(array_file("k.npy", np.moveaxis(fft(images, (1, 2, 3)) * mask, 1, 1 + readout)))
    assert_holds(series, fft(images).swapaxes(0, 1), mask)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_maps_in_any_order(array_file, order):
    np.testing.assert_array_equal(
        cs.read(array_file("k.npy", KSPACE), maps=array_file("s.npy", MAPS.transpose(order)))[0].maps, MAPS
    )


def test_maps_for_each_slice_follow_the_chosen_slices(array_file):
    maps = MAPS * np.arange(1, 4)[:, None, None, None]
    series = cs.read(
        array_file("k.npy", STACK * MASK), maps=array_file("s.mat", maps.transpose(2, 3, 1, 0)), slices="-1,:1"
    )
    assert_holds(series, STACK[[2, 0]])
    np.testing.assert_array_equal([acquisition.maps for acquisition in series], maps[[2, 0]])


def along(points):
    """(coil, spoke, sample), by a dense DFT."""
    pixels = np.indices((32, 32)).reshape(2, -1) - 16
    images = (anatomy(1, (32, 32)) * sensitivities(4, (32, 32))).reshape(4, -1)
    return np.moveaxis(np.exp(-2j * np.pi * points @ pixels) @ images.T, -1, 0) / 32


POINTS = golden_angle(21, 32)
SPOKES = along(POINTS)


def assert_on_spokes(acquisition, points=POINTS, samples=SPOKES):
    assert acquisition.shape == (32, 32)
    np.testing.assert_allclose(acquisition.trajectory.reshape(-1, 2), points.reshape(-1, 2), atol=1e-6)
    np.testing.assert_allclose(acquisition.measurements, samples.reshape(4, -1), atol=1e-5)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_spokes_in_any_order(array_file, order):
    path = array_file("k.npy", SPOKES.transpose(order))
    assert_on_spokes(cs.read(path, trajectory="golden-angle")[0])
    for stored in (POINTS, 2 * np.pi * POINTS.T, POINTS[..., 1] + 1j * POINTS[..., 0], POINTS.reshape(-1, 2)):
        if stored.shape != (672, 2) or abs(order.index(1) - order.index(2)) == 1:
            assert_on_spokes(cs.read(path, trajectory=array_file("t.npy", stored))[0])


def test_flat_samples_and_barts_trajectory(array_file):
    assert_on_spokes(cs.read(array_file("k.npy", SPOKES.reshape(4, -1)), trajectory=array_file("t.npy", POINTS))[0])
    stored = np.concatenate([32 * POINTS.T, np.zeros((1, 32, 21))])
    assert_on_spokes(cs.read(array_file("k.cfl", SPOKES.T[None]), trajectory=array_file("t.cfl", stored))[0])


def test_each_frame_has_its_own_spokes(array_file):
    path = array_file("k.npy", SPOKES.reshape(4, 3, 7, 32))
    for trajectory in ("golden-angle", array_file("t.npy", POINTS.reshape(3, 7, 32, 2))):
        series = cs.read(path, trajectory=trajectory, axes="coil,frame,spoke,sample")
        assert_on_spokes(series[1], POINTS[7:14], SPOKES[:, 7:14])


@pytest.mark.parametrize(("name", "points"), [("radial", radial(60, 32)), ("golden-angle", golden_angle(60, 32))])
def test_spokes_are_not_taken_for_a_grid(array_file, name, points):
    for samples in (along(points), along(points)[0].T):
        with pytest.raises(InputError, match=f"--trajectory {name}"):
            cs.read(array_file("k.npy", samples))
