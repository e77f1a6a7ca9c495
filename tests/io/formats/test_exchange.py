"""What we write, other tools read, and the reverse; and it reads back as the same picture."""

import gzip
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image

from csimaging.errors import InputError
from csimaging.io import images, outputs
from csimaging.io.formats import registry as formats
from csimaging.io.source import Source

nibabel = pytest.importorskip("nibabel")
pydicom = pytest.importorskip("pydicom")

needs_bart = pytest.mark.skipif(not shutil.which("bart"), reason="needs Debian's bart package")
AXES = {"repetition": 2, "echo": 2, "slice": 3}
STACK = np.random.default_rng(0).normal(size=(2, 2, 3, 6, 8, 2)) @ [1e-5, 1e-5j]
PICTURE = STACK[0, 0, 0]
VOXEL = (5.0, 0.5, 0.75)
SUFFIXES = [".npy", ".mat", ".cfl", ".nii", ".nii.gz", ".dcm", ".tif", ".png"]


def write(path, image, **options):
    writers = formats.image_writers(path, image, **options)
    assert list(writers) == formats.output_paths(path, options.get("axes", {}))
    outputs.write_all(writers)
    return list(writers)


def read(text):
    return formats.read_array(Source.parse(str(text)))


def bart(folder, command):
    return subprocess.check_output(["bart", *command.split()], cwd=folder, text=True)


def dicom_sample(name):
    return Path(pydicom.__file__).parent / "data" / "test_files" / name


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(("image", "axes"), [(PICTURE, {}), (STACK, AXES), (STACK[0, :, 0], {"echo": 2})])
def test_what_is_written_reads_back(tmp_path, suffix, image, axes):
    paths = write(tmp_path / f"a{suffix}", image, axes=axes, voxel_size=VOXEL)
    if suffix in (".dcm", ".png"):
        assert paths == sorted(paths)
        back = np.reshape([images.read_image(Source(path)) for path in paths], image.shape)
    else:
        back = images.read_truth(Source(paths[0]), image.shape, axes=axes)
    expected = image if suffix in (".npy", ".mat", ".cfl") else np.abs(image)
    if suffix in (".tif", ".png"):
        expected = expected / expected.max()
    step = {".png": 1 / 255, ".tif": 1 / 65535, ".dcm": 1 / 65535}.get(suffix, 2e-7)
    np.testing.assert_allclose(back, expected, rtol=0, atol=0.51 * step * np.abs(expected).max())


@pytest.mark.parametrize("suffix", [".nii.gz", ".dcm"])
@pytest.mark.parametrize("image", [PICTURE.real, np.zeros((6, 8))])
def test_real_pictures_keep_their_sign_and_files_repeat(tmp_path, suffix, image):
    (first,), (second,) = (write(tmp_path / f"{name}{suffix}", image) for name in "ab")
    np.testing.assert_allclose(read(first), image, rtol=0, atol=1e-9)
    assert first.read_bytes() == second.read_bytes()


def test_colour(tmp_path):
    levels = np.random.default_rng(0).integers(0, 256, (6, 8, 3), np.uint8)
    levels[0, 0] = 255
    for suffix in (".png", ".tif", ".nii", ".mat"):
        write(tmp_path / f"a{suffix}", levels / 255, colour=True)
    np.testing.assert_array_equal(Image.open(tmp_path / "a.png"), levels)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.tif"), 257 * np.uint16(levels))
    np.testing.assert_array_equal(np.asarray(nibabel.load(tmp_path / "a.nii").dataobj)["G"], levels[..., 1])
    np.testing.assert_array_equal(scipy.io.loadmat(tmp_path / "a.mat")["image"], levels / 255)
    np.testing.assert_allclose(read(tmp_path / "a.nii"), read(tmp_path / "a.png"))
    with pytest.raises(InputError, match="colour"):
        write(tmp_path / "a.dcm", levels, colour=True)


def test_an_output_is_refused_before_the_work(monkeypatch):
    with pytest.raises(InputError, match=r"ends in \.npy"):
        formats.output_paths(Path("a.gz"), {})
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(InputError, match=r"a\.nii: NIfTI needs nibabel.*\[mri\]"):
        formats.output_paths(Path("a.nii"), {})


