import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from csimaging.errors import InputError
from csimaging.io.scanners.registry import format_of
from csimaging.io.source import Source

HEADER = b"""<ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD"><encoding>
<encodedSpace><fieldOfView_mm><x>32</x><y>40</y><z>3</z></fieldOfView_mm></encodedSpace>
<reconSpace><matrixSize><x>16</x><y>16</y><z>1</z></matrixSize></reconSpace></encoding></ismrmrdHeader>"""


@pytest.fixture
def write(tmp_path):
    def write(kspace, **others):
        with h5py.File(tmp_path / "file.h5", "w") as file:
            file.update(ismrmrd_header=HEADER, kspace=kspace.astype(np.complex64), **others)
        return tmp_path / "file.h5"

    return write


@pytest.mark.parametrize("coils", [slice(None), 0], ids=["multicoil", "singlecoil"])
@pytest.mark.parametrize("is_test_file", [False, True])
def test_slices_match_the_datasets_own_crop(mri, write, coils, is_test_file):
    kspace = mri.fft(np.stack([mri.scene(32, 20, seed=seed) for seed in range(3)]))[:, coils]
    mask = np.arange(20) % 2 == 0 if is_test_file else np.ones(20, bool)
    measured = mask & (np.arange(20) >= 2) & (np.arange(20) < 17)
    others = {"mask": mask.astype(np.float32)} if is_test_file else {"reconstruction_rss": np.ones((3, 16, 16))}
    series = mri.read(write(kspace * measured, **others))
    assert (series.axes, series.voxel_size) == ({"slice": 3}, (3, 1, 2))
    for picture, expected in zip(series, mri.fft(kspace * measured, inverse=True), strict=True):
        assert (picture.mask == measured).all() and picture.crop == (16, 16)
        assert_allclose(mri.images(picture).squeeze(), expected[..., 8:24, :], atol=1e-5)


def test_damaged_files_are_refused(mri, write):
    with pytest.raises(InputError, match="mask is 7"):
        mri.read(write(mri.scene(32, 20), mask=np.ones(7)))
    with pytest.raises(InputError, match="not complex"):
        mri.read(write(np.ones((32, 20))))
    path = write(mri.scene(32, 20))
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(InputError, match="truncated or damaged fastMRI"):
        mri.read(path)


def test_other_files_are_in_no_scanner_format(mri, tmp_path):
    np.save(tmp_path / "array.npy", np.ones(3))
    (tmp_path / "empty.dat").touch()
    (tmp_path / "zeros.dat").write_bytes(bytes(20000))
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["values"] = np.ones(3)
    for path in [*tmp_path.iterdir(), tmp_path, tmp_path / "missing"]:
        assert format_of(Source(path)) is None
        with pytest.raises(InputError, match=path.name):
            mri.read(path)


def test_the_thickness_is_that_of_the_reconstructed_space(mri, write):
    path = write(mri.fft(mri.scene(32, 20)))
    with h5py.File(path, "r+") as file:
        del file["ismrmrd_header"]
        file["ismrmrd_header"] = HEADER.replace(
            b"</reconSpace>", b"<fieldOfView_mm><z>2</z></fieldOfView_mm></reconSpace>"
        )
    assert mri.read(path).voxel_size == (2, 1, 2)


def test_a_file_that_another_program_has_open_is_read(mri, write):
    path = write(kspace := mri.fft(mri.scene(16, 20)))
    with mri.held_open(path):
        assert_allclose(mri.grid(mri.read(path)[1])[0], kspace[1], atol=1e-5)
