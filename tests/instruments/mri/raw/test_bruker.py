import sys
from itertools import product

import numpy as np
import pytest

import csimaging as cs
from csimaging.errors import InputError

pytest.importorskip("brukerapi")

FOV = (48.0, 40.0, 12.0)


def write_parameters(path, parameters):
    text = "##TITLE=Parameter List\n##JCAMPDX=4.24\n"
    for name, value in parameters.items():
        if value is not None:
            size = f"( {', '.join(map(str, np.shape(value)))} )\n" if np.ndim(value) else ""
            text += f"##${name}={size}{' '.join(map(str, np.ravel(value)))}\n"
    path.write_text(text + "##END=\n")


def write_scan(folder, kspace, *, lines=None, train=1, slices=None, skipped=0, job=False, acqp=(), method=()):
    """Store k-space of (repetition, slice, echo, coil, partition, line, sample) in the order of a scanner's loops."""
    repetitions, count, echoes, coils, depth, height, width = kspace.shape
    lines = list(range(height)) if lines is None else lines
    objects = [number * echoes + echo for number in slices or range(count) for echo in range(echoes)]
    dimensions, samples, blocks = 2 + (depth > 1), width - skipped, []
    for repetition, partition, first, number in product(
        range(repetitions), range(depth), range(0, len(lines), train), objects
    ):
        for line in lines[first : first + train]:
            readout = kspace[repetition, number // echoes, number % echoes, :, partition, line, skipped:]
            stored = np.stack([readout.real, readout.imag], axis=-1).astype("<f4").tobytes()
            blocks.append(stored + bytes(0 if job else -len(stored) % 1024))
    (folder / ("rawdata.job0" if job else "fid")).write_bytes(b"".join(blocks))
    acquisition = {
        **{"ACQ_sw_version": "<PV 6.0.1>", "ACQ_dim": dimensions, "ACQ_dim_desc": ["Spatial"] * dimensions},
        **{"ACQ_size": [2 * samples, len(lines), depth][:dimensions], "ACQ_phase_factor": train},
        **{"NI": len(objects), "NR": repetitions, "NSLICES": count, "ACQ_n_echo_images": echoes},
        **{"ACQ_obj_order": objects, "BYTORDA": "little", "GO_raw_data_format": "GO_32BIT_FLOAT"},
        **{"GO_block_size": "Standard_KBlock_Format", "ACQ_fov": [each / 10 for each in FOV[:dimensions]]},
        **{"ACQ_grad_matrix": [np.eye(3)] * count, "ACQ_slice_offset": 2.0 * np.arange(count)},
        "ACQ_jobs": [f"({2 * samples}, 1, 0, {len(blocks)}, 101, 50000, {len(blocks)}, 1, <job0>)"] if job else None,
    }
    plan = {
        **{"Method": "<Bruker:RARE>", "PVM_Matrix": [width, height, depth][:dimensions], "PVM_Fov": FOV[:dimensions]},
        **{"PVM_EncMatrix": [samples, len(lines), depth][:dimensions], "PVM_EncNReceivers": coils},
        **{"PVM_EncSteps1": np.array(lines) - height // 2, "PVM_EncSteps2": np.arange(depth) - depth // 2},
        **{"PVM_SliceThick": 1.5, "PVM_SPackArrNSlices": [count]},
    }
    write_parameters(folder / "acqp", acquisition | dict(acqp))
    write_parameters(folder / "method", plan | dict(method))
    return folder


@pytest.fixture
def kspace(mri):
    """Makes the k-space of two coils, from the lengths of the other axes."""

    def make(repetitions=1, slices=1, echoes=1, depth=1):
        images = np.moveaxis(mri.scene(repetitions, slices, echoes, depth, 20, 24), 0, 3)
        return mri.fft(images, axes=(-3, -2, -1))

    return make


@pytest.mark.parametrize("job", [False, True])
def test_echo_trains_of_interleaved_slices_are_put_in_order(tmp_path, mri, kspace, job):
    full, lines = kspace(2, 4, 3), [shot + 5 * echo for shot in range(5) for echo in (2, 1, 3, 0)]
    series = cs.read(write_scan(tmp_path, full, lines=lines, train=4, slices=[2, 0, 3, 1], job=job))
    assert series.axes == {"repetition": 2, "echo": 3, "slice": 4}
    assert series.voxel_size == pytest.approx((2, 2, 2))
    assert not series.notes
    for repetition, echo, number in np.ndindex(2, 3, 4):
        found = mri.grid(series[repetition, echo, number])
        np.testing.assert_allclose(found, full[repetition, number, echo, :, 0], atol=1e-4)


def test_acceleration_and_partial_fourier_leave_their_gaps(tmp_path, mri, kspace):
    full, lines = kspace(), [4, 6, 8, 9, 10, 11, 12, 14, 16, 18]
    series = cs.read(write_scan(tmp_path, full, lines=lines, skipped=6) / "fid")
    mask = np.zeros((20, 24), bool)
    mask[lines, 6:] = True
    assert not series.notes
    np.testing.assert_allclose(mri.grid(series[0]), full[0, 0, 0, :, 0] * mask, atol=1e-4)


def test_the_frames_of_a_film_may_loop_outside_the_slices(tmp_path, mri, kspace):
    full = kspace(1, 2, 3)
    stored = full.swapaxes(1, 2).reshape(full.shape)
    acqp = {"ACQ_n_echo_images": 1, "ACQ_n_movie_frames": 3, "ACQ_obj_order": [0, 3, 1, 4, 2, 5]}
    series = cs.read(write_scan(tmp_path, stored, acqp=acqp))
    assert series.axes == {"phase": 3, "slice": 2}
    np.testing.assert_allclose(mri.grid(series[2, 0]), full[0, 0, 2, :, 0], atol=1e-4)


def test_every_second_echo_of_a_bipolar_volume_is_turned_back(tmp_path, mri, kspace):
    full = kspace(echoes=2, depth=6)
    stored = full.copy()
    stored[:, :, 1] = full[:, :, 1, ..., ::-1]
    series = cs.read(write_scan(tmp_path, stored, method={"Method": "MGE", "EchoAcqMode": "allEchoes"}))
    assert series.axes == {"echo": 2, "slice": 24}
    images = mri.fft(full, axes=(-3, -2, -1), inverse=True)
    for echo in range(2):
        np.testing.assert_allclose(mri.images(series[echo, 5]), images[0, 0, echo, ..., 5].swapaxes(1, 2), atol=1e-4)


def test_oversampling_is_cut_off_and_interpolation_is_left_out(tmp_path, mri, kspace):
    full = kspace()
    method = {"PVM_AntiAlias": [2, 1], "PVM_Matrix": [12, 40], "PVM_EncZf": [1, 2], "PVM_Fov": [24, 40]}
    series = cs.read(write_scan(tmp_path, full, method=method))
    assert series.voxel_size == pytest.approx((1.5, 2, 2))
    np.testing.assert_allclose(mri.images(series[0]), mri.fft(full, inverse=True)[0, 0, 0, :, 0, :, 6:18], atol=1e-4)


@pytest.mark.parametrize("depth", [1, 6])
def test_a_point_keeps_its_place_in_an_oblique_scan_off_the_isocentre(tmp_path, mri, depth):
    gradients = np.array([[0, 0.6, 0.8], [0, 0.8, -0.6], [-1, 0, 0]])
    offsets = np.array([3.0, 14.0, 5.0])
    point = offsets + np.array([4, 10, 2 * (depth > 1)])
    # Only the readout's offset is applied while scanning. Partitions are encoded against the slice's gradient.
    cycles = (point - [offsets[0], 0, 0]) / FOV * [1, 1, -1]
    partition, line, sample = np.ogrid[-(depth // 2) : depth - depth // 2, -10:10, -12:12]
    full = np.exp(2j * np.pi * (sample * cycles[0] + line * cycles[1] + partition * cycles[2]))
    acqp = {"ACQ_grad_matrix": [gradients], "ACQ_slice_sepn": [0]}
    acqp |= {f"ACQ_{name}_offset": [each] for name, each in zip(("read", "phase1", "slice"), offsets, strict=True)}
    full *= np.exp(-(sample**2 + line**2 + partition**2) / 50)
    result = cs.read(write_scan(tmp_path, full[None, None, None, None], acqp=acqp)).reconstruct(method="linear")
    for found in mri.brightest(result, tmp_path):
        np.testing.assert_allclose(found, point @ gradients * [-1, -1, 1], atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"method": {"Method": "<Bruker:EPI>"}}, "the method Bruker:EPI are not supported"),
        ({"method": {"Method": "<User:fast>", "PVM_IsEpiScan": "Yes"}}, "User:fast.*no plain Cartesian order"),
        ({"method": {"Method": "<User:fast>", "NPro": 20}}, "no plain Cartesian order"),
        ({"method": {"Method": "<User:fast>"}, "acqp": {"ACQ_spatial_phase_1": np.cos(range(20))}}, "no plain"),
        ({"method": {"PVM_EncGenSteps1": np.arange(10, -10, -1)}}, "an order of encoding of their own"),
        ({"method": {"AngioMode": "Yes"}}, "AngioMode"),
        ({"method": {"PVM_EncMatrix": [22, 20]}}, r"size \[48, 20\], but method implies \[44, 20\]"),
        ({"method": {"PVM_EncSteps1": [0, 1]}}, "PVM_EncSteps1 has 2 values, where the scan needs 20"),
        ({"method": {"PVM_SPackArrNSlices": [3]}}, "acqp has 2 slices, but method has 3"),
        ({"method": {"PVM_Fov": None}}, "PVM_Fov is missing"),
        ({"acqp": {"NR": 2}}, "fid has 40,960 bytes, but its 80 readouts take 81,920"),
        ({"acqp": {"ACQ_obj_order": [0, 0]}}, "does not list each object once"),
        ({"acqp": {"ACQ_n_echo_images": 2}}, "2 objects for 2 slices, 2 echoes"),
        ({"acqp": {"BYTORDA": None}}, "no known type and byte order"),
        ({"method": {"PVM_EncNReceivers": 1}}, "more receivers"),
    ],
)
def test_a_scan_that_would_be_misread_is_refused(tmp_path, kspace, changes, cause):
    with pytest.raises(InputError, match=cause):
        cs.read(write_scan(tmp_path, kspace(slices=2), **changes))


@pytest.mark.parametrize("name", ["fid", "acqp", "method"])
def test_a_short_or_missing_file_is_named(tmp_path, kspace, name):
    path = write_scan(tmp_path, kspace()) / name
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=rf"truncated or mismatched Bruker scan \({name} has"):
        cs.read(tmp_path)
    path.unlink()
    with pytest.raises(InputError, match=f"needs its {name} file"):
        cs.read(tmp_path)


