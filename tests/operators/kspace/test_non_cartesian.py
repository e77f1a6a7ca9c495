import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csimaging as cs
from csimaging.operators.kspace.fourier import FourierMap
from csimaging.operators.kspace.non_cartesian import NonCartesianMap
from csimaging.operators.kspace.trajectories import golden_angle, radial, spiral

pytest.importorskip("finufft")


def noise(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)) @ [1, 1j]


def dense(trajectory, shape):
    offsets = np.indices(shape).reshape(2, -1) - np.array(shape)[:, None] // 2
    return np.exp(-2j * np.pi * trajectory.reshape(-1, 2) @ offsets) / np.sqrt(np.prod(shape))


def grid_points(mask):
    return (np.argwhere(mask) - np.array(mask.shape) // 2) / mask.shape


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("shape", [(8, 6), (7, 9), (5, 12)])
def test_equals_the_cartesian_operator_on_grid_points(shape):
    mask, x = noise(*shape).real > 0, noise(*shape)
    A = NonCartesianMap(grid_points(mask), shape)
    assert_allclose(A.forward(x), FourierMap(mask).forward(x), atol=1e-11)
    assert_array_equal(A.sampling_picture(), mask)
    assert_allclose(A.density_compensation(), 1, atol=5e-3)


@pytest.mark.parametrize("shape", [(16, 16), (13, 22), (1, 9), (9, 1), (2, 3), (45, 37)])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.complex64, 2e-6), (np.complex128, 1e-11)])
def test_batches_match_the_dense_matrix(shape, dtype, tolerance):
    trajectory = golden_angle(9, 21)
    A, matrix = NonCartesianMap(trajectory, shape), dense(trajectory, shape)
    x, y = noise(3, *shape).astype(dtype), noise(3, 189).astype(dtype)
    samples = x.reshape(3, -1) @ matrix.T
    for found, expected in (
        (A.forward_batch(x), samples),
        (A.adjoint_batch(y), (y @ matrix.conj()).reshape(x.shape)),
        (A.normal_batch(x.copy()), (samples @ matrix.conj()).reshape(x.shape)),
    ):
        assert found.dtype == dtype
        assert error(found, expected) < tolerance


@pytest.mark.parametrize("shape", [(256, 256), (192, 150), (101, 320), (384, 27)])
def test_normal_is_accurate_at_real_sizes(shape):
    A, x = NonCartesianMap(spiral(4, 2000), shape), noise(2, *shape)
    assert error(A.normal_batch(x.astype(np.complex64)), A.adjoint_batch(A.forward_batch(x))) < 2e-6


@pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")
def test_matches_bart_nufft(tmp_path):
    # BART does not wrap its gridding kernel around the edge of k-space.
    trajectory, x = 0.75 * golden_angle(15, 40), noise(32, 24)
    in_bart_units = np.pad(trajectory * x.shape, ((0, 0), (0, 0), (0, 1))).T
    for name, values in (("trajectory", in_bart_units), ("image", x[..., None])):
        (tmp_path / f"{name}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, values.shape))}\n")
        values.astype(np.complex64).T.tofile(tmp_path / f"{name}.cfl")
    subprocess.run(["bart", "nufft", "trajectory", "image", "samples"], cwd=tmp_path, check=True, capture_output=True)
    theirs = np.fromfile(tmp_path / "samples.cfl", np.complex64)
    assert error(NonCartesianMap(trajectory, x.shape).forward(x), theirs) < 0.01


@pytest.mark.parametrize("trajectory", [golden_angle(101, 128), radial(101, 128), spiral(8, 1200, turns=4.5)])
@pytest.mark.parametrize("shape", [(64, 64), (63, 48)])
def test_density_compensation_gives_the_image_at_its_true_scale(trajectory, shape):
    from scipy.ndimage import gaussian_filter

    A, x = NonCartesianMap(trajectory, shape), gaussian_filter(cs.phantoms.shepp_logan(shape), 1.5)
    assert error(A.adjoint(A.density_compensation() * A.forward(x)), x) < 0.04


def test_measured_radial_scan_agrees_with_a_ramp_filter_and_lies_upright(data):
    from scipy.io import loadmat

    y = loadmat(data / "radial-abdomen" / "radial_data.mat")["k"].T.ravel()
    A = NonCartesianMap(golden_angle(600, 384), 384)
    areas = np.tile(np.maximum(np.abs(np.arange(384) - 192), 0.25), 600) * np.pi / 600
    found, expected = (np.abs(A.adjoint(weights * y))[80:330] for weights in (A.density_compensation(), areas))
    assert np.corrcoef(found.ravel(), expected.ravel())[0, 1] > 0.97
    assert found.mean() == pytest.approx(expected.mean(), rel=0.1)
    # The dark vertebra lies below the bright aorta.
    assert found[130:140, 196:206].mean() > 2 * found[160:170, 183:193].mean()


@pytest.mark.parametrize("trajectory", [golden_angle(40, 48), radial(6, 24), spiral(2, 300, turns=3, power=2)])
def test_levelling_weights_the_rows(trajectory):
    shape = (20, 24)
    level, gains = NonCartesianMap(trajectory, shape).density_weighted()
    matrix, x = gains[:, None] * dense(trajectory, shape), np.random.default_rng(0).standard_normal(shape)
    np.testing.assert_allclose(level.forward(x), matrix @ x.ravel(), atol=1e-9)
    np.testing.assert_allclose(level.normal(x).ravel(), matrix.conj().T @ matrix @ x.ravel(), atol=1e-9)
    np.testing.assert_allclose(level.column_norms(), np.linalg.norm(matrix, axis=0))
    assert gains.max() == 1
    assert np.linalg.norm(matrix, 2) <= np.linalg.norm(dense(trajectory, shape), 2) + 1e-9


def test_holds_out_whole_spokes_less_their_centres():
    A = NonCartesianMap(golden_angle(40, 128), 64)
    held = A.hold_out(0.1, np.random.default_rng(0))
    spokes = held.reshape(40, 128)
    assert held.mean() == pytest.approx(0.1, abs=0.02)
    assert not spokes[:, 56:73].any()
    assert spokes[spokes.any(axis=1)][:, np.r_[:30, 98:128]].all()
    x = noise(64, 64)
    assert_allclose(A.without(held).forward(x), A.forward(x)[~held], atol=1e-10)


def test_holds_out_long_runs_of_a_single_arm():
    held = NonCartesianMap(spiral(1, 4000), 48).hold_out(0.1, np.random.default_rng(0))
    assert held.mean() == pytest.approx(0.1, abs=0.03)
    assert np.count_nonzero(np.diff(held)) <= 6


def test_refuses_other_units():
    with pytest.raises(cs.InputError, match="runs from -16 to"):
        NonCartesianMap(32 * radial(4, 32), 32)
