from functools import partial

import numpy as np
import pytest
from skimage import data, transform

import csimaging as cs

MASKS = np.random.default_rng(0).integers(0, 2, (77, 16, 16))
SPECTRA = np.exp(-(((np.linspace(0, 1, 24)[:, None] - [0.8, 0.5, 0.2]) / 0.2) ** 2))
CUBE = np.tensordot(SPECTRA, transform.resize(data.astronaut(), (16, 16), anti_aliasing=True), (1, 2))
READINGS = np.tensordot(MASKS, CUBE, ((1, 2), (1, 2)))
NANOMETRES = 400 + 10 * np.arange(24)


@pytest.fixture
def patterns(array_file):
    return array_file("p.npy", MASKS)


def test_bands_are_better_solved_jointly(array_file, patterns):
    y = READINGS + 0.5 * np.random.default_rng(1).standard_normal(READINGS.shape)
    series = cs.read(array_file("y.npy", y), patterns=patterns, axes="reading,band")
    options = {"sigma": 0.5, "prior": "dct-frame", "lam": 2, "refit": "nonlocal@0.05"}
    joint = series.reconstruct(workers=1, **options)
    assert (joint.image.shape, joint.joined, joint.warnings) == ((24, 16, 16), ("band",), ())
    some = slice(3, None, 8)
    apart = np.array([series[band].reconstruct(**options).image for band in range(24)[some]])
    assert np.linalg.norm(joint.image[some] - CUBE[some]) < 0.95 * np.linalg.norm(apart - CUBE[some])


@pytest.mark.parametrize("form", ["bare", "named", "wavelengths", "numbered", "timed"])
@pytest.mark.parametrize("axes", ["reading,band", "frame,reading"])
def test_labels_are_no_readings(csv_file, patterns, form, axes):
    order = np.random.default_rng(0).permutation(77) if form == "numbered" else np.arange(77)
    table = {
        "wavelengths": np.vstack([NANOMETRES, READINGS]),
        "numbered": np.block([[np.nan, NANOMETRES], [order[:, None] + 1, READINGS[order]]]),
        "timed": np.c_[0.02 * order, READINGS],
    }.get(form, READINGS)
    table = table if axes == "reading,band" else table.T
    header = ",".join(f"c{at}" for at in range(table.shape[1])) if form == "named" else None
    series = cs.read(csv_file(table, header), patterns=patterns, axes=axes)
    assert series.axes == {axes.replace("reading", "").strip(","): 24}
    for band in (0, 23):
        assert np.allclose(series[band].operator().forward(CUBE[band]), series[band].measurements)


@pytest.mark.parametrize("options", [{"method": "linear"}, {"prior": "tv:band+tv", "refit": "none", "sigma": 0.01}])
def test_a_film_of_spectra_keeps_each_picture_in_its_place(array_file, options):
    scenes = CUBE[::4, ::2, ::2].reshape(2, 3, 8, 8)
    masks = cs.Hadamard((8, 8), signed=True).patterns()
    path = array_file("y.mat", np.einsum("nrc,fbrc->bnf", masks, scenes))
    result = cs.read(path, patterns="hadamard", axes="band,reading,frame").reconstruct(raw=True, workers=1, **options)
    assert np.allclose(result.image, scenes, atol=0.02)


@pytest.mark.parametrize(
    ("rows", "axes", "cause"),
    [
        (77, "band,reading", "order of --axes"),
        (70, "reading,band", "70 readings, but .* 77 patterns"),
        (77, "reading,coil", "takes reading and any of"),
        (77, "reading,band,frame", "names 3 axes"),
    ],
)
def test_mismatches_are_refused(array_file, patterns, rows, axes, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.read(array_file("y.npy", READINGS[:rows]), patterns=patterns, axes=axes)


def test_swapped_axes_under_a_name_are_doubted(array_file):
    y = np.tensordot(cs.Hadamard((16, 16), "coarse-first", count=77).patterns(), CUBE, ((1, 2), (1, 2)))
    options = {"patterns": "hadamard:coarse-first", "shape": (16, 16)}
    assert not cs.read(array_file("y.npy", y), axes="reading,band", **options)[0].warnings
    assert "order of --axes" in cs.read(array_file("y.npy", y), axes="band,reading", **options)[0].warnings[0]


def test_a_kept_share_is_solved_as_that_run_would_be(array_file, patterns):
    read = partial(cs.read, array_file("y.npy", READINGS[:, ::8]), patterns=patterns, axes="reading,band")
    options = {"sigma": 0.1, "prior": "tv", "lam": 1, "refit": "none", "joint": "band", "workers": 1}
    assert np.allclose(read(keep=60 / 77).reconstruct(**options).image, read(first=60).reconstruct(**options).image)


@pytest.mark.parametrize(
    ("table", "header", "axes", "unit"),
    [
        (np.vstack([NANOMETRES, READINGS]), None, "reading,band", ""),
        (READINGS, ",".join(f"{each} nm" for each in NANOMETRES), "reading,band", "nm"),
        (np.c_[NANOMETRES, READINGS.T], "wavelength (nm)," + ",".join(map(str, range(77))), "band,reading", "nm"),
        (READINGS, None, "reading,band", None),
        (np.vstack([np.arange(24), READINGS]), None, "reading,band", None),
    ],
)
def test_wavelengths_are_the_coordinates_of_the_bands(csv_file, patterns, table, header, axes, unit):
    found = cs.read(csv_file(table, header), patterns=patterns, axes=axes).grid.coordinates
    expected = [] if unit is None else [("wavelength", NANOMETRES.tolist(), unit)]
    assert [(each.quantity, each.values.tolist(), each.unit) for each in found.values()] == expected