def test_a_study_points_to_its_scans(tmp_path, kspace):
    (tmp_path / "7").mkdir()
    write_scan(tmp_path / "7", kspace())
    with pytest.raises(InputError, match=r"is a Bruker study.*7$"):
        cs.read(tmp_path)


def test_every_file_counts_as_an_input(tmp_path, kspace):
    assert [path.name for path in cs.read(write_scan(tmp_path, kspace())).inputs] == ["fid", "acqp", "method"]


def test_a_missing_library_gives_its_install_command(tmp_path, kspace, monkeypatch):
    monkeypatch.setitem(sys.modules, "brukerapi.dataset", None)
    with pytest.raises(InputError, match=r'pip install "\.\[mri\]"'):
        cs.read(write_scan(tmp_path, kspace()))


def test_a_measured_localiser_gives_three_views_that_agree_where_they_cross(data, mri):
    stored = np.fromfile(data / "bruker-flash/fid", "<i4").reshape(128, 3, 128, 2)[:, [0, 2, 1], :96] @ [1, 1j]
    expected = np.abs(mri.fft(np.pad(stored.swapaxes(0, 1), [(0, 0), (0, 0), (32, 0)]), inverse=True))
    series = cs.read(data / "bruker-flash")
    found = np.abs(series.reconstruct(method="linear").image)
    np.testing.assert_allclose(found, expected, atol=1e-4 * expected.max())

    def profile(view, direction):
        points = np.column_stack([np.outer(np.linspace(-24, 24, 97), direction), np.ones(97)])
        _, rows, columns, _ = np.rint(np.linalg.solve(series.placements[view], points.T)).astype(int)
        return found[view, rows, columns]

    for first, second in ((0, 1), (0, 2), (1, 2)):
        shared = np.cross(series.placements[first][:3, 0], series.placements[second][:3, 0])
        assert np.corrcoef(profile(first, shared), profile(second, shared))[0, 1] > 0.9


