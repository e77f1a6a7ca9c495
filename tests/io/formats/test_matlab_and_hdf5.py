"""MATLAB's structs and v7.3 files, and plain HDF5."""

import struct
import subprocess
import sys
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from csimaging.errors import InputError
from csimaging.io.formats.registry import read_array, variables
from csimaging.io.source import Source

WRITTEN_BY_MATLAB = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
needs_samples = pytest.mark.skipif(not WRITTEN_BY_MATLAB.is_dir(), reason="this SciPy comes without MATLAB samples")
KSPACE = np.arange(24).reshape(2, 3, 4) * (1 - 2j)


def read(text):
    return read_array(Source.parse(str(text)))


def save_v73(path, contents):
    """Lay out a dict of arrays and dicts as MATLAB does."""

    def add(group, name, value):
        kind = "double"
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for field in value.items():
                add(item, *field)
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=np.uint16([[ord(letter)] for letter in value])), "char"
        elif scipy.sparse.issparse(value):
            item = group.create_group(name)
            item.update(data=value.data, ir=np.uint64(value.indices), jc=np.uint64(value.indptr))
            item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        elif not value.size:
            item = group.create_dataset(name, data=np.uint64(value.shape))
            item.attrs["MATLAB_empty"] = np.uint8(1)
        else:
            stored = np.rec.fromarrays([value.real, value.imag], names="real,imag") if value.dtype == complex else value
            item = group.create_dataset(name, data=stored.T, compression="gzip")
        item.attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(path, "w", userblock_size=512) as file:
        for variable in contents.items():
            add(file, *variable)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "v6": scipy.io.savemat,
    "v7": lambda path, contents: scipy.io.savemat(path, contents, do_compression=True),
    "v7.3": save_v73,
}


@needs_samples
def test_a_real_v73_file_equals_its_v5_twin_and_is_laid_out_as_ours(tmp_path):
    real = WRITTEN_BY_MATLAB / "testhdf5_7.4_GLNX86.mat"
    expected = scipy.io.loadmat(WRITTEN_BY_MATLAB / "testdouble_7.4_GLNX86.mat")["testdouble"]
    np.testing.assert_array_equal(read(real), expected, strict=True)
    save_v73(ours := tmp_path / "a.mat", {"testdouble": expected})
    assert ours.read_bytes()[124:128] == real.read_bytes()[124:128]
    with h5py.File(real) as theirs, h5py.File(ours) as mine:
        assert theirs.userblock_size == mine.userblock_size
        assert dict(theirs["testdouble"].attrs) == dict(mine["testdouble"].attrs)
        np.testing.assert_array_equal(theirs["testdouble"][()], mine["testdouble"][()], strict=True)


@needs_samples
@pytest.mark.parametrize("writer", ["6.1_SOL2", "6.5.1_GLNX86", "7.4_GLNX86"])
def test_struct_fields_by_matlab(writer):
    expected = np.array([[np.sqrt(2), np.e, np.pi]])
    field = read(f"{WRITTEN_BY_MATLAB}/teststruct_{writer}.mat:teststruct.complexfield")
    np.testing.assert_allclose(field, expected * (1 + 1j))
    assert variables(Source(WRITTEN_BY_MATLAB / f"teststructnest_{writer}.mat")) == {"teststructnest.one": (1, 1)}


@pytest.mark.parametrize("version", SAVERS)
def test_every_version_gives_the_same_fields(tmp_path, version):
    mask = np.triu(np.ones((3, 5)))
    scan = {"raw": {"k": KSPACE}, "mask": scipy.sparse.csc_array(mask), "note": "spin echo", "none": np.zeros((0, 0))}
    SAVERS[version](path := tmp_path / "a.mat", {"scan": scan})
    assert variables(Source(path)) == {"scan.raw.k": (2, 3, 4), "scan.mask": (3, 5), "scan.none": (0, 0)}
    np.testing.assert_array_equal(read(f"{path}:scan.raw.k"), KSPACE, strict=True)
    np.testing.assert_array_equal(read(f"{path}:scan.mask"), mask)
    for name, cause in [("", ":NAME"), (":scan.note", "no numeric variable"), (":scan.none", "empty")]:
        with pytest.raises(InputError, match=cause):
            read(f"{path}{name}")


@pytest.mark.parametrize("version", SAVERS)
@pytest.mark.parametrize("contents", [{"scan": {"k": KSPACE}}, {"k": KSPACE, "settings": {"fov": np.ones((1, 2))}}])
def test_an_obvious_array_needs_no_name(tmp_path, version, contents):
    SAVERS[version](path := tmp_path / "a.mat", contents)
    np.testing.assert_array_equal(read(path), KSPACE)


