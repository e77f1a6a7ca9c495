import shutil
import subprocess
import tracemalloc

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from csimaging import phantoms
from csimaging.cli.app import main
from csimaging.errors import InputError, ModelWarning
from csimaging.io.scanners.registry import format_of
from csimaging.io.source import Source

ismrmrd = pytest.importorskip("ismrmrd")


def space(name, matrix):
    sizes = "".join(f"<{axis}>{length}</{axis}>" for axis, length in zip("xyz", matrix, strict=True))
    extents = "".join(f"<{axis}>{n * mm}</{axis}>" for axis, n, mm in zip("xyz", matrix, (1, 2, 3), strict=True))
    return f"<{name}><matrixSize>{sizes}</matrixSize><fieldOfView_mm>{extents}</fieldOfView_mm></{name}>"


def readout(samples, line=0, flags=(), trajectory=None, **fields):
    acquisition = ismrmrd.Acquisition.from_array(np.ascontiguousarray(samples, np.complex64), trajectory)
    acquisition.center_sample = samples.shape[1] // 2
    acquisition.idx.kspace_encode_step_1 = line
    for flag in flags:
        acquisition.set_flag(getattr(ismrmrd, f"ACQ_IS_{flag}"))
    for name, value in fields.items():
        setattr(acquisition.idx if hasattr(acquisition.idx, name) else acquisition, name, value)
    return acquisition


def lines(kspace, numbers=None, **fields):
    return [readout(kspace[:, line], line, **fields) for line in numbers or range(kspace.shape[1])]


@pytest.fixture
def write(tmp_path):
    def write(readouts, encoded=(24, 16, 1), shown=None, centre=None, trajectory="cartesian", vendor=""):
        centre = encoded[1] // 2 if centre is None else centre
        header = (
            '<ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD"><subjectInformation><patientName>PRIVATE'
            "</patientName><patientBirthdate>PRIVATE</patientBirthdate></subjectInformation><unknown/>"
            f"<acquisitionSystemInformation><systemVendor>{vendor}</systemVendor></acquisitionSystemInformation><encoding>"
            f"{space('encodedSpace', encoded)}{space('reconSpace', shown or encoded)}<encodingLimits>"
            f"<kspace_encoding_step_1><center>{centre}</center></kspace_encoding_step_1></encodingLimits>"
            f"<trajectory>{trajectory}</trajectory></encoding></ismrmrdHeader>"
        )
        path = tmp_path / f"scan{len(list(tmp_path.iterdir()))}.h5"
        with ismrmrd.Dataset(str(path)) as dataset:
            dataset.write_xml_header(header)
            for one in readouts:
                dataset.append_acquisition(one)
        return path

    return write


def test_oversampling_is_removed_along_the_readout_and_cropped_along_the_lines(mri, write):
    scene = mri.scene(16, 24)
    series = mri.read(write(lines(mri.fft(mri.widen(scene))), (48, 16, 1), (24, 12, 1)))
    (picture,) = series
    assert_allclose(mri.images(picture), scene, atol=1e-5)
    assert (picture.crop, series.voxel_size, series.notes) == ((12, 24), (3, 2, 1), ())


def test_partial_fourier_and_asymmetric_echo_leave_the_rest_out_of_the_mask(mri, write):
    kspace = mri.fft(mri.widen(mri.scene(16, 24)))
    readouts = [readout(kspace[:, line, 12:], line - 4, center_sample=12) for line in range(4, 16)]
    series = mri.read(write(readouts, (48, 16, 1), (24, 16, 1), centre=4))
    (picture,) = series
    assert picture.mask[4:, 12:].all() and picture.mask.sum() == 12 * 36
    assert_allclose(picture.measurements, kspace[:, picture.mask], atol=1e-5)
    assert (picture.crop, series.notes) == ((16, 24), ())


def test_a_header_may_count_only_the_acquired_part_of_an_echo(mri, write):
    kspace = mri.fft(mri.scene(16, 48))
    series = mri.read(write(lines(kspace[..., 12:], center_sample=12), (36, 16, 1), (36, 12, 1)))
    (picture,) = series
    assert (picture.shape, picture.crop, series.notes) == ((16, 48), (12, 48), ())


@pytest.mark.parametrize("centre", [6, 17], ids=["counted-forwards", "counted-as-stored"])
def test_a_reflected_asymmetric_echo_matches_the_forward_one(mri, write, centre):
    kspace = mri.fft(mri.scene(16, 36))[..., 12:]
    readouts = lines(kspace, center_sample=6)
    readouts += lines(kspace[..., ::-1], flags=["REVERSE"], center_sample=centre, contrast=1)
    forward, reflected = mri.read(write(readouts, (36, 16, 1)))
    assert_allclose(mri.grid(forward)[..., 12:], kspace, atol=1e-5)
    assert_allclose(mri.grid(reflected), mri.grid(forward))


