"""Trajectories that differ between frames, stacks of stars and 3-D radial scans, against a plain sum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import csimaging as cs
from csimaging.errors import InputError
from csimaging.instruments.mri.coils.volume_maps import volume_maps
from csimaging.io.formats import cfl

pytest.importorskip("finufft")


def dft(images, points):
    """(coil, *shape) at (..., k), as (coil, ...)."""
    shape, flat = images.shape[1:], points.reshape(-1, points.shape[-1])
    waves = [np.exp(-2j * np.pi * np.outer(k, np.arange(n) - n // 2)) for k, n in zip(flat.T, shape, strict=True)]
    sums = np.einsum("cyx,py,px->cp" if len(shape) == 2 else "czyx,pz,py,px->cp", images, *waves, optimize="greedy")
    return sums.reshape(len(images), *points.shape[:-1]) / np.sqrt(np.prod(shape))


def scene(shape, coils=1):
    """A lopsided object, and its coils' views of it."""
    z, y, x = np.meshgrid(*((np.arange(n) - n // 2) / n for n in shape), indexing="ij")
    image = np.exp(-(((z**2 + y**2 + x**2) / 0.1) ** 3)) + np.exp(-((z - 0.15) ** 2 + (y + 0.1) ** 2 + x**2) / 0.015)
    maps = np.stack([np.exp(2 * side + 2j * side) for side in (0 * z, z + x, y - z, -x - y)[:coils]])
    return image, image * maps / np.linalg.norm(maps, axis=0)


def koosh_ball(spokes, samples):
    height, angle = (np.arange(spokes) + 0.5) / spokes, 2.39996 * np.arange(spokes)
    across = np.sqrt(1 - height**2)
    directions = np.stack([height, across * np.cos(angle), across * np.sin(angle)], axis=-1)
    return directions[:, None] * ((np.arange(samples) - samples // 2) / samples)[:, None]


def stack(depth, turned=False):
    spokes = cs.trajectories.golden_angle(depth * 26, 16).reshape(depth, 26, 16, 2)
    kz = np.broadcast_to(((np.arange(depth) - depth // 2) / depth)[:, None, None, None], (depth, 26, 16, 1))
    return np.concatenate([kz, spokes if turned else spokes[[0] * depth]], axis=-1)


def error(image, truth):
    return np.linalg.norm(np.abs(image) - truth) / np.linalg.norm(truth)


def assert_explains(series, views):
    """Each acquisition's samples are those of its part of (coil, ...) views, on its own trajectory."""
    for index in series.indices():
        picture = series[index]
        expected = dft(views[:, *index], picture.trajectory).reshape(picture.measurements.shape)
        assert_allclose(picture.measurements, expected, atol=1e-4)


@pytest.fixture
def read(tmp_path):
    def read(samples, trajectory, **options):
        np.save(tmp_path / "k.npy", samples)
        if not isinstance(trajectory, str):
            np.save(tmp_path / "t.npy", trajectory)
            trajectory = tmp_path / "t.npy"
        return cs.read(tmp_path / "k.npy", trajectory=trajectory, **options)

    return read


@pytest.mark.parametrize("named", [False, True])
def test_each_frame_has_its_own_trajectory(read, named):
    views, points = scene((5, 16, 16), 2)[1], stack(5, turned=True)[..., 1:]
    samples = np.stack([dft(views[:, frame], points[frame]) for frame in range(5)])
    series = read(samples, "golden-angle" if named else points, axes="frame,coil,spoke,sample")
    assert series.axes == {"frame": 5}
    assert_explains(series, views)


@pytest.mark.parametrize("depth", [5, 6])
@pytest.mark.parametrize("given", ["name", "2-D", "3-D", "3-D per field"])
def test_a_full_stack_of_stars_becomes_slices(read, depth, given):
    views, points = scene((depth, 16, 16), 2)[1], stack(depth)
    trajectory = {"name": "golden-angle", "2-D": points[0, ..., 1:], "3-D": points}.get(given, points * views.shape[1:])
    series = read(dft(views, points), trajectory, axes="coil,partition,spoke,sample")
    assert (series.axes, series[0].shape) == ({"slice": depth}, (16, 16))
    assert_explains(series, views)


def test_a_stack_along_the_third_coordinate_keeps_its_axes_as_in_bart(tmp_path):
    image, views = scene((16, 16, 6))
    points = stack(6)[..., [1, 2, 0]].reshape(-1, 16, 3)
    for name, values in {"k": dft(views, points).swapaxes(1, 2), "t": (points * image.shape).T}.items():
        data, header = cfl.pair(tmp_path / f"{name}.cfl")
        header.write_text("# Dimensions\n" + " ".join(map(str, values.shape)) + "\n")
        data.write_bytes(values.astype(np.complex64).tobytes("F"))
    series = cs.read(tmp_path / "k.cfl", trajectory=tmp_path / "t.cfl", shape=image.shape)
    assert series.axes == {"slice": 6}
    assert_explains(series, np.moveaxis(views, -1, 1))
    assert series.reconstruct(method="linear").image.shape == image.shape


@pytest.mark.parametrize("turned", [False, True])
def test_turned_or_undersampled_partitions_are_one_problem(read, turned):
    views, points = scene((6, 16, 16), 2)[1], stack(6, turned)
    samples = dft(views, points)
    samples[:, 1] *= turned
    series = read(samples, points[..., 1:] if turned else "golden-angle", axes="coil,partition,spoke,sample")
    assert (series.axes, series[0].shape, series[0].measurements.shape[1]) == ({}, (6, 16, 16), (5 + turned) * 26 * 16)
    assert_explains(series, views)


@pytest.mark.parametrize("coils", [1, 4])
def test_a_3d_radial_scan_is_solved_and_saved_as_a_volume(read, tmp_path, coils):
    (image, views), points = scene((12, 16, 14), coils), koosh_ball(120, 24)
    np.save(tmp_path / "truth.npy", image)
    series = read(dft(views, points).squeeze(), points, shape=image.shape, truth=tmp_path / "truth.npy")
    result = series.reconstruct(method="ds", prior="tv", sigma=0.003, lam=1)
    assert error(result.image, image) < min(0.08, error(result.linear, image) / 2)
    assert not result.warnings and result.psnr > 30
    assert np.load(*result.save(tmp_path / "out.npy")).shape == image.shape


def test_frames_on_3d_trajectories_are_solved_together(read):
    (image, views), points = scene((10, 12, 12), 3), koosh_ball(90, 16).reshape(45, 2, 16, 3).swapaxes(0, 1)
    series = read(dft(views, points), points, axes="coil,frame,spoke,sample", shape=image.shape)
    result = series.reconstruct(joint="frame", method="ds", prior="tv", sigma=0.003, lam=1)
    assert result.image.shape == (2, *image.shape)
    assert max(error(frame, image) for frame in result.image) < 0.1


def test_maps_are_found_in_a_volume_deeper_than_its_gridded_centre():
    (image, views), points = scene((36, 14, 16), 4), koosh_ball(150, 48)
    maps = volume_maps(dft(views, points).reshape(4, -1), points, image.shape)
    inside = image > 0.3
    assert np.abs((maps.conj() * views).sum(axis=0)[inside] / image[inside]).min() > 0.99


def test_given_maps_may_be_3d(read, tmp_path):
    (image, views), points = scene((8, 10, 12), 3), koosh_ball(20, 12)
    np.save(tmp_path / "maps.npy", np.moveaxis(views, 0, -1))
    assert_allclose(read(dft(views, points), points, shape=image.shape, maps=tmp_path / "maps.npy")[0].maps, views)


def test_3d_weights_give_the_true_scale_and_readouts_are_held_out():
    (image, views), points = scene((12, 12, 12)), koosh_ball(250, 24)
    A = cs.NonCartesian(points, image.shape)
    assert error(A.linear_image(dft(views, points).ravel()), image) < 0.2
    held = A.hold_out(0.1, np.random.default_rng(0)).reshape(250, 24)
    assert 0.08 < held.mean() < 0.12 and held.any(axis=1).mean() < 0.25 and not held[:, 12].any()


@pytest.mark.parametrize(
    ("scale", "shape", "cause"),
    [
        (1, (16, 16), "3-D, so the shape"),
        ((1, 1, 0), (8, 16, 16), "trajectory is 2-D"),
        ((16, 1, 1), (16, 16, 16), "all three coordinates"),
        ((16, 1, 1), None, "no known unit"),
    ],
)
def test_a_shape_or_units_that_do_not_fit_are_refused(read, scale, shape, cause):
    with pytest.raises(InputError, match=cause):
        read(np.ones((20, 16), complex), koosh_ball(20, 16) * scale, shape=shape)
