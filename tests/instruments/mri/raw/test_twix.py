import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from csimaging.errors import InputError
from csimaging.io.scanners.registry import format_of
from csimaging.io.source import Source

twixtools = pytest.importorskip("twixtools")

PROTOCOL = """### ASCCONV BEGIN ###
sKSpace.lBaseResolution = 24
sKSpace.lPhaseEncodingLines = 16
sKSpace.ucDimension = 0x2
sRXSPEC.alDwellTime[0] = 2500
sSliceArray.asSlice[0].dReadoutFOV = 24
sSliceArray.asSlice[0].dPhaseFOV = 32
sSliceArray.asSlice[0].dThickness = 3
sSliceArray.asSlice[0].sNormal.dTra = 1
{}
### ASCCONV END ###
"""


def block(samples, is_vd, flags=(), height=0, quaternion=(0, 0, 0, 0), **counters):
    head = twixtools.mdb.Mdb(None, is_vd).mdh
    head.UsedChannels, head.SamplesInScan = samples.shape
    head.CenterCol, head.CenterLin, head.SliceData.SlicePos.Tra = samples.shape[1] // 2, 8, height
    head.SliceData.Quaternion[:] = quaternion
    twixtools.mdh_def.set_flags(head, list(flags))
    for name, value in counters.items():
        setattr(head.Counter, name, value)
    before_coil = bytes(twixtools.mdh_def.Channel_header() if is_vd else head)
    return bytes(head) * is_vd + b"".join(before_coil + coil.astype("<c8").tobytes() for coil in samples)


def lines(kspace, is_vd, **fields):
    return [block(kspace[:, line], is_vd, Lin=line, **fields) for line in range(kspace.shape[1])]


def measurement(blocks, is_vd, settings="", version="E11"):
    texts = {
        b"Dicom": f'<ParamString."SoftwareVersions">  {{ "syngo MR {version}"  }}\n',
        b"MeasYaps": PROTOCOL.format(settings),
    }
    sections = b"".join(name + b"\0" + struct.pack("<I", len(text)) + text.encode() for name, text in texts.items())
    header = (struct.pack("<II", 16384, 2) + sections).ljust(16384, b"\0")
    return header + b"".join(blocks) + block(np.zeros((1, 16)), is_vd, ["ACQEND"])


def container(measurements):
    table, offset = struct.pack("<II", 0, len(measurements)), 10240
    for name, body in measurements.items():
        table += struct.pack("<IIQQ64s64s", 1, 1, offset, len(body), b"PRIVATE", name.encode())
        offset += len(body)
    return table.ljust(10240, b"\0") + b"".join(measurements.values())


@pytest.fixture(params=[False, True], ids=["VB", "VD"])
def is_vd(request):
    return request.param


@pytest.fixture
def write(tmp_path, is_vd):
    def write(blocks, settings=""):
        body = measurement(blocks, is_vd, settings)
        path = tmp_path / "measurement"
        path.write_bytes(container({"gre": body}) if is_vd else body)
        return path

    return write


def test_interleaved_slices_and_reflected_echoes(mri, write, is_vd):
    scene = mri.scene(16, 24)
    kspace = mri.fft(mri.widen(scene))
    blocks = lines(kspace, is_vd, flags=["PHASCOR"])
    for number, height in enumerate([1, 3, 2]):
        blocks += lines(height * kspace, is_vd, Sli=number, height=4 * height)
        blocks += lines(-height * kspace[..., ::-1], is_vd, Sli=number, height=4 * height, Eco=1, flags=["REFLECT"])
    series = mri.read(write(blocks))
    assert (series.axes, series.voxel_size, series.notes) == ({"echo": 2, "slice": 3}, (4, 2, 1), ())
    assert_allclose([mri.images(one) for one in series], [n * scene for n in (1, 2, 3, -1, -2, -3)], atol=1e-5)


