"""Bad input gets exit 2 and one line with the file and the cause, and touches nothing."""

import io
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import tifffile
from PIL import Image

IMAGE = np.random.default_rng(0).random((24, 20))
KSPACE = np.fft.fftshift(np.fft.fft2(IMAGE))
SUFFIXES = [".npy", ".npz", ".mat", ".png", ".tif", ".jpg"]
READERS = [
    "reconstruct {} --keep 0.5 -o out.npy",
    "simulate {} -o out.npz",
    "reconstruct k.npy --mask {} -o out.npy",
    "reconstruct k.npy --truth {} -o out.npy",
    "reconstruct y.npy --patterns {} -o out.npy",
]


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().iterdir()}


@pytest.fixture
def refused(run):
    np.save("k.npy", KSPACE)
    np.save("y.npy", np.arange(7.0))
    Path("out.npy").write_text("an earlier result")

    def refused(line, *words):
        before = contents()
        printed = run(line, status=2)
        assert printed.out == ""
        assert printed.err.startswith("csimaging: error: ")
        assert printed.err.count("\n") == 1
        assert all(word in printed.err for word in words), printed.err
        assert contents() == before

    return refused


def save(name, array):
    suffix = Path(name).suffix
    if suffix in (".png", ".jpg"):
        Image.fromarray(np.uint8(255 * array)).save(name)
    elif suffix == ".mat":
        scipy.io.savemat(name, {"x": array})
    else:
        {".npy": np.save, ".npz": np.savez, ".tif": tifffile.imwrite}[suffix](name, array)
    return Path(name).read_bytes()