@needs_bart
def test_bart_finds_each_axis_on_its_own_dimension(tmp_path):
    write(tmp_path / "a.cfl", STACK, axes=AXES)
    bart(tmp_path, "slice 13 2 a b")
    bart(tmp_path, "slice 10 1 b c")
    bart(tmp_path, "slice 5 0 c d")
    bart(tmp_path, "slice 0 4 d row")
    shown = [complex(word.replace("i", "j")) for word in bart(tmp_path, "show row").split()]
    np.testing.assert_allclose(shown, STACK[1, 0, 2, 4], rtol=1e-5)
    with pytest.raises(InputError, match="unclear"):
        images.read_truth(Source(tmp_path / "a"), STACK.shape)
    np.testing.assert_allclose(images.read_truth(Source(tmp_path / "a"), STACK.shape, axes=AXES), STACK, rtol=1e-6)


@needs_bart
@pytest.mark.parametrize("name", ["a.v2", "a.v2.cfl", "a.v2.hdr"])
def test_a_file_by_bart(tmp_path, name):
    for command in (
        "index 0 4 rows",
        "index 3 2 coils",
        "repmat 3 2 rows r",
        "repmat 0 4 coils c",
        "saxpy 10i c r a.v2",
    ):
        bart(tmp_path, command)
    np.testing.assert_array_equal(read(tmp_path / name), np.arange(4).reshape(4, 1, 1, 1) + np.array([0, 10j]))
    assert formats.companions(Source(tmp_path / name)) == [tmp_path / "a.v2.cfl", tmp_path / "a.v2.hdr"]


def test_nibabel_reads_our_nifti(tmp_path):
    (path,) = write(tmp_path / "a.nii.gz", STACK, axes=AXES, voxel_size=VOXEL)
    file = nibabel.load(path)
    np.testing.assert_allclose(file.get_fdata(), np.abs(STACK).transpose(3, 4, 2, 1, 0), rtol=1e-6)
    assert file.header.get_zooms()[:3] == (0.5, 0.75, 5)
    assert file.header.get_xyzt_units()[0] == "mm"
    assert file.header["sform_code"] == file.header["qform_code"] == 0


@pytest.mark.parametrize("kind", ["Nifti1Image", "Nifti2Image"])
def test_a_scaled_nifti_volume_by_nibabel(tmp_path, kind):
    volume = np.random.default_rng(0).uniform(-5, 900, (6, 8, 3))
    nibabel.save(getattr(nibabel, kind)(volume, np.eye(4), dtype=np.int16), path := tmp_path / "a.nii.gz")
    np.testing.assert_allclose(images.read_truth(Source(path), (3, 6, 8)), volume.transpose(2, 0, 1), atol=0.02)
    np.testing.assert_allclose(images.read_image(Source(path, "2")), volume[..., 2], atol=0.02)
    for name, cause in [(None, "3 pictures"), ("3", "0 to 2")]:
        with pytest.raises(InputError, match=cause):
            images.read_image(Source(path, name))


def test_pydicom_reads_our_series(tmp_path, monkeypatch):
    monkeypatch.setattr(pydicom.config.settings, "reading_validation_mode", pydicom.config.RAISE)
    paths = write(tmp_path / "a.dcm", STACK, axes=AXES, voxel_size=VOXEL)
    files = [pydicom.dcmread(path) for path in paths]
    assert len({file.SeriesInstanceUID for file in files}) == 1
    assert len({file.SOPInstanceUID for file in files}) == 12
    last = files[-1]
    assert paths[-1].name == "a_repetition1_echo1_slice2.dcm"
    assert last.SOPClassUID.name == last.file_meta.MediaStorageSOPClassUID.name == "MR Image Storage"
    assert (last.PixelSpacing, last.SliceThickness, last.ImagePositionPatient) == ([0.5, 0.75], 5, [0, 0, 10])
    assert all(element.is_empty for element in last if element.tag.group == 0x10)
    (mapping,) = last.RealWorldValueMappingSequence
    values = last.pixel_array * mapping.RealWorldValueSlope + mapping.RealWorldValueIntercept
    np.testing.assert_allclose(values, np.abs(STACK[1, 1, 2]), rtol=0, atol=1e-9)


