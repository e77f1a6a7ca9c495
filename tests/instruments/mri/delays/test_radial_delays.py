import numpy as np
import pytest

import csimaging as cs
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.instruments.mri.delays.radial import estimate_delays, moved
from csimaging.operators.kspace.trajectories import golden_angle, radial, spiral

DELAYS = (0.8, -0.4, 0.2)
SHAPE = (32, 32)
# Gaussian blobs, whose spectrum is known at any point: row, column, width and height.
BLOBS = [(-4, 3, 2.5, 1), (6, 5, 1, 2), (2, -7, 1.5, 1.5), (-8, -3, 0.8, 2)]


def delayed(trajectory, delays):
    rows, columns, cross = delays
    return trajectory + ((trajectory[:, 1] - trajectory[:, 0]) @ [[rows, cross], [cross, columns]])[:, None]


def measure(trajectory, delays=DELAYS, coils=4, drift=0.0, sigma=0.001):
    """(coil, spoke, sample). With a drift, the signal fades and each direction has a phase of its own."""
    rng, points = np.random.default_rng(0), delayed(trajectory, delays)
    spectra = [
        height * width**2 * np.exp(-2j * np.pi * points @ place - 2 * (np.pi * width) ** 2 * (points**2).sum(axis=-1))
        for *place, width, height in BLOBS
    ]
    values = np.tensordot(1 + 0.4 * rng.normal(size=(coils, len(BLOBS), 2)) @ [1, 1j], spectra, 1)
    values *= np.exp(drift * (2j * trajectory[:, :1, 0] - np.linspace(0, 1, len(trajectory))[:, None]))
    return values + sigma * rng.normal(size=(*values.shape, 2)) @ [1, 1j]


def scan(trajectory, **options):
    values = measure(trajectory, **options)
    return Acquisition(FOURIER, SHAPE, values.reshape(len(values), -1).squeeze(), trajectory=trajectory)


def distance(image, expected):
    return np.linalg.norm(np.abs(image) - np.abs(expected)) / np.linalg.norm(expected)


@pytest.mark.parametrize("delays", [DELAYS, (-2.5, -2, 0)])
@pytest.mark.parametrize("coils", [1, 4])
@pytest.mark.parametrize("trajectory", [golden_angle(13, 64), radial(200, 32), golden_angle(21, 64)[:, 16:]])
def test_simulated_delays_are_found(trajectory, coils, delays):
    assert estimate_delays([scan(trajectory, coils=coils, delays=delays)]) == pytest.approx(delays, abs=0.02)


@pytest.mark.parametrize("coils", [1, 4])
def test_a_drifting_signal_does_not_bias_them(coils):
    found = estimate_delays([scan(golden_angle(144, 64), delays=(0.7, 0.5, 0), coils=coils, drift=0.3)])
    assert found == pytest.approx((0.7, 0.5, 0), abs=0.05)


@pytest.mark.parametrize("coils", [1, 4])
@pytest.mark.parametrize("options", [{"sigma": 0}, {"sigma": 1}, {"sigma": 1000}, {"drift": 0.3}])
@pytest.mark.parametrize("trajectory", [golden_angle(13, 64), radial(40, 32)])
def test_data_with_no_delay_are_left_alone(trajectory, options, coils):
    assert estimate_delays([scan(trajectory, delays=(0, 0, 0), coils=coils, **options)]) is None


def test_a_corrected_trajectory_is_left_alone():
    corrected = moved(scan(golden_angle(21, 64)), np.array(DELAYS))
    np.testing.assert_allclose(corrected.trajectory[:, 2:-2], delayed(golden_angle(21, 64), DELAYS)[:, 2:-2])
    assert estimate_delays([corrected]) is None


@pytest.mark.parametrize("trajectory", [spiral(12, 64), golden_angle(21, 64)[:, 32:], golden_angle(3, 64)])
def test_other_trajectories_are_left_alone(trajectory):
    assert estimate_delays([scan(trajectory)]) is None


def test_a_stack_with_turned_partitions_is_moved_in_its_planes():
    planes = golden_angle(39, 64)
    heights = np.repeat([-0.25, 0, 0.25], 13 * 64).reshape(39, 64, 1)
    values = measure(planes) * np.exp(9j * heights[..., 0])
    stack = Acquisition(FOURIER, (4, *SHAPE), values.reshape(4, -1), trajectory=np.dstack([heights, planes]))
    expected = np.dstack([heights, delayed(planes, DELAYS)])
    np.testing.assert_allclose(moved(stack, estimate_delays([stack])).trajectory[:, 2:-2], expected[:, 2:-2], atol=3e-4)


@pytest.mark.parametrize(
    ("axes", "joint"), [("spoke,sample", "auto"), ("partition,spoke,sample", "none"), ("echo,spoke,sample", "echo")]
)
def test_the_picture_is_corrected_with_a_note_unless_raw(array_file, axes, joint):
    pytest.importorskip("finufft")
    trajectory, delays = golden_angle(55, 48), (0.4, -0.3, 0.1)
    values = measure(trajectory, delays, coils=1, sigma=0)[0]
    path = array_file("k.npy", values if joint == "auto" else [values, 0.5 * values])

    def reconstruct(trajectory, **options):
        series = cs.read(path, trajectory=trajectory, axes=axes, shape=(48, 48))
        return series.reconstruct(method="linear", joint=joint, **options)

    expected = reconstruct(array_file("t.npy", delayed(trajectory, delays)))
    corrected, raw = reconstruct("golden-angle"), reconstruct("golden-angle", raw=True)
    assert distance(corrected.image, expected.image) < 0.02 * distance(raw.image, expected.image)
    assert sum("delays of 0.40 samples along the row axis and -0.30" in note for note in corrected.notes) == 1
    assert not any("delays" in note for note in (*expected.notes, *raw.notes))


def test_a_measured_scan_has_the_delays_that_bart_found(data, array_file):
    samples, stored = data / "radial-16coil/kMB1_top_SP69.cfl", data / "radial-16coil/trajectory.cfl"
    corrected = cs.read(samples, trajectory=stored, axes="sample,spoke,coil")[0]
    assert estimate_delays([corrected]) is None
    plain = corrected.trajectory - corrected.trajectory.mean(axis=1, keepdims=True)
    found = estimate_delays([cs.read(samples, trajectory=array_file("t.npy", plain), axes="sample,spoke,coil")[0]])
    assert found == pytest.approx((-0.652, -0.614, -0.001), abs=0.03)
