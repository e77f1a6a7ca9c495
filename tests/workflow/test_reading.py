"""Bare arrays, saved in the ways that people save them, give the same acquisition."""

import numpy as np
import pytest

import csimaging as cs
from csimaging.errors import InputError
from csimaging.io.source import Source
from csimaging.workflow.reading import read_series

rng = np.random.default_rng(0)
KSPACE = rng.standard_normal((40, 31)) + 1j * rng.standard_normal((40, 31))
MASK = rng.random(KSPACE.shape) < 0.4
PATTERNS = rng.integers(0, 2, (10, 4, 6), dtype=np.uint8)


def read_acquisition(source, **options):
    return read_series(source, options)[0]


@pytest.fixture
def saved(array_file):
    return lambda name, array: Source(array_file(name, array))


@pytest.mark.parametrize(
    ("name", "mask"),
    [("m.npy", MASK), ("m.npy", MASK[None] * 1.0), ("m.mat", MASK), ("m.png", MASK), ("m.png", MASK * np.uint8(255))],
)
def test_masks_in_any_form_and_anything_outside_them(saved, name, mask):
    acquisition = read_acquisition(saved("k.mat", np.where(MASK, KSPACE, np.nan)), mask=saved(name, mask))
    np.testing.assert_array_equal(acquisition.mask, MASK)
    np.testing.assert_array_equal(acquisition.measurements, KSPACE[MASK])


@pytest.mark.parametrize("lines", [MASK[:, 0], MASK[:, :1]])
def test_a_mask_of_lines(saved, lines):
    acquisition = read_acquisition(saved("k.npy", KSPACE), mask=saved("m.npy", lines))
    np.testing.assert_array_equal(acquisition.measurements, KSPACE[MASK[:, 0]].ravel())


@pytest.mark.parametrize("kspace", [KSPACE, np.round(20 * KSPACE) + 100, np.ones_like(KSPACE)])
@pytest.mark.parametrize("mask", [MASK, np.ones_like(MASK) & (np.arange(31) != 3)])
def test_zeros_are_the_mask(saved, kspace, mask):
    np.testing.assert_array_equal(read_acquisition(saved("k.npy", kspace * mask)).mask, mask)


@pytest.mark.parametrize("kspace", [np.where(np.abs(KSPACE) < 0.1, 0, KSPACE), np.round(KSPACE)])
def test_a_full_scan_with_stray_zeros_is_full(saved, kspace):
    assert (kspace == 0).any()
    assert read_acquisition(saved("k.npy", kspace)).mask.all()


def test_a_real_scan_is_full(data):
    assert read_acquisition(Source(data / "head-t1" / "se_t1_sag_data.mat")).mask.all()


def test_the_wrong_mask_and_uncentred_kspace_are_noticed(saved):
    with pytest.warns(cs.ModelWarning, match="right mask"):
        cs.read(saved("k.npy", KSPACE * MASK).path, mask=saved("m.npy", MASK[::-1]).path).reconstruct(method="linear")
    with pytest.warns(cs.ModelWarning, match="fftshift"):
        cs.read(saved("k.npy", np.fft.fft2(np.abs(KSPACE))).path).reconstruct(method="linear")


@pytest.mark.parametrize(
    ("name", "patterns", "options"),
    [
        ("p.npy", PATTERNS.astype(bool), {}),
        ("p.npy", PATTERNS * 255, {}),
        ("p.mat", np.moveaxis(PATTERNS, 0, -1) * 1.0, {}),
        ("p.npy", PATTERNS.reshape(10, -1), {"shape": (4, 6)}),
        ("p.npy", PATTERNS.reshape(10, -1).T, {"shape": (4, 6)}),
        ("p.mat", PATTERNS.reshape(10, -1, order="F"), {"shape": (4, 6)}),
        ("p.mat", PATTERNS.reshape(10, -1), {"shape": (4, 6), "order": "row"}),
    ],
)
def test_patterns_in_any_layout(saved, name, patterns, options):
    acquisition = read_acquisition(saved("y.mat", np.arange(10)), patterns=saved(name, patterns), **options)
    np.testing.assert_array_equal(acquisition.patterns.patterns(), PATTERNS)
    np.testing.assert_array_equal(acquisition.measurements, np.arange(10))


def test_unequal_counts_in_a_real_recording_are_both_given(data):
    readings, patterns = (Source(data / "rice-mug" / name) for name in ("Mug_64.mat", "Phi_64.mat"))
    with pytest.raises(InputError, match=r"4170 readings.*4290 patterns"):
        read_acquisition(readings, patterns=patterns, shape=(64, 64))