def test_discarded_samples_and_readouts_that_are_not_of_the_picture_are_skipped(mri, write):
    kspace = mri.fft(mri.scene(16, 24))
    padded = np.pad(kspace, [(0, 0), (0, 0), (3, 2)], constant_values=1e6)
    kinds = ["NAVIGATION_DATA", "PHASECORR_DATA", "DUMMYSCAN_DATA", "RTFEEDBACK_DATA"]
    readouts = [readout(padded[:, 0], 8, [kind]) for kind in kinds]
    (picture,) = mri.read(write(readouts + lines(padded, discard_pre=3, discard_post=2, center_sample=15)))
    assert_allclose(mri.grid(picture), kspace, atol=1e-5)


def test_averages_are_weighted_by_their_count(mri, write):
    kspace = mri.fft(mri.scene(16, 24))
    (picture,) = mri.read(write(lines(kspace) + lines(3 * kspace, [7, 8], average=1)))
    kspace[:, 7:9] *= 2
    assert_allclose(mri.grid(picture), kspace, atol=1e-4)


def test_the_noise_covariance_is_that_of_the_measurements(mri, write):
    rng = np.random.default_rng(1)
    mixing = np.array([[1, 0], [0.6j, 1.5]])

    def noise(level):
        return level * mixing @ (rng.normal(size=(2, 256, 2)) @ np.array([1, 1j]))

    scene = 50 * mri.scene(32, 128)
    kspace = mri.fft(mri.widen(scene))
    readouts = [readout(noise(0.5), flags=["NOISE_MEASUREMENT"], sample_time_us=8) for _ in range(32)]
    for average in range(2):
        readouts += [readout(kspace[:, n] + noise(1), n, average=average, sample_time_us=2) for n in range(32)]
    (picture,) = mri.read(write(readouts, (256, 32, 1), (128, 32, 1)))
    errors = (mri.grid(picture) - mri.fft(scene)).reshape(2, -1)
    assert_allclose(picture.noise_covariance, errors @ errors.conj().T / errors.shape[1], rtol=0.08, atol=0.05)


def test_integrated_calibration_is_measured_and_lent_to_later_repetitions(mri, write):
    kspace = mri.fft(mri.scene(16, 24))
    readouts = lines(kspace, range(0, 16, 2)) + lines(kspace, [7, 9], flags=["PARALLEL_CALIBRATION"])
    for one in readouts[3:6]:
        one.set_flag(ismrmrd.ACQ_IS_PARALLEL_CALIBRATION_AND_IMAGING)
    first, second = mri.read(write(readouts + lines(kspace, range(0, 16, 2), repetition=1)))
    assert first.mask[6:11].all() and first.calibration is None and not second.mask[7].any()
    assert_allclose(second.calibration[:, 6:11], kspace[:, 6:11], atol=1e-5)


def test_a_separate_reference_with_its_own_origin_stays_out_of_the_measurements(mri, write):
    kspace, other = mri.fft(mri.scene(32, 24)), mri.fft(mri.scene(32, 24, seed=1))[:, 12:20, 6:18]
    readouts = lines(other, flags=["PARALLEL_CALIBRATION"]) + lines(kspace, range(0, 32, 2))
    (picture,) = mri.read(write(readouts, (24, 32, 1)))
    assert_allclose(picture.measurements, kspace[:, ::2].reshape(2, -1), atol=1e-5)
    assert_allclose(picture.calibration, np.pad(other, [(0, 0), (12, 12), (6, 6)]), atol=1e-5)


@pytest.mark.parametrize(("counter", "axis"), [("contrast", "echo"), *((n, n) for n in ("repetition", "set", "phase"))])
def test_frames_stay_apart_and_slices_are_in_spatial_order(mri, write, counter, axis):
    kspace = mri.fft(mri.scene(16, 24))
    readouts = []
    for frame in range(2):
        for number, height in enumerate([0, 2, 1]):
            place = {"slice": number, "position": (0, 0, 5 * height), "slice_dir": (0, 0, 1), counter: frame}
            readouts += lines((1 + height + 10 * frame) * kspace, **place)
    series = mri.read(write(readouts))
    assert series.axes == {axis: 2, "slice": 3} and series.voxel_size == (5, 2, 1)
    assert_allclose([abs(mri.grid(one)).max() / abs(kspace).max() for one in series], [1, 2, 3, 11, 12, 13], 1e-5)


