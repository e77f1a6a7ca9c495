"""K-space whose real and imaginary parts lie on an axis of length 2."""

import numpy as np
import pytest
import scipy.io

import csimaging as cs
from csimaging.io.source import Source
from csimaging.operators.kspace.fourier import centred_fft
from csimaging.workflow.describing import describe_file

IMAGES = cs.phantoms.shepp_logan(32) * np.exp(np.linspace(-1, 1, 32) * np.array([1, 1j, -1])[:, None, None])


def pairs(values, axis=-1):
    return np.stack([values.real, values.imag], axis)


@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize(
    ("coils", "hints"), [(1, {}), (2, {}), (3, {}), (3, {"axes": "coil,row,column"}), (3, {"coil_axis": 0})]
)
def test_a_grid_is_read_as_complex(tmp_path, axis, coils, hints):
    kspace = centred_fft(IMAGES[:coils]).squeeze() + 1e-3j
    if axis == 0 and "coil_axis" in hints:
        hints = {"coil_axis": 1}
    np.save(tmp_path / "k.npy", pairs(kspace, axis))
    scan = cs.read(tmp_path / "k.npy", **hints)
    np.testing.assert_array_equal(scan[0].measurements.reshape(kspace.shape), kspace)
    assert "real and imaginary" in scan.notes[0]


def test_spokes_are_read_as_complex(tmp_path):
    y = cs.NonCartesian(cs.trajectories.radial(20, 32), (32, 32)).forward(IMAGES[1]).reshape(20, 32)
    np.save(tmp_path / "k.npy", pairs(y))
    np.testing.assert_array_equal(cs.read(tmp_path / "k.npy", trajectory="radial")[0].measurements, y.ravel())


def test_an_axis_that_is_named_keeps_its_meaning(tmp_path):
    np.save(tmp_path / "k.npy", centred_fft(IMAGES[:2]).real)
    assert cs.read(tmp_path / "k.npy", axes="slice,row,column").axes == {"slice": 2}


@pytest.mark.parametrize("store", [np.asarray, pairs])
@pytest.mark.parametrize("name", ["b", "kspace_masked"])
def test_info_picks_kspace_by_its_content(tmp_path, store, name):
    larger = np.concatenate([IMAGES, IMAGES, IMAGES])
    scipy.io.savemat(tmp_path / "a.mat", {"a": larger, name: store(centred_fft(IMAGES)), "data": larger})
    assert describe_file(Source(tmp_path / "a.mat"), {}).source.name == name
