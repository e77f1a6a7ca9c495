from pathlib import Path

import numpy as np
import pytest

import csimaging as cs
from csimaging.data.acquisition import Acquisition
from csimaging.errors import InputError
from csimaging.io.source import Source
from csimaging.operators.patterns.single_pixel import SinglePixelMap
from csimaging.workflow import scan

FILES = Path(__file__).parents[1] / "io" / "files"


@pytest.mark.parametrize("sensing", ["fourier", "single-pixel", "spikes-sinusoids"])
def test_stored_version_1_files_mean_what_the_docs_say(sensing):
    path = FILES / f"scan-v1-{sensing}.npz"
    stored, acquisition = dict(np.load(path)), cs.read(path)[0]
    scene = truth = stored["truth"]
    if sensing == "fourier":
        expected = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(truth), norm="ortho"))[stored["mask"]]
    elif sensing == "single-pixel":
        expected = np.unpackbits(stored["pattern_bits"], axis=1, count=truth.size, bitorder="little") @ truth.ravel()
    else:
        expected, scene = truth[stored["mask"]], np.stack([truth, 0 * truth])
    assert (acquisition.sensing, acquisition.shape, acquisition.sigma) == (sensing, (6, 9), 0)
    np.testing.assert_array_equal(acquisition.truth, truth)
    np.testing.assert_allclose(acquisition.measurements, expected, atol=1e-9)
    np.testing.assert_allclose(acquisition.operator().forward(scene), expected, atol=1e-9)


def test_signed_patterns_come_back(tmp_path):
    patterns = np.random.default_rng(0).choice([-1, 1], (11, 5, 7))
    with (tmp_path / "a.npz").open("wb") as stream:
        scan.write(stream, Acquisition("single-pixel", (5, 7), np.arange(11.0), patterns=SinglePixelMap(patterns)))
    acquisition = scan.read(Source(tmp_path / "a.npz"))
    np.testing.assert_array_equal(acquisition.patterns.patterns(), patterns)
    assert acquisition.sigma is None
    assert acquisition.truth is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"csimaging_scan_version": 2}, "version 2"),
        ({"sensing": "sonar"}, "sonar"),
        ({"shape": (10**6, 10**6)}, "size limit"),
        ({"mask": np.ones((6, 9), bool)}, "keeps 54"),
        ({"mask": np.ones((9, 6), bool)}, "9x6, not 6x9"),
        ({"mask": None}, "lacks its 'mask'"),
        ({"measurements": [np.nan]}, "NaN"),
        ({"sigma": -1.0}, "noise level"),
        ({"truth": np.array([{}])}, "pickled"),
    ],
)
def test_an_inconsistent_scan_is_refused(tmp_path, change, cause):
    entries = dict(np.load(FILES / "scan-v1-fourier.npz")) | change
    np.savez(tmp_path / "a.npz", **{name: value for name, value in entries.items() if value is not None})
    with pytest.raises(InputError, match=rf"a\.npz.*{cause}"):
        scan.read(Source(tmp_path / "a.npz"))