@pytest.mark.skipif(not shutil.which("dcm2pnm"), reason="needs Debian's dcmtk package")
@pytest.mark.parametrize("window", [["--use-window", "1"], ["--min-max-window"], ["--no-windowing"]])
@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1, 0), (1e9, 0), (1e-3, -100)])
def test_dcmtk_shows_our_dicom_in_any_units(tmp_path, window, scale, offset):
    ramp = np.arange(256.0).reshape(16, 16)
    (path,) = write(tmp_path / "a.dcm", scale * (ramp + offset))
    done = subprocess.run(["dcm2pnm", *window, path, tmp_path / "a.pgm"], check=True, capture_output=True)
    assert not done.stderr
    np.testing.assert_allclose(Image.open(tmp_path / "a.pgm"), ramp, atol=1)
    np.testing.assert_allclose(read(path) / scale, ramp + offset, atol=0.01)


def test_a_dicom_file_with_a_rescale_in_place_of_the_mapping(tmp_path):
    (path,) = write(tmp_path / "a.dcm", PICTURE)
    file = pydicom.dcmread(path)
    del file.RealWorldValueMappingSequence
    file.RescaleSlope, file.RescaleIntercept = f"{np.abs(PICTURE).max() / 65535:.9g}", "0"
    file.save_as(path)
    np.testing.assert_allclose(read(path), np.abs(PICTURE), rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["CT_small.dcm", "MR_small_bigendian.dcm", "MR_small_RLE.dcm", "rtdose.dcm"])
def test_dicom_by_scanners(name):
    file = pydicom.dcmread(dicom_sample(name))
    np.testing.assert_array_equal(read(dicom_sample(name)), pydicom.pixels.apply_modality_lut(file.pixel_array, file))


def test_enhanced_dicom_is_rescaled_frame_by_frame(tmp_path):
    file = pydicom.dcmread(dicom_sample("MR_small.dcm"))
    file.set_pixel_data(np.ones((2, 4, 5), np.uint16), "MONOCHROME2", 16)
    file.PerFrameFunctionalGroupsSequence = [pydicom.Dataset(), pydicom.Dataset()]
    for slope, group in zip((2, 3), file.PerFrameFunctionalGroupsSequence, strict=True):
        group.PixelValueTransformationSequence = [scaling := pydicom.Dataset()]
        scaling.RescaleSlope, scaling.RescaleIntercept = slope, 10
    file.save_as(tmp_path / "IM0001")
    assert read(tmp_path / "IM0001")[:, 0, 0].tolist() == [12, 13]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(("share", "cause"), [(0, "empty"), (0.3, "truncated|damaged"), (0.9, "truncated|damaged")])
def test_a_file_cut_short(tmp_path, suffix, share, cause):
    path = write(tmp_path / f"a{suffix}", STACK.reshape(24, 24))[0]
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=rf"a\{suffix}: .*({cause})"):
        read(path)


def test_a_tiff_cut_between_pages(tmp_path):
    (path,) = write(tmp_path / "a.tif", STACK, axes=AXES)
    with tifffile.TiffFile(path) as file:
        second_page = file.pages[1].offset
    path.write_bytes(path.read_bytes()[:second_page])
    with pytest.raises(InputError, match="truncated"):
        read(path)


def test_files_of_the_wrong_kind(tmp_path):
    (tmp_path / "alone.cfl").write_bytes(bytes(64))
    (tmp_path / "text.nii.gz").write_bytes(gzip.compress(b"words" * 100))
    write(tmp_path / "b.cfl", PICTURE)[1].write_bytes(bytes(348))
    causes = {"alone.cfl": "alone.hdr is missing", "alone": "missing", "text.nii.gz": "none of", "b": "no BART header"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read(tmp_path / name)
    with pytest.raises(InputError, match="holds no picture"):
        read(dicom_sample("rtplan.dcm"))


def test_headers_that_claim_terabytes(tmp_path):
    write(tmp_path / "a.cfl", PICTURE)[1].write_text("# Dimensions\n1000000 1000000\n")
    with write(tmp_path / "a.nii", PICTURE)[0].open("r+b") as stream:
        stream.seek(40)
        stream.write(struct.pack("=4h", 3, 8000, 8000, 30000))
    file = pydicom.dcmread(dicom_sample("MR_small.dcm"))
    file.NumberOfFrames = 10**9
    file.save_as(tmp_path / "a.dcm")
    for name in ("a.cfl", "a.nii", "a.dcm"):
        with pytest.raises(InputError, match="size limit"):
            read(tmp_path / name)