def test_a_separate_reference_is_never_averaged_into_the_picture(mri, write, is_vd):
    kspace = mri.fft(mri.widen(mri.scene(16, 24)))
    flags = [["PATREFSCAN", "PATREFANDIMASCAN"], ["PATREFSCAN"]]
    blocks = [block(5 * kspace[:, line], is_vd, flags[line % 2], Lin=line) for line in range(5, 12)]
    (picture,) = mri.read(write(blocks + lines(kspace, is_vd)[::2], "sPat.ucRefScanMode = 0x4"))
    assert not picture.mask[1::2].any()
    assert_allclose(picture.calibration[:, 6:12:2], 5 * mri.grid(picture)[:, 6:12:2], atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "cause"), [("sFastImaging.lEPIFactor = 16", "EPI"), ("sKSpace.ucTrajectory = 0x2", "radial")]
)
def test_unsupported_sequences_are_named(mri, write, is_vd, settings, cause):
    with pytest.raises(InputError, match=cause):
        mri.read(write(lines(mri.scene(16, 48), is_vd, flags=["REFLECT"]), settings))


@pytest.mark.parametrize("zeros", [0, 4096])
@pytest.mark.parametrize("kept", [100, 12000, -3000])
def test_a_truncated_file_is_recognised_and_refused(mri, write, is_vd, kept, zeros):
    path = write(lines(mri.fft(mri.scene(16, 48)), is_vd))
    path.write_bytes(path.read_bytes()[:kept] + bytes(zeros))
    assert format_of(Source(path)) == "Siemens twix"
    with pytest.raises(InputError, match="truncated") as caught:
        mri.read(path)
    assert "PRIVATE" not in str(caught.value)


def test_the_last_measurement_is_read_with_the_noise_of_the_adjustment(mri, tmp_path):
    scene = mri.scene(16, 24)
    kspace = mri.fft(mri.widen(scene))
    noise = np.random.default_rng(0).normal(size=(2, 16, 256, 2)) @ np.array([1, 1j])
    adjustment = measurement(lines(noise, True, flags=["NOISEADJSCAN"]) + lines(2 * kspace, True), True)
    path = tmp_path / "scan.dat"
    path.write_bytes(container({"AdjCoilSens": adjustment, "gre": measurement(lines(kspace, True), True)}))
    (picture,) = mri.read(path)
    assert_allclose(mri.images(picture), scene, atol=1e-5)
    assert_allclose(picture.noise_covariance, 2 * 5 / 2.5 * np.eye(2), atol=0.25)
    assert_allclose(mri.images(mri.read(f"{path}:1").load(())), 2 * scene, atol=1e-5)
    with pytest.raises(InputError, match="numbered 1 to 2"):
        mri.read(f"{path}:3")


def test_a_scanners_file_matches_its_exported_kspace(mri, data):
    series = mri.read(data / "siemens-gre/gre.dat")
    expected = mri.fft(np.load(data / "siemens-gre/kspace.npy").transpose(1, 0, 2), inverse=True)[..., 80:240]
    assert_allclose(mri.images(series.load(())), expected, atol=1e-5 * abs(expected).max())
    assert (series.axes, series.voxel_size, series.notes) == ({}, (4, 1.25, 1.25), ())


def test_a_research_sequence_with_a_wrong_centre_line(mri, data, capsys):
    path = data / "pulseq-gre/01_GRE_example.dat"
    series = mri.read(path)
    picture = series.load(())
    assert capsys.readouterr() == ("", "")
    expected = twixtools.map_twix(twixtools.read_twix(str(path), verbose=False))[-1]["image"][:].squeeze()
    assert_allclose(picture.measurements, expected.ravel())
    assert picture.mask.all() and "centre line, 127" in series.notes[0]