@pytest.mark.parametrize(("version", "train"), [("<PV-360.3.6>", 4), ("<PV 6.0.1>", 1)])
def test_only_paravision_360_has_its_echo_train_in_the_rare_factor(tmp_path, mri, kspace, version, train):
    full = kspace(slices=3)
    acqp = {"ACQ_sw_version": version, "ACQ_phase_factor": 1, "ACQ_rare_factor": 4}
    series = cs.read(write_scan(tmp_path, full, train=train, job=True, acqp=acqp))
    np.testing.assert_allclose([mri.grid(each) for each in series], full[0, :, 0, :, 0], atol=1e-4)


def test_a_measured_rare_scan_looks_like_paravisions_own_picture(data):
    series, theirs = cs.read(data / "bruker-rare"), np.load(data / "bruker-rare/scanner.npy")
    ours = np.abs(series.reconstruct(method="linear", workers=1).image)
    assert not series.notes and ours.shape == (18, 100, 160)
    turned = [np.rot90(each, turns, (1, 2)) for each in (ours, ours.swapaxes(1, 2)) for turns in range(4)]
    assert max(np.corrcoef(each.ravel(), theirs.ravel())[0, 1] for each in turned if each.shape == theirs.shape) > 0.95


def test_a_measured_scan_that_is_misread_is_doubted(tmp_path, data):
    for name in ("acqp", "method", "rawdata.job0"):
        stored = (data / "bruker-rare" / name).read_bytes()
        (tmp_path / name).write_bytes(stored.replace(b"ACQ_rare_factor=16", b"ACQ_rare_factor=1"))
    assert "another order" in cs.read(tmp_path)[0].warnings[0]