def test_counters_that_move_together_share_an_axis(mri, write):
    kspace = mri.fft(mri.scene(16, 24))
    assert mri.read(write(lines(kspace) + lines(kspace, set=1, contrast=1))).axes == {"image": 2}


def test_a_volume_is_cut_across_the_readout(mri, write):
    scene = mri.scene(8, 6, 10)
    kspace = mri.fft(mri.widen(scene), axes=(1, 2, 3))
    readouts = [one for z in range(6) for one in lines(kspace[:, :, z], kspace_encode_step_2=z)]
    series = mri.read(write(readouts, (20, 8, 6), (10, 8, 4)))
    assert (series.axes, series.voxel_size, series.load((0,)).crop) == ({"slice": 10}, (1, 2, 3), (8, 4))
    assert_allclose(np.stack([mri.images(one) for one in series], axis=-1), scene, atol=1e-5)


@pytest.mark.parametrize(("matrix", "centre"), [(256, 128), (8, 4), (64, 0), (0, 0)])
@pytest.mark.parametrize("shape", [(32, 24), (31, 25)])
def test_the_data_overrule_a_wrong_header(mri, write, matrix, centre, shape):
    scene = mri.scene(*shape)
    readouts = lines(mri.fft(scene), center_sample=0)
    series = mri.read(write(readouts, (2 * matrix, matrix, 1), (matrix, matrix, 1), centre))
    (picture,) = series
    assert_allclose(mri.images(picture), scene, atol=1e-5)
    assert picture.crop is None and series.voxel_size is None and "do not match the data" in series.notes[0]


def test_unnumbered_lines_are_taken_in_order_but_spokes_are_refused(mri, write):
    kspace = mri.fft(mri.scene(16, 24))
    (picture,) = mri.read(write([readout(kspace[:, line]) for line in range(16)]))
    assert_allclose(mri.grid(picture), kspace, atol=1e-5)
    with pytest.raises(InputError, match="no line numbers"):
        mri.read(write([readout(kspace[:, 8]) for _ in range(16)]))


def test_numbered_spokes_under_a_cartesian_header_get_a_note(mri, write):
    spoke = mri.fft(mri.scene(16, 24))[:, 8]
    assert "radial or spiral" in mri.read(write([readout(spoke, line) for line in range(16)])).notes[0]


@pytest.mark.parametrize(
    "scale", [1, 24, 48, *(unit * np.array([1, 0.5, 1]) for unit in (1, 10, 1000, 2 * np.pi, 2000 * np.pi))]
)
def test_a_stored_trajectory_is_in_the_order_of_the_pictures_axes(mri, write, scale):
    angles, radii = np.arange(9) * np.pi / 9, np.arange(-24, 24) / 48
    kx, ky = np.outer(np.cos(angles), radii), np.outer(np.sin(angles), radii)
    samples = mri.scene(9, 48)
    stored = (scale * np.stack([kx, ky, abs(kx)], axis=-1)).astype(np.float32)
    readouts = [readout(samples[:, n], n, trajectory=stored[n]) for n in range(9)]
    (picture,) = mri.read(write(readouts, (48, 9, 1), (24, 24, 1), trajectory="radial"))
    assert_allclose(picture.trajectory, np.stack([ky, kx], axis=-1), atol=1e-6)
    assert_allclose(picture.measurements, samples.reshape(2, -1), atol=1e-5)
    assert (picture.shape, picture.crop) == ((48, 48), (24, 24))


def test_unsupported_and_damaged_files_are_refused_with_the_cause(mri, write):
    kspace = mri.fft(mri.scene(16, 24))
    truncated = write(lines(kspace))
    truncated.write_bytes(truncated.read_bytes()[:-2000])
    assert format_of(Source(truncated)) == "ISMRMRD"
    for path, cause in [
        (write(lines(kspace), trajectory="epi"), "EPI"),
        (write(lines(kspace), trajectory="spiral"), "spiral scan that stores no trajectory"),
        (write(lines(kspace, flags=["NOISE_MEASUREMENT"])), "only noise"),
        (write([]), "no readouts"),
        (write(lines(kspace * np.nan)), "NaN"),
        (write(lines(kspace * 0)), "zero"),
        (truncated, "truncated"),
    ]:
        with pytest.raises(InputError, match=cause) as caught:
            list(mri.read(path))
        assert str(path) in str(caught.value) and "PRIVATE" not in str(caught.value)