def claiming_a_terabyte(suffix):
    side = 2**20
    if suffix in (".npy", ".npz"):
        header, archive = io.BytesIO(), io.BytesIO()
        np.lib.format.write_array_header_1_0(header, {"descr": "|u1", "fortran_order": False, "shape": (side, side)})
        with zipfile.ZipFile(archive, "w") as members:
            members.writestr("x.npy", header.getvalue())
        return (header if suffix == ".npy" else archive).getvalue()
    honest = save(f"honest{suffix}", IMAGE)
    if suffix == ".mat":
        return honest.replace(struct.pack("=2i", *IMAGE.shape), struct.pack("=2i", side, side), 1)
    if suffix == ".jpg":  # Its header can claim no more than this.
        return honest.replace(struct.pack(">2H", *IMAGE.shape), struct.pack(">2H", 65500, 65500), 1)
    if suffix == ".png":
        chunk = b"IHDR" + struct.pack(">2I", side, side) + honest[24:29]
        return honest[:12] + chunk + struct.pack(">I", zlib.crc32(chunk)) + honest[33:]
    with tifffile.TiffFile("honest.tif", mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength"):
            file.pages.first.tags[tag].overwrite(side)
    return Path("honest.tif").read_bytes()


@pytest.mark.parametrize("line", READERS)
def test_missing_empty_and_foreign_files(refused, line):
    refused(line.format("bad.mat"), "bad.mat", "no such file")
    refused(line.format("bad.mat:x"), "bad.mat", "no such file")
    Path("bad.mat").touch()
    refused(line.format("bad.mat"), "bad.mat", "empty")
    Path("bad.mat").write_text("<html>Not found</html>")
    refused(line.format("bad.mat"), "bad.mat", "none of the formats")
    Path("folder").mkdir()
    refused(line.format("folder"), "folder: holds no" if "--patterns {}" in line else "folder: is a folder")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_truncated_files(refused, suffix):
    whole = save(name := f"bad{suffix}", IMAGE)
    for length in (9, 60, 140, len(whole) // 2, len(whole) - 20):
        Path(name).write_bytes(whole[:length])
        for line in READERS[:2]:
            refused(line.format(name), name, "truncated")


@pytest.mark.parametrize("compressed", [False, True])
def test_damage_inside_a_matlab_file(refused, compressed):
    scipy.io.savemat("bad.mat", {"note": "text", "x": KSPACE}, do_compression=compressed)
    damaged = bytearray(Path("bad.mat").read_bytes())
    damaged[len(damaged) // 2 if compressed else damaged.rindex(struct.pack("=2I", 9, IMAGE.nbytes))] ^= 0xF0
    Path("bad.mat").write_bytes(damaged)
    refused("reconstruct bad.mat -o out.npy", "bad.mat", "damaged")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_header_that_claims_a_terabyte(refused, suffix):
    Path(name := f"bad{suffix}").write_bytes(claiming_a_terabyte(suffix))
    for line in READERS[:3]:
        refused(line.format(name), name, "size limit")


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".tif"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_values_that_are_not_finite(refused, suffix, value):
    save(name := f"bad{suffix}", np.where(IMAGE < 0.01, value, KSPACE))
    for line in READERS[:4]:
        refused(line.format(name), name, "NaN or infinite")


@pytest.mark.parametrize(
    ("array", "arguments", "cause"),
    [
        (np.ones((8, 8)), "k.npy --mask bad.npy", "8x8 but the data are 24x20"),
        (np.ones((20, 24)), "k.npy --mask bad.npy", "transposed"),
        (0 * IMAGE, "k.npy --mask bad.npy", "keeps no sample"),
        (IMAGE, "k.npy --mask bad.npy", "one other value"),
        (np.ones((8, 8)), "k.npy --truth bad.npy", "8x8 but the picture is 24x20"),
        (0 * KSPACE, "bad.npy", "every sample is zero"),
        (KSPACE * (IMAGE < 0.5), "bad.npy --keep 0.3", "fully sampled"),
        (np.ones((2, 2, 2, 2, 2), complex), "bad.npy", "2x2x2x2x2"),
        (IMAGE, "bad.npy", "--sensing fourier"),
        (np.ones(9), "bad.npy", "--patterns"),
        (np.ones((0, 4)), "bad.npy", "empty"),
        (np.array(["a", "b"]), "bad.npy", "not numbers"),
        (np.array([{}]), "bad.npy", "pickled"),
        (np.ones((9, 4, 4)), "y.npy --patterns bad.npy", "7 readings, but bad.npy has 9 patterns"),
        (np.ones((7, 16)), "y.npy --patterns bad.npy", "needs --shape"),
        (np.ones((7, 16)), "y.npy --patterns bad.npy --shape 5x3", "do not fill"),
        (np.full((7, 4, 4), np.nan), "y.npy --patterns bad.npy", "NaN"),
    ],
)
def test_arrays_that_do_not_fit(refused, array, arguments, cause):
    np.save("bad.npy", array)
    refused(f"reconstruct {arguments} -o out.npy", "bad.npy", cause)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("reconstruct k.npy", "--output"),
        ("reconstruct k.npy -o out.npy --keep 30", "--keep"),
        ("reconstruct k.npy -o out.npy --keep nan", "--keep"),
        ("reconstruct k.npy -o out.npy --sigma -1", "--sigma"),
        ("reconstruct k.npy -o out.npy --method magic", "magic"),
        ("reconstruct k.npy -o out.npy --prior magic", "magic"),
        ("reconstruct k.npy -o out.npy --lam magic", "magic"),
        ("reconstruct k.npy -o out.npy --mask-kind lines", "--keep"),
        ("reconstruct k.npy -o out.npy --shape 8x8", "24x20"),
        ("reconstruct k.npy:x -o out.npy", "no named variables"),
        ("reconstruct shepp-logan -o out.npy", "simulate"),
        ("simulate shep -o out.npz", "shepp-logan"),
        ("simulate shepp-logan -o out.npz --shape big", "--shape"),
        ("simulate shepp-logan -o out.npz --shape 99999x99999", "size limit"),
        ("simulate shepp-logan -o out.npz --shape 1024 --sensing single-pixel", "limit"),
        ("simulate 'two\nlines.png' -o out.npz", "no such file"),
    ],
)
def test_bad_flags(refused, line, cause):
    refused(line, cause)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o k.npy", "also an input"),
        ("-o out.npy --report ./k.npy", "also an input"),
        ("-o a.png --figure a.png", "two outputs"),
        ("-o absent/a.npy", "does not exist"),
        ("-o out.npy --report .", "is a folder"),
        ("-o a.doc", ".png"),
        ("-o out.npy --figure a.doc", ".svg"),
        (f"-o {'a' * 300}.npy", "cannot be written"),
    ],
)
def test_outputs_are_checked_before_the_work(refused, flags, cause):
    refused(f"reconstruct k.npy --mask absent.npy {flags}", cause)