def test_a_marker_is_saved_where_twixtools_geometry_puts_it(mri, write, is_vd, tmp_path):
    quaternion = np.array([0.7, 0.1, -0.1, 0.7])
    # twixtools turns the line and readout directions round, for a picture made by the inverse FFT.
    line, sample, _ = -twixtools.geometry.quat_to_rotmat(*quaternion).T
    scene = np.ones((1, 16, 24))
    scene[0, 8 + 3, 12 - 5] = 3
    blocks = lines(mri.fft(mri.widen(scene)), is_vd, height=7, quaternion=quaternion)
    result = mri.read(write(blocks, "lScanRegionPosTra = -100")).reconstruct(method="linear")
    assert_allclose(mri.brightest(result, tmp_path), [np.array([0, 0, -93]) + 6 * line - 5 * sample] * 2, atol=1e-3)
    assert mri.read(write(blocks, 'tSequenceFileName = "%CustomerSeq%/pulseq"')).grid.affine is None


def test_a_scanners_slice_lies_as_its_protocol_says_with_the_air_on_top(mri, data):
    series = mri.read(data / "siemens-gre/gre.dat")
    affine, image = series.grid.affine, abs(series.reconstruct(method="linear").image)
    assert_allclose((affine @ [0, 80, 80, 1])[:3], [-2.5897, 53.9224, -53.9995], atol=1e-3)
    assert_allclose(abs(affine[:3, 0]), [0, 4 * 0.0383878, 4 * 0.999263], atol=1e-3)
    # The water's flat surface is the wider end of the round phantom. DICOM's y runs down in a supine patient.
    widths = (image > 0.4 * image.max()).sum(axis=1)
    low, high = np.flatnonzero(widths > 10)[[2, -3]]
    assert widths[high] > 1.5 * widths[low] and affine[1, 1] < -1.2


@pytest.mark.parametrize(("version", "dwell"), [("E11", 30), ("XA30", 5)])
def test_the_dwell_time_of_a_noise_scan_follows_the_software(mri, tmp_path, version, dwell):
    noise = np.random.default_rng(0).normal(size=(2, 16, 256, 2)) @ np.array([1, 1j])
    blocks = lines(noise, True, flags=["NOISEADJSCAN"]) + lines(mri.fft(mri.widen(mri.scene(16, 24))), True)
    (tmp_path / "scan.dat").write_bytes(container({"gre": measurement(blocks, True, version=version)}))
    assert_allclose(mri.read(tmp_path / "scan.dat")[0].noise_covariance.diagonal(), 2 * dwell / 2.5, rtol=0.07)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("sPrepPulses.ucInversion = 0x2", {"set": [700, 1500, 2500], "echo": [2.46, 4.92]}),
        ("sPrepPulses.ucInversion = 0x4", {"echo": [2.46, 4.92]}),
        ('sPrepPulses.ucInversion = 0x2\ntSequenceFileName = "%CustomerSeq%/pulseq"', {}),
    ],
)
def test_only_the_times_in_use_become_coordinates(mri, write, is_vd, settings, expected):
    kspace = mri.fft(mri.widen(mri.scene(16, 24)))
    blocks = [each for at, echo in np.ndindex(3, 2) for each in lines(kspace, is_vd, Set=at, Eco=echo)]
    times = {"alTE": (2460, 4920, 20000), "alTI": (700000, 1500000, 2500000)}
    listing = "".join(f"{name}[{at}] = {time}\n" for name in times for at, time in enumerate(times[name]))
    series = mri.read(write(blocks, f"lContrasts = 2\n{listing}{settings}"))
    assert {name: each.values.tolist() for name, each in series.coordinates.items()} == expected
    assert series[0].setup.dwell == 2.5


def test_a_scanners_times_match_its_protocol(data):
    from csimaging.io.scanners import twix
    from csimaging.io.source import Source

    table = twix.read(Source(data / "siemens-gre" / "gre.dat")).table
    images = table[table["is_image"]]
    assert (images["echo_time"][0], np.diff(images["time_stamp"]).mean()) == (3, 10)  # TE and TR
