"""Damage is mended or named, and sound scans are left alone."""

from dataclasses import replace

import numpy as np
import pytest
from damage import findings, real_scans, simulated
from skimage import data, transform

import csimaging as cs
from csimaging.cli.app import main
from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.instrument import Scanner
from csimaging.instruments.mri.setup import ReadoutTiming
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft

N = 64
ROW, COLUMN = np.indices((N, N)) / (N / 2) - 1
SCENE = transform.resize(data.camera(), (N, N)) * (np.hypot(ROW, COLUMN / 0.9) < 0.8) * np.exp(0.6j * ROW + 1j)
LINES = np.repeat(((np.arange(N) % 2 == 0) | (abs(np.arange(N) - N // 2) < 10))[:, None], N, axis=1)
SPOKES = cs.trajectories.golden_angle(60, 2 * N)


def noise(shape, sigma=0.004, seed=0):
    return sigma * np.random.default_rng(seed).standard_normal((*shape, 2)) @ (1, 1j) / np.sqrt(2)


def images(coils):
    places = 1.6 * np.exp(2j * np.pi * (np.arange(coils) + 0.3) / coils)
    return SCENE / (COLUMN + 1j * ROW - places[:, None, None])


def kspace(coils):
    return centred_fft(images(coils)) + noise((coils, N, N))


def scan(coils, on_spokes):
    if on_spokes:
        y = cs.NonCartesian(SPOKES, (N, N)).forward_batch(images(coils))
        return Acquisition("fourier", (N, N), (y + noise(y.shape)).squeeze(), trajectory=SPOKES)
    return Acquisition("fourier", (N, N), kspace(coils)[:, LINES].squeeze(), mask=LINES)


def inspected(acquisition, **changes):
    return Scanner().inspected([replace(acquisition, **changes)], raw=False)[0]


EVERY_SCAN = pytest.mark.parametrize(("coils", "on_spokes"), [(1, False), (6, False), (1, True), (6, True)])


@EVERY_SCAN
def test_spikes_alone_are_left_out(coils, on_spokes):
    sound, places = scan(coils, on_spokes), [270, 271, 1290]
    y = sound.measurements.copy()
    y[..., places] += 0.2 * abs(y).max()
    found, (note,) = inspected(sound, measurements=y)
    np.testing.assert_array_equal(found.measurements, np.delete(y, places, -1))
    np.testing.assert_allclose(
        Scanner().operator(found).forward(SCENE), np.delete(Scanner().operator(sound).forward(SCENE), places), atol=1e-6
    )
    assert ("(2, 14), (2, 15), (10, 10)" if on_spokes else "(8, 14), (8, 15), (31, 10)") in note
    assert not found.warnings


@EVERY_SCAN
def test_an_offset_is_removed(coils, on_spokes):
    sound = scan(coils, on_spokes)
    offsets = 0.01 * abs(sound.measurements).max() * np.exp(1j * (4 + np.arange(coils)))[:, None]
    found, (note,) = inspected(sound, measurements=(sound.measurements + offsets).squeeze())
    assert "offset" in note
    assert abs(found.measurements - sound.measurements).max() < 0.03 * abs(offsets).max()


@EVERY_SCAN
def test_clipped_samples_are_left_out_with_a_warning(coils, on_spokes):
    sound = scan(coils, on_spokes)
    y, rail = sound.measurements, 0.1 * abs(sound.measurements).max()
    found, (note,) = inspected(sound, measurements=y.real.clip(-rail, rail) + 1j * y.imag.clip(-rail, rail))
    is_whole = np.atleast_2d(np.maximum(abs(y.real), abs(y.imag))).max(axis=0) < rail
    np.testing.assert_array_equal(found.measurements, y[..., is_whole])
    assert "clipped" in note
    assert "clipped" in found.warnings[0]


@EVERY_SCAN
def test_a_readout_of_zeros_is_left_out(coils, on_spokes):
    sound, lost = scan(coils, on_spokes), np.s_[3 * 2 * N : 4 * 2 * N]
    y = sound.measurements.copy()
    y[..., lost] = 0
    found, (note,) = inspected(sound, measurements=y)
    np.testing.assert_array_equal(found.measurements, np.delete(y, lost, -1))
    assert ("(3)" if on_spokes else "(12, 14)") in note
    if on_spokes:
        times = np.arange(y.shape[-1], dtype=float)
        found, _ = inspected(sound, measurements=y, setup=ReadoutTiming(1, times))
        np.testing.assert_array_equal(found.setup.sample_times, np.delete(times, lost))


@pytest.mark.parametrize("on_spokes", [False, True])
@pytest.mark.parametrize(("fault", "gain", "sigma"), [("dead", 0, 0), ("dead", 0, 0.004), ("loud", 1, 0.3)])
def test_a_bad_coil_is_left_out(on_spokes, fault, gain, sigma):
    sound = scan(6, on_spokes)
    y = sound.measurements.copy()
    y[2] = gain * y[2] + noise(y[2].shape, sigma, 1)
    found, (note,) = inspected(sound, measurements=y, maps=images(6))
    assert note.startswith(f"coil 2 is {fault}")
    np.testing.assert_array_equal(found.measurements, np.delete(y, 2, 0))
    np.testing.assert_array_equal(found.maps, np.delete(images(6), 2, 0))


def test_a_coil_with_a_higher_gain_is_sound():
    sound = scan(6, False)
    assert not findings(replace(sound, measurements=sound.measurements * np.array([1, 1, 10, 1, 1, 1])[:, None]))


def test_moved_lines_are_named_with_their_slice_and_the_prediction_is_not_trusted(tmp_path):
    stack = np.array([kspace(6)] * 2)
    stack[1, :, 27] *= np.exp(0.2j * (np.arange(N) - N // 2))
    np.save(tmp_path / "k.npy", stack * LINES)
    with pytest.warns(cs.ModelWarning, match=r"slice 1: rows of k-space \(27\) .* motion"):
        result = cs.read(tmp_path / "k.npy", axes="slice,coil,row,column").reconstruct(
            method="ds", prior="tv", sigma=0.05, lam=3, error_map=True, workers=1
        )
    assert [each["prediction_trusted"] for each in result.report()["pictures"]] == [True, False]


@pytest.mark.parametrize("coils", [1, 6])
def test_moved_spokes_are_named(coils):
    sound = scan(coils, True)
    y = sound.measurements.reshape(coils, 60, -1).copy()
    y[:, [7, 8]] *= np.exp(2j * np.pi * SPOKES[[7, 8]] @ (5, 4))
    assert "(7, 8)" in inspected(sound, measurements=y.reshape(coils, -1).squeeze())[0].warnings[0]


def test_a_spike_in_one_frame_of_a_joint_solve_is_named_and_raw_keeps_it(tmp_path):
    frames = np.array([kspace(1)[0] * np.roll(LINES, frame, 0) for frame in range(3)])
    np.save(tmp_path / "sound.npy", frames)
    frames[1, 9, 50] += abs(frames).max()
    np.save(tmp_path / "k.npy", frames)
    sound, damaged = (cs.read(tmp_path / name, axes="frame,row,column") for name in ("sound.npy", "k.npy"))
    options = {"method": "linear", "joint": "frame", "workers": 1}
    result, raw = damaged.reconstruct(**options), damaged.reconstruct(raw=True, **options)
    assert abs(result.image - sound.reconstruct(**options).image).max() < 1e-3
    assert any(note.startswith("frame 1: samples that hold a spike") and "(9, 50)" in note for note in result.notes)
    np.testing.assert_allclose(raw.image, centred_ifft(frames), atol=1e-6)
    assert not any("spike" in note for note in raw.notes)


def test_a_spike_in_a_volume_is_mended_before_the_transform_spreads_it(tmp_path):
    profile = np.exp(-((np.arange(24) - 12) ** 2) / 20)
    full = centred_fft(profile[:, None, None] * SCENE, axes=(0, 1, 2)) + noise((24, N, N))
    damaged = full * LINES
    damaged[5, 20, 50] += abs(full).max()
    np.save(tmp_path / "k.npy", damaged)
    series = cs.read(tmp_path / "k.npy", axes="partition,row,column")
    result = series.reconstruct(method="linear", workers=1)
    assert abs(result.image - centred_ifft(full * LINES, axes=(0, 1, 2))).max() < 1e-3
    assert any("spike (1)" in note for note in result.notes)
    raw = series.reconstruct(method="linear", raw=True, workers=1)
    np.testing.assert_allclose(raw.image, centred_ifft(damaged, axes=(0, 1, 2)), atol=1e-5)


@pytest.mark.parametrize("size", [0.3, 5])
def test_a_spike_in_a_scanners_oversampled_readout(data, tmp_path, size):
    h5py = pytest.importorskip("h5py")
    sound, damaged = data / "ismrmrd-r3/meas_MID00349_FID09273_SNR_R3.h5", tmp_path / "spiked.h5"
    damaged.write_bytes(sound.read_bytes())
    with h5py.File(damaged, "r+") as file:
        records = file["dataset/data"]
        record, peak = records[6], max(abs(each).max() for each in records["data"])
        record["data"].reshape(14, -1, 2)[:, 301, 0] += size * peak
        records[6] = record
    before, after = cs.read(sound)[0], cs.read(damaged)[0]
    assert "spike (1)" in after.repairs[0]
    assert np.linalg.norm(after.measurements - before.measurements) < 1e-3 * np.linalg.norm(before.measurements)
    assert np.linalg.norm(after.uncorrected - before.measurements) > 0.05 * np.linalg.norm(before.measurements)


def test_sound_simulations_are_all_but_never_touched():
    assert sum(bool(findings(simulated(seed))) for seed in range(10_000, 10_300)) <= 6


def test_of_the_real_scans_only_that_with_spikes_is_touched(data):
    pytest.importorskip("twixtools")
    touched = {name.split()[0] for name, each in real_scans(data) if findings(each)}
    assert touched == {"pulseq-readouts/02_GRE_3echoes.dat"}


@pytest.mark.parametrize("command", ["info", "reconstruct -o out.npy"])
def test_a_value_that_is_not_finite_is_found_before_any_solve(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Scanner, "reconstruct", lambda *_, **__: pytest.fail("a picture was solved"))
    stack = np.array([kspace(1)[0]] * 5)
    stack[4, 3, 3] = np.inf
    np.save("k.npy", stack)
    assert main([*command.split(), "k.npy", "--axes", "slice,row,column"]) == 2
    assert "NaN or infinite, in slice 4" in capsys.readouterr().err


def test_the_share_sampled_is_that_of_the_whole_scan(tmp_path, capsys):
    np.save(tmp_path / "k.npy", kspace(1) * np.array([np.ones((N, N)), *[np.arange(N)[:, None] % 4 == 0 * LINES] * 2]))
    assert main(["info", str(tmp_path / "k.npy"), "--axes", "frame,row,column"]) == 0
    assert "50.0%, 2,048 measurements" in capsys.readouterr().out