def test_a_labs_own_method_is_read_with_a_note(tmp_path, mri, kspace):
    full, acqp = kspace(), {"ACQ_spatial_phase_1": np.arange(-10, 10) / 10, "PULPROG": "<ourFLASH.ppg>"}
    series = cs.read(write_scan(tmp_path, full, acqp=acqp, method={"Method": "<User:ourFLASH>"}))
    np.testing.assert_allclose(mri.grid(series[0]), full[0, 0, 0, :, 0], atol=1e-4)
    assert "User:ourFLASH" in series.notes[0] and not series[0].warnings


def test_lines_keep_their_stated_places_and_a_peak_elsewhere_is_doubted(tmp_path, mri, kspace):
    full = np.roll(kspace(), 7, axis=-2)
    (picture,) = cs.read(write_scan(tmp_path, full))
    np.testing.assert_allclose(mri.grid(picture), full[0, 0, 0, :, 0], atol=1e-4)
    assert "7 lines from" in picture.warnings[0]


def test_echo_times_and_the_dwell_time_are_kept(tmp_path, kspace):
    folder = write_scan(tmp_path, kspace(1, 2, 3), acqp={"ACQ_echo_time": [8, 16, 24]}, method={"PVM_EffSWh": 50000})
    series = cs.read(folder)
    assert (series.coordinates["echo"].values.tolist(), series[0].setup.dwell) == ([8, 16, 24], 20)
