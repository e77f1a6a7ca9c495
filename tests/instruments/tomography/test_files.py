"""Each format, written by its own library, gives the same line integrals."""

import tracemalloc
from pathlib import Path

import h5py
import mrcfile
import numpy as np
import pytest
import tifffile

import csimaging as cs
from csimaging.cli.app import main
from csimaging.instruments.tomography import reading

ANGLES = np.arange(12) * 15.0
FLAT = np.random.default_rng(0).integers(38000, 42000, (1, 3, 96)).astype(np.uint16).repeat(2, axis=0)
DARK = np.full((2, 3, 96), 200, np.uint16)


@pytest.fixture
def integrals(project):
    """(view, slice, bin)."""
    return project(ANGLES, centre=45)[:, None] * np.array([[1], [0.5], [0.8]])


@pytest.fixture
def counts(integrals):
    return np.rint((FLAT[0] - 200) * np.exp(-integrals) + 200).astype(np.uint16)


def check(series, integrals, size=None):
    assert (series.axes, series.is_volume) == ({"slice": 3}, True)
    assert series.voxel_size == (size and pytest.approx(size))
    for at, each in enumerate(series):
        np.testing.assert_allclose(each.measurements.reshape(12, 96), integrals[:, at], atol=1e-4)
        np.testing.assert_allclose(each.setup.angles, ANGLES, atol=1e-4)
        assert (each.setup.centre, each.warnings) == (pytest.approx(45, abs=0.1), ())


@pytest.mark.parametrize("order", ["theta:y:x", "y:theta:x"])
def test_data_exchange(counts, integrals, order):
    with h5py.File("scan.h5", "w") as file:
        for name, frames in {"data": counts, "data_white": FLAT, "data_dark": DARK}.items():
            file[f"exchange/{name}"] = frames if order[0] == "t" else frames.swapaxes(0, 1)
        file["exchange/data"].attrs["axes"] = order
        file["exchange/theta"] = np.deg2rad(ANGLES)
        file["exchange/theta"].attrs["units"] = np.bytes_("rad")
    check(cs.read("scan.h5"), integrals)


def test_nxtomo(counts, integrals):
    with h5py.File("scan.nx", "w") as file:
        entry = file.create_group("entry0000")
        entry["definition"] = "NXtomo"
        frames = [DARK, FLAT[:1], counts[:5], 0 * FLAT[:1], FLAT[1:], counts[5:]]
        entry["instrument/detector/data"] = np.concatenate(frames)
        entry["instrument/detector/image_key"] = [2, 2, 1, *[0] * 5, 3, 1, *[0] * 7]
        entry["sample/rotation_angle"] = [0, 0, 0, *ANGLES[:5], 0, 0, *ANGLES[5:]]
        for name, size in {"x": 2.0, "y": 3.0}.items():
            entry.create_dataset(f"instrument/detector/{name}_pixel_size", data=size).attrs["units"] = "um"
    check(cs.read("scan.nx"), integrals, (0.003, 0.002, 0.002))


def test_an_mrc_tilt_series(integrals, capsys):
    with mrcfile.new("tilts.st", integrals.astype(np.float32)) as file:
        file.voxel_size = 5.0
    assert main(["info", "tilts.st"]) == 0
    assert "--angles FIRST:LAST:12" in capsys.readouterr().out
    np.savetxt("tilts.tlt", ANGLES, "%8.2f")
    check(series := cs.read("tilts.st"), integrals, (5e-7,) * 3)
    assert Path("tilts.tlt").absolute() in series.inputs
    Path("cut.mrc").write_bytes(Path("tilts.st").read_bytes()[:-9])
    with pytest.raises(cs.InputError, match="truncated"):
        cs.read("cut.mrc", angles=ANGLES)


@pytest.mark.parametrize(
    "options", [{}, {"compression": "zlib"}, {"byteorder": ">"}, {"imagej": True, "truncate": True}]
)
def test_a_tiff_stack(counts, integrals, options):
    tifffile.imwrite("views.tif", counts, **options)
    tifffile.imwrite("flat.tif", FLAT[0])
    check(cs.read("views.tif", angles="0:165:12", flat="flat.tif", dark=200), integrals)


def test_a_folder_in_natural_order_with_its_flats(counts, integrals):
    Path("scan").mkdir()
    for name, frames in {"tomo": counts, "flat": FLAT, "dark": DARK}.items():
        for at, frame in enumerate(frames):
            tifffile.imwrite(f"scan/{name}_{at}.tif", frame, resolution=(100, 100), resolutionunit="CENTIMETER")
    check(cs.read("scan", angles=ANGLES), integrals, (0.1,) * 3)
    assert main(["reconstruct", "scan", "--angles", "0:165:12", "--method", "linear", "-o", "scan/tomo_3.tif"]) != 0


@pytest.mark.parametrize(("order", "axes"), [((0, 1, 2), None), ((1, 0, 2), None), ((2, 1, 0), "bin,slice,view")])
def test_line_integrals_pass_unchanged(integrals, order, axes):
    np.save("views.npy", integrals.transpose(order))
    check(series := cs.read("views.npy", angles=ANGLES, axes=axes), integrals)
    np.testing.assert_array_equal(series[1].measurements, integrals[:, 1].ravel())


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("view,exposure,Angle", [range(12), [2] * 12, ANGLES]),
        ("theta (rad)", [np.deg2rad(ANGLES)]),
        ("", [range(12), ANGLES]),
    ],
)
def test_tables_of_angles(integrals, header, columns):
    np.save("views.npy", integrals)
    np.savetxt("angles.csv", np.column_stack(columns), "%.9g", ",", header=header, comments="")
    check(cs.read("views.npy", angles="angles.csv"), integrals)


def test_the_numbers_of_the_views_are_not_taken_for_angles(integrals):
    np.save("views.npy", integrals)
    np.savetxt("angles.csv", range(12), "%d", header="view", comments="")
    with pytest.raises(cs.InputError, match="needs one column"):
        cs.read("views.npy", angles="angles.csv")


def test_memory_does_not_grow_with_the_slices(project, monkeypatch):
    monkeypatch.setattr(reading, "_BLOCK_VALUES", 2**14)
    peaks = []
    for slices in (32, 32, 512):
        np.save("views.npy", project(ANGLES)[:, None].repeat(slices, axis=1) * (1 + np.arange(slices)[:, None]))
        tracemalloc.start()
        ratios = [each.measurements.max() for each in cs.read("views.npy", angles=ANGLES)]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        np.testing.assert_allclose(np.divide(ratios, ratios[0]), 1 + np.arange(slices))
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"angles": "0:165:11"}, "has 12 views .* but there are 11 angles"),
        ({"angles": "0:165"}, "FIRST:LAST:COUNT"),
        ({"angles": [0, np.nan]}, "finite numbers"),
        ({"angles": None, "centre": 40}, "give --angles"),
        ({"flat": "small.npy"}, "the flat is 3x90, but each view is 3x96"),
        ({"flat": 100, "dark": 200}, "no ray has a count"),
        ({"centre": 96}, "off the detector"),
        ({"source_distance": 40}, "inside the picture"),
        ({"axes": "view,row,bin"}, "--axes takes"),
    ],
)
def test_errors(counts, options, message):
    np.save("views.npy", counts)
    np.save("small.npy", FLAT[0, :, :90])
    with pytest.raises(cs.InputError, match=message):
        cs.read("views.npy", **{"angles": ANGLES} | options)
