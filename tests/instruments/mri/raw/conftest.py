import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

import csimaging as cs


def transform(array, axes=(-2, -1), inverse=False):
    function = np.fft.ifftn if inverse else np.fft.fftn
    return np.fft.fftshift(function(np.fft.ifftshift(array, axes), axes=axes, norm="ortho"), axes)


def grid(acquisition):
    kspace = np.zeros((acquisition.coils, *acquisition.shape), complex)
    kspace[:, acquisition.mask] = acquisition.measurements
    return kspace


def scene(*shape, seed=0):
    """Two coils' views of a textured object, whose k-space peaks at the centre."""
    return 2 + np.random.default_rng(seed).random((2, *shape, 2)) @ np.array([1, 1j])


@contextmanager
def held_open(path):
    """Another process has the HDF5 file open for writing."""
    script = "import sys, h5py; file = h5py.File(sys.argv[1], 'r+'); print('open', flush=True); sys.stdin.read()"
    with subprocess.Popen(
        [sys.executable, "-c", script, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        assert holder.stdout.readline().strip() == b"open"
        yield


def brightest(result, folder):
    """Where the saved DICOM and NIfTI files put the brightest voxel, in DICOM's frame. None for no claim."""
    nibabel, pydicom = pytest.importorskip("nibabel"), pytest.importorskip("pydicom")
    for earlier in folder.glob("out*.dcm"):
        earlier.unlink()
    file = max(map(pydicom.dcmread, result.save(folder / "out.dcm")), key=lambda file: file.pixel_array.max())
    row, column = np.unravel_index(file.pixel_array.argmax(), file.pixel_array.shape) * np.array(file.PixelSpacing)
    across, down = np.reshape(file.ImageOrientationPatient, (2, 3))
    in_dicom = np.array(file.ImagePositionPatient) + row * down + column * across
    image = nibabel.load(*result.save(folder / "out.nii"))
    if not (image.header["sform_code"] or image.header["qform_code"]):
        return in_dicom, None
    if image.header["qform_code"]:
        np.testing.assert_allclose(image.get_qform(), image.get_sform(), atol=1e-3)
    index = np.unravel_index(image.get_fdata().argmax(), image.shape)[:3]
    return in_dicom, (image.affine @ [*index, 1])[:3] * [-1, -1, 1]


@pytest.fixture
def mri():
    """The steps that every format's tests share."""
    return SimpleNamespace(
        fft=transform,
        grid=grid,
        scene=scene,
        images=lambda acquisition: transform(grid(acquisition), inverse=True),
        # Doubles the field of view along the last axis.
        widen=lambda images: np.pad(images, [(0, 0)] * (images.ndim - 1) + [(images.shape[-1] // 2,) * 2]),
        read=cs.read,
        held_open=held_open,
        brightest=brightest,
    )