def test_a_damaged_tag_inside_a_struct_is_refused(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"scan": {"k": KSPACE.real}})
    whole = bytearray(path.read_bytes())
    whole[-KSPACE.real.nbytes - 8] = 99
    path.write_bytes(whole)
    with pytest.raises(InputError, match="impossible tag"):
        read(path)


def test_no_damaged_byte_of_a_struct_crashes_the_reader(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"scan": {"k": KSPACE[0, :1, :2], "note": "ab", "more": {"x": 1.0}}})
    whole, refused = path.read_bytes(), 0
    for position in range(128, len(whole)):
        for value in (b"\0", b"\x63"):
            path.write_bytes(whole[:position] + value + whole[position + 1 :])
            try:
                read(f"{path}:scan.k")
            except InputError:
                refused += 1
    assert refused > 100


@pytest.mark.parametrize("fields", [None, "real,imag", "Re,Im"])
def test_hdf5_keeps_its_own_order(tmp_path, fields):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        parts = [KSPACE.real.astype(">i2"), KSPACE.imag.astype(">i2")]
        file["raw/k"] = np.rec.fromarrays(parts, names=fields) if fields else KSPACE
        file["note"] = "spin echo"
    assert variables(Source(path)) == {"raw/k": (2, 3, 4)}
    for name in ("", ":raw/k", ":/raw/k"):
        np.testing.assert_array_equal(read(f"{path}{name}"), KSPACE)


@pytest.mark.parametrize(("shape", "cause"), [((2**20, 2**20), "size limit"), ((8, 8), "never written")])
def test_hdf5_without_its_values(tmp_path, shape, cause):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("k", shape, np.complex64, chunks=(8, 8))
    with pytest.raises(InputError, match=cause):
        read(path)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(class_number, *elements):
    return element(14, element(6, struct.pack("<II", class_number, 0)) + b"".join(elements))


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("kind", [b"string", b"datetime", b"table"])
def test_objects_around_the_data_are_skipped(tmp_path, kind, is_compressed):
    def stored(variable):
        packed = zlib.compress(variable)
        return struct.pack("<II", 15, len(packed)) + packed if is_compressed else variable

    def column(class_number, data_type, values, count):
        return matrix(
            class_number, element(5, struct.pack("<ii", count, 1)), element(1, b""), element(data_type, values)
        )

    def opaque(name):
        reference = column(13, 6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1), 6)
        return matrix(17, element(1, name), element(1, b"MCOS"), element(1, kind), reference)

    fields = element(5, struct.pack("<i", 8)) + element(1, b"when".ljust(8, b"\0") + b"te".ljust(8, b"\0"))
    echo_times = column(6, 9, struct.pack("<2d", 3, 5), 2)
    settings = matrix(2, element(5, struct.pack("<ii", 1, 1)), element(1, b"info"), fields, opaque(b""), echo_times)
    scipy.io.savemat(path := tmp_path / "a.mat", {"kspace": KSPACE}, do_compression=is_compressed)
    header, data = path.read_bytes()[:128], path.read_bytes()[128:]
    after = b"".join(map(stored, [opaque(b"after"), settings, column(9, 2, bytes(4096), 4096)]))
    path.write_bytes(header + stored(opaque(b"before")) + data + after)
    assert variables(Source(path)) == {"kspace": KSPACE.shape, "info.te": (2, 1)}
    np.testing.assert_array_equal(read(path), KSPACE)
    assert read(f"{path}:info.te").tolist() == [[3], [5]]


@pytest.mark.parametrize("kind", ["string", "datetime", "table"])
def test_objects_in_a_v73_file_are_skipped(tmp_path, kind):
    save_v73(path := tmp_path / "a.mat", {"kspace": KSPACE, "#subsystem#": {"MCOS": np.ones((99, 1))}})
    with h5py.File(path, "r+") as file:
        file["note"] = np.uint32([[0xDD000000, 2, 1, 1, 1, 1]])
        file["note"].attrs.update(MATLAB_class=np.bytes_(kind), MATLAB_object_decode=3)
    assert variables(Source(path)) == {"kspace": KSPACE.shape}
    np.testing.assert_array_equal(read(path), KSPACE)


@pytest.mark.parametrize(("version", "swmr"), [("earliest", False), ("latest", False), ("latest", True)])
def test_a_file_that_another_program_is_writing_is_read(tmp_path, version, swmr):
    script = f"""
import sys, h5py
file = h5py.File(sys.argv[1], "w", libver={version!r})
file["k"] = [1, 2, 3]
file.flush()
if {swmr}:
    file.swmr_mode = True
print("open", flush=True)
sys.stdin.read()
"""
    command = [sys.executable, "-c", script, tmp_path / "a.h5"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline().strip() == b"open"
        assert read(tmp_path / "a.h5").tolist() == [1, 2, 3]