def test_memory_does_not_grow_with_the_slices(mri, write):
    kspace = mri.fft(mri.scene(64, 1024))
    peaks = []
    for count in (2, 6):
        path = write([one for n in range(count) for one in lines(kspace, slice=n)], (1024, 64, 1))
        tracemalloc.start()
        assert sum(1 for _ in mri.read(path)) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.15 * peaks[0]


@pytest.mark.parametrize(("options", "count"), [("", 1), ("-r 2 -k", 2), ("-a 2 -w 8 -C", 2), ("-O 1 -a 4 -r 2", 8)])
def test_the_ismrmrd_generators_files_give_its_coil_images(mri, tmp_path, options, count):
    tool = shutil.which("ismrmrd_generate_cartesian_shepp_logan") or pytest.skip("needs ismrmrd-tools")
    path = tmp_path / "phantom.h5"
    subprocess.run([tool, *f"-m 64 -c 3 -n 0.001 {options}".split(), "-o", path], check=True, capture_output=True)
    with h5py.File(path) as file:
        stored = file["dataset/coil_images"][0]
    truth = stored["real"] + 1j * stored["imag"]
    series = mri.read(path)
    assert len(series) == count
    for picture in series:
        start = (truth.shape[-1] - picture.shape[1]) // 2
        expected = mri.fft(truth[..., start : start + picture.shape[1]])[:, picture.mask]
        level = np.sqrt(np.mean(abs(picture.measurements - expected) ** 2))
        assert level == pytest.approx(0.001 * np.sqrt(2), rel=0.1)
        if "-C" in options:
            assert np.sqrt(picture.noise_covariance.diagonal().real.mean()) == pytest.approx(level, rel=0.15)


def test_a_scanners_accelerated_file(mri, data):
    path = next((data / "ismrmrd-r3").glob("*.h5"))
    series = mri.read(path)
    (picture,) = series
    assert (picture.shape, picture.coils, picture.crop, series.notes) == ((144, 192), 14, None, ())
    assert np.flatnonzero(picture.mask[:, 0]).tolist() == sorted({*range(18, 124, 3), *range(48, 96)})
    with ismrmrd.Dataset(str(path), mode="r") as dataset:
        first_line = mri.fft(dataset.read_acquisition(1).data, axes=(1,), inverse=True)[:, 96:288]
    assert_allclose(mri.fft(mri.grid(picture)[:, 18], axes=(1,), inverse=True), first_line, atol=1e-9)
    # The picture's left and right margins hold only noise.
    level = np.mean(abs(mri.fft(mri.grid(picture)[:, picture.mask[:, 0]], (2,), inverse=True)[..., [0, 1, -1]]) ** 2)
    assert picture.noise_covariance.diagonal().real.mean() == pytest.approx(level, rel=0.15)


READ, PHASE, NORMAL = AXES = Rotation.from_euler("xyz", [20, -35, 110], degrees=True).as_matrix()
CENTRE = np.array([11.0, -23.0, 40.0])


def oblique(position, **fields):
    vectors = {"position": position, "read_dir": READ, "phase_dir": PHASE, "slice_dir": NORMAL}
    return {name: tuple(vector) for name, vector in vectors.items()} | fields


def marker(offset, matrix, sign=1):
    """(coil, partition, line, sample) k-space of a blob at this offset from the centre, in voxels of 1 x 2 x 3 mm."""
    k = np.meshgrid(*((np.arange(n) - n // 2) / n for n in matrix[::-1]), indexing="ij")[::-1]
    steps = AXES @ offset / [1, 2, 3]
    return np.exp(sum(-2j * np.pi * sign * f * step - 8 * f**2 for f, step in zip(k, steps, strict=True)))[None]


def stack(heights, marked, sign=1):
    """Slices at these heights, the brightest at ``marked``, and the marker's place."""
    offset, readouts = 5 * READ - 6 * PHASE, []
    for number, height in enumerate(heights):
        kspace = marker(offset, (48, 16, 1), sign)[:, 0] * (1 + (height == marked))
        readouts += lines(kspace, **oblique(CENTRE + height * NORMAL, slice=number))
    return readouts, CENTRE + marked * NORMAL + offset


@pytest.mark.parametrize(("vendor", "sign"), [("", 1), ("SIEMENS", -1)])
@pytest.mark.parametrize("heights", [[0, 10, 5, 15], [15, 10, 5, 0]], ids=["interleaved", "descending"])
@pytest.mark.parametrize("slices", [None, "1::2", "3,2,1", "3"])
def test_a_marker_in_oblique_cropped_slices_is_saved_at_its_place(mri, write, tmp_path, vendor, sign, heights, slices):
    readouts, place = stack(heights, 15, sign)
    series = mri.read(write(readouts, (48, 16, 1), (23, 11, 1), vendor=vendor), slices=slices)
    for part in (series, series[0 if slices == "3,2,1" else -1]):
        assert_allclose(mri.brightest(part.reconstruct(method="linear"), tmp_path), [place, place], atol=1e-3)


def test_uneven_slices_are_placed_in_dicom_only(mri, write, tmp_path):
    readouts, place = stack([0, 5, 20], 5)
    path = write(readouts, (48, 16, 1))
    in_dicom, in_nifti = mri.brightest(mri.read(path).reconstruct(method="linear"), tmp_path)
    assert_allclose(in_dicom, place, atol=1e-3)
    assert in_nifti is None
    assert_allclose(mri.brightest(mri.read(path, slices="1:").reconstruct(method="linear"), tmp_path)[1], place, 1e-4)


@pytest.mark.parametrize(("vendor", "sign"), [("", 1), ("Siemens Healthineers", -1)])
def test_a_marker_in_a_slab_is_saved_at_its_place(mri, write, tmp_path, vendor, sign):
    offset = 2 * READ - 4 * PHASE + 3 * NORMAL
    kspace = marker(offset, (16, 8, 6), sign)
    readouts = [one for z in range(6) for one in lines(kspace[:, z], **oblique(CENTRE, kspace_encode_step_2=z))]
    result = mri.read(write(readouts, (16, 8, 6), (8, 8, 4), vendor=vendor)).reconstruct(method="linear")
    assert_allclose(mri.brightest(result, tmp_path), [CENTRE + offset] * 2, atol=1e-3)


def test_a_marker_in_a_radial_scan_is_saved_at_its_place(mri, write, tmp_path):
    angles, radii = np.arange(40) * np.pi / 40, np.arange(-24, 24) / 48
    k = np.stack([np.outer(np.cos(angles), radii), np.outer(np.sin(angles), radii)], axis=-1).astype(np.float32)
    samples = np.exp(-2j * np.pi * k @ [5, -3] - 8 * radii**2)
    readouts = [readout(samples[None, n], n, trajectory=k[n], **oblique(CENTRE)) for n in range(40)]
    result = mri.read(write(readouts, (48, 40, 1), (24, 24, 1), trajectory="radial")).reconstruct(method="linear")
    assert_allclose(mri.brightest(result, tmp_path), [CENTRE + 5 * READ - 6 * PHASE] * 2, atol=1e-3)


def test_no_directions_give_no_frame(mri, write):
    grid = mri.read(write(lines(mri.fft(mri.scene(16, 24))))).grid
    assert grid.affine is None and grid.placements is None


def test_a_trajectory_that_fits_no_unit_is_doubted(mri, write):
    spoke = np.outer(np.arange(-24, 24) / 48, [0.3, 0]).astype(np.float32)
    path = write([readout(mri.scene(48), trajectory=spoke)], (48, 1, 1), (24, 24, 1), trajectory="radial")
    assert "only 30% of the way" in mri.read(path)[0].warnings[0]


@pytest.mark.parametrize("marked", [range(6, 11), range(16)])
def test_imaging_lines_under_the_correction_flag_are_kept(mri, write, marked):
    kspace, flags = mri.fft(mri.scene(16, 24)), ["SURFACECOILCORRECTIONSCAN_DATA"]
    (picture,) = mri.read(write([readout(kspace[:, n], n, flags * (n in marked)) for n in range(16)]))
    assert_allclose(mri.grid(picture), kspace, atol=1e-5)


@pytest.mark.parametrize(("numbers", "width"), [(range(6, 11), 24), ([7, 9], 12)])
def test_a_correction_scan_of_its_own_is_skipped(mri, write, numbers, width):
    kspace = mri.fft(mri.scene(16, 24))
    correction = lines(9 * kspace[..., :width], numbers, flags=["SURFACECOILCORRECTIONSCAN_DATA"])
    (picture,) = mri.read(write(correction + lines(kspace, range(0, 16, 2))))
    assert_allclose(picture.measurements, kspace[:, ::2].reshape(2, -1), atol=1e-5)


@pytest.mark.parametrize("shift", [(5, 0), (-8, 0), (0, 6), (4, -5)])
@pytest.mark.parametrize("centre", [16, 15])
def test_an_echo_moved_by_linear_phase_leaves_the_grid_alone(mri, write, shift, centre):
    kspace = np.roll(mri.fft(mri.scene(32, 24)), shift, (1, 2))
    series = mri.read(write(lines(kspace), (24, 32, 1), centre=centre))
    assert_allclose(mri.grid(series[0]), kspace, atol=1e-5)
    assert series.voxel_size == (3, 2, 1) and len(series.notes) == (centre != 16)


def test_a_file_that_another_program_has_open_is_read(mri, write):
    path = write(lines(kspace := mri.fft(mri.scene(16, 24))))
    for holder in (mri.held_open, lambda path: h5py.File(path, "r+")):
        with holder(path):
            assert_allclose(mri.grid(mri.read(path)[0]), kspace, atol=1e-5)


def test_the_air_bubble_of_a_scanners_phantom_is_on_top(mri, data):
    series = mri.read(next((data / "ismrmrd-r3").glob("*.h5")))
    # The bubble is at row 100, and the phantom's centre at row 63. DICOM's y runs down in a supine patient.
    bubble, centre = (series.grid.affine @ [0, row, 55, 1] for row in (100, 63))
    assert bubble[1] < centre[1] - 50


@pytest.mark.parametrize("kind", ["counters", "counters and kz", "kz", "turned", "tilted"])
def test_3d_trajectories_give_a_placed_volume(mri, write, tmp_path, kind):
    pytest.importorskip("finufft")
    spot, readouts = np.array([2, -3, 1]), []
    frame = {"read_dir": (1, 0, 0), "phase_dir": (0, 1, 0), "slice_dir": (0, 0, 1), "position": (5, 6, 7)}
    for partition, spoke in np.ndindex(6, 12):
        angle, radius = np.pi * (spoke + partition / 6 * (kind == "turned")) / 12, np.arange(-6, 6) / 12
        kz = radius * (partition - 2.5) / 2.5 if kind == "tilted" else np.full(12, (partition - 3) / 6)
        points = np.stack([radius * np.cos(angle), radius * np.sin(angle), kz], axis=-1).astype(np.float32)
        stored = np.ascontiguousarray(points[:, : 2 if kind in ("counters", "turned") else 3])
        samples = np.exp(-2j * np.pi * points @ spot)[None]
        readouts.append(readout(samples, spoke, (), stored, kspace_encode_step_2=partition * (kind != "kz"), **frame))
    series = mri.read(write(readouts, (12, 12, 6), trajectory="radial"))
    assert series.axes == ({} if kind in ("turned", "tilted") else {"slice": 6})
    result = series.reconstruct(method="linear")
    assert (result.image.shape, series.voxel_size) == ((6, 12, 12), (3, 2, 1))
    assert_allclose(mri.brightest(result, tmp_path), [spot * (1, 2, 3) + (5, 6, 7)] * 2, atol=1e-3)


def test_each_repetition_keeps_its_own_trajectory(mri, write):
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 30, 12, 2)).astype(np.float32)
    readouts = [readout(np.ones((1, 12)), n, (), points[at, n], repetition=at) for at, n in np.ndindex(2, 30)]
    series = mri.read(write(readouts, (12, 12, 1), trajectory="radial"))
    assert_allclose([picture.trajectory for picture in series], points[..., ::-1])


def rewritten(path, change):
    with h5py.File(path, "r+") as file:
        file["dataset/xml"][0] = change(file["dataset/xml"][0].decode())
    return path


def test_a_field_of_view_in_metres_is_converted_with_a_note(mri, write):
    path = write(lines(mri.fft(mri.scene(16, 24))))
    in_metres = "_mm><x>0.024</x><y>0.032</y><z>0.003</z>"
    series = mri.read(rewritten(path, lambda xml: xml.replace("_mm><x>24</x><y>32</y><z>3</z>", in_metres)))
    assert series.voxel_size == pytest.approx((3, 2, 1)) and "metres" in series.notes[0]


@pytest.mark.parametrize(
    ("radii", "scale", "side"),
    [(np.arange(-24, 24) / 48, scale, side) for scale, side in ((1, 24), (24, 24), (48, 48))]
    + [(np.arange(24) / 48, 1, 48)],
    ids=["encoded pixels", "field of view", "reaching the finer grid", "half spokes"],
)
def test_a_trajectory_spans_the_encoded_space_and_not_an_interpolated_one(mri, write, radii, scale, side):
    angles = np.arange(12) * np.pi / 6
    k = np.stack([np.outer(np.cos(angles), radii), np.outer(np.sin(angles), radii)], axis=-1)
    readouts = [readout(mri.scene(len(radii)), n, trajectory=(scale * k[n]).astype(np.float32)) for n in range(12)]
    path = write(readouts, (24, 24, 1), trajectory="radial")
    finer = "<reconSpace><matrixSize><x>48</x><y>48</y>"
    series = mri.read(rewritten(path, lambda xml: xml.replace(finer.replace("48", "24"), finer)))
    assert series[0].shape == (side, side) and series.voxel_size == (3, 48 / side, 24 / side)
    assert_allclose(series[0].trajectory, k[..., ::-1], atol=1e-6)


@pytest.mark.parametrize("number", [0, 7])
def test_a_users_counter_that_tells_pictures_apart_is_an_axis(mri, write, number):
    kspace = mri.fft(mri.scene(16, 24))
    readouts = lines(kspace) + lines(2 * kspace)
    for at, one in enumerate(readouts):
        one.idx.user[number], one.idx.user[1], one.idx.user[2] = at // 16, at % 2, at
    series = mri.read(write(readouts))
    assert series.axes == {f"user_{number}": 2}
    assert_allclose([mri.grid(each) for each in series], [kspace, 2 * kspace], atol=1e-4)


@pytest.fixture
def head(mri):
    """Makes one coil's k-space of a head, with fresh noise each time."""
    kspace, rng = mri.fft(phantoms.shepp_logan(48))[None], np.random.default_rng(0)
    return lambda gain=1, sigma=0.003: gain * kspace + sigma * rng.normal(size=(1, 48, 48, 2)) @ np.array([1, 1j])


def said(series):
    return ["".join(picture.warnings) for picture in series]


@pytest.mark.parametrize(
    ("gain", "sigma", "average", "cause"),
    [
        (0.7, 0.003, 0, "no counter"),
        (np.exp(1j), 0.003, 1, "averages"),
        (-1, 0.03, 1, "averages"),
        (1, 0, 0, ""),
        (1, 1, 0, ""),
        (1, 30, 1, ""),
        (0.95 * np.exp(0.2j), 0.003, 1, ""),
    ],
)
def test_repeats_are_doubted_if_they_differ_by_more_than_noise_and_drift(mri, write, head, gain, sigma, average, cause):
    readouts = [one for n in range(2) for one in lines(head(1, sigma), slice=n)]
    readouts += lines(head(1, sigma), average=average) + lines(head(gain, sigma), average=average, slice=1)
    sound, other = said(mri.read(write(readouts, (48, 48, 1))))
    assert not sound and cause in other and bool(other) == bool(cause)


@pytest.mark.parametrize("order", [range(48), [n for shot in range(6) for n in range(shot, 48, 6)]])
def test_the_slice_in_which_a_scan_was_aborted_is_named(mri, write, head, order):
    readouts = [one for n in range(3) for one in lines(head(), order, slice=n)]
    series = mri.read(write(readouts[:-16], (48, 48, 1)))
    assert [bool(text) for text in said(series)] == [False, False, True]
    with pytest.warns(ModelWarning, match="slice 2: .*32 of 48.*aborted"):
        series.reconstruct(method="linear", workers=1)


def test_an_aborted_series_is_doubted_if_each_frame_has_lines_of_its_own(mri, write, head):
    readouts = [one for n in range(3) for one in lines(head(), range(n, 48, 3), repetition=n)]
    assert ["aborted" in text for text in said(mri.read(write(readouts[:-8], (48, 48, 1))))] == [False, False, True]


def test_an_aborted_radial_scan_is_doubted(mri, write):
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (50, 12, 2)).astype(np.float32)
    readouts = [readout(np.ones((1, 12)), n, (), points[n], repetition=n // 20) for n in range(50)]
    series = mri.read(write(readouts, (12, 12, 1), trajectory="radial"))
    assert ["aborted" in text for text in said(series)] == [False, False, True]


@pytest.mark.parametrize("numbers", [range(15), range(22), range(47, 30, -1)])
def test_a_scan_that_stops_before_the_centre_keeps_its_grid_and_is_doubted(mri, write, head, numbers):
    series = mri.read(write([one for n in range(2) for one in lines(head(), numbers, slice=n)], (48, 48, 1)))
    assert series[0].shape == (48, 48) and np.flatnonzero(series[0].mask[:, 0]).tolist() == sorted(numbers)
    assert all("before the centre" in text for text in said(series))


@pytest.mark.parametrize(
    ("counter", "frames", "centre"),
    [
        ("slice", [range(30)] * 2, 24),
        ("slice", [range(30)] * 2, 128),
        ("repetition", [[*range(0, 48, 2), *range(17, 32, 2)], range(0, 48, 2)], 24),
        ("repetition", [sorted({*range(0, 48, 3), *range(16, 32)}), range(0, 48, 3)], 24),
        ("repetition", [range(48), range(18, 30), range(18, 30)], 24),
        ("phase", [range(48), range(48), range(30)], 24),
    ],
    ids=["partial Fourier", "wrong centre", "calibration last", "calibration within", "keyhole", "gated cine"],
)
def test_pictures_that_are_short_by_design_are_not_doubted(mri, write, head, counter, frames, centre):
    readouts = [one for n, numbers in enumerate(frames) for one in lines(head(), numbers, **{counter: n})]
    assert not any(said(mri.read(write(readouts, (48, 48, 1), centre=centre))))


def test_a_widened_field_with_the_same_matrix_is_no_interpolation(mri, write):
    k = np.einsum("ds,n->snd", [np.cos(range(9)), np.sin(range(9))], np.arange(-24, 24) / 48).astype(np.float32)
    path = write(
        [readout(mri.scene(48), n, trajectory=k[n].copy()) for n in range(9)], (24, 24, 1), trajectory="radial"
    )
    (picture,) = mri.read(rewritten(path, lambda xml: xml.replace("_mm><x>24</x>", "_mm><x>48</x>", 1)))
    assert (picture.shape, picture.crop) == ((48, 48), (24, 24))


def test_a_stack_of_stars_that_stops_before_its_centre_is_doubted(mri, write):
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (20, 12, 2)).astype(np.float32)
    readouts = [
        readout(np.full((1, 12), 1 + z), n, (), points[n], kspace_encode_step_2=z) for z, n in np.ndindex(4, 20)
    ]
    assert "partitions stop before" in said(mri.read(write(readouts, (12, 12, 12), trajectory="radial")))[0]


def with_times(path, **times):
    entries = "".join(f"<{name}>{value}</{name}>" for name, values in times.items() for value in values)
    return rewritten(path, lambda xml: xml.replace("<unknown/>", f"<sequenceParameters>{entries}</sequenceParameters>"))


def listed(coordinates):
    return {name: (each.quantity, each.values.tolist(), each.unit) for name, each in coordinates.items()}


def test_times_reach_the_result_and_info(mri, write, capsys):
    kspace, readouts = mri.fft(mri.scene(16, 24)), []
    for inversion, echo, number in np.ndindex(3, 2, 2):
        readouts += lines(kspace, set=inversion, contrast=echo, slice=number)
    path = with_times(write(readouts), TE=[2.5, 7, 30], TI=[100, 400, 1600])
    expected = {"set": ("inversion time", [100, 400, 1600], "ms"), "echo": ("echo time", [2.5, 7], "ms")}
    result = mri.read(path, slices=1).reconstruct(method="linear", workers=1)
    assert listed(result.grid.coordinates) == expected
    assert main(["info", str(path)]) == 0
    shown = capsys.readouterr().out
    assert "echo time 2.5, 7 ms" in shown
    assert "PRIVATE" not in shown


@pytest.mark.parametrize("times", [{"TE": [5]}, {"TE": [5, "PRIVATE"]}, {"TE": [5, 9], "TI": [100, 200]}])
def test_times_that_do_not_plainly_fit_an_axis_are_left_out(mri, write, times):
    kspace = mri.fft(mri.scene(16, 24))
    path = with_times(write(lines(kspace) + lines(kspace, contrast=1)), **times)
    assert mri.read(path).coordinates == {}


@pytest.mark.parametrize("vendor", ["SIEMENS", "other"])
def test_time_stamps_run_on_past_midnight_if_their_unit_is_known(mri, write, vendor):
    kspace, readouts = mri.fft(mri.scene(16, 24)), []
    for number, stamp in enumerate([34_559_600, 0, 800]):
        readouts += lines(kspace, repetition=number, acquisition_time_stamp=stamp)
    expected = {"repetition": ("time", [0, 1000, 3000], "ms")} if vendor == "SIEMENS" else {}
    assert listed(mri.read(write(readouts, vendor=vendor)).coordinates) == expected


@pytest.mark.parametrize("depth", [1, 4])
def test_each_point_of_a_trajectory_keeps_its_time(mri, write, depth):
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (30, 12, 2)).astype(np.float32)
    readouts = [
        readout(np.ones((1, 12)), n, (), points[n], sample_time_us=5, discard_pre=2, kspace_encode_step_2=partition)
        for n, partition in np.ndindex(30, depth)
    ]
    timing = mri.read(write(readouts, (12, 12, depth), trajectory="radial"))[0].setup
    assert timing.dwell == 5
    assert_allclose(timing.sample_times, np.tile(0.005 * np.arange(2, 12), 30))
