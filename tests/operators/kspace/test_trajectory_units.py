import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

from csimaging.errors import InputError
from csimaging.operators.kspace.trajectories import golden_angle, spiral
from csimaging.operators.kspace.trajectory_units import in_cycles_per_pixel

SPOKES = golden_angle(21, 64)


@pytest.mark.parametrize("trajectory", [SPOKES, SPOKES.reshape(-1, 2), spiral(3, 500)])
@pytest.mark.parametrize(("scale", "word"), [(2, "fractions"), (2 * np.pi, "radians"), ((64, 45), "field of view")])
def test_converts_units(trajectory, scale, word):
    points, shape, note = in_cycles_per_pixel((trajectory * scale).astype(np.float32), (64, 45))
    assert_allclose(points, trajectory, atol=1e-7)
    assert shape == (64, 45)
    assert word in note


def test_says_nothing_when_nothing_changed():
    assert in_cycles_per_pixel(SPOKES, 32)[1:] == ((32, 32), None)


@pytest.mark.parametrize(
    ("scale", "expected"), [(1, (64, 64)), (2, (64, 64)), (2 * np.pi, (64, 64)), (32, (32, 32)), ((64, 40), (64, 40))]
)
def test_infers_the_shape(scale, expected):
    points, shape, note = in_cycles_per_pixel(SPOKES * scale, None)
    assert_allclose(points, SPOKES, atol=1e-12)
    assert shape == expected
    assert "inferred" in note


@pytest.mark.skipif(not shutil.which("bart"), reason="BART is not installed")
@pytest.mark.parametrize("flags", [[], ["-c"], ["-G"]])
def test_reads_what_bart_traj_writes(tmp_path, flags):
    subprocess.run(["bart", "traj", "-r", "-x64", "-y11", *flags, "spokes"], cwd=tmp_path, check=True)
    stored = np.fromfile(tmp_path / "spokes.cfl", np.complex64).reshape(11, 64, 3)
    points, shape, _ = in_cycles_per_pixel(stored, None)
    assert shape == (64, 64)
    assert_allclose(points * 64, stored[..., :2].real)


@pytest.mark.parametrize(
    ("trajectory", "shape", "cause"),
    [
        (SPOKES * 20, 64, "from -10 to .* no known unit"),
        (SPOKES * 64 / 0.25, None, "from -128 to .* no known unit"),
        (SPOKES * 1e-3, 64, "no known unit"),
        (SPOKES * 6, 6, "both radians"),
        (SPOKES + 0.5, 64, "centre of k-space"),
        (np.random.default_rng(0).random((99, 2)) - 0.5, None, "give the shape"),
        (SPOKES * np.nan, 64, "NaN"),
        (SPOKES * 1j, 64, "complex"),
        (np.ones((5, 3)), 64, "3-D"),
        (SPOKES.T, 64, r"\(2, 64, 21\)"),
        (SPOKES[:0], 64, "shape"),
    ],
)
def test_refuses_with_the_cause(trajectory, shape, cause):
    with pytest.raises(InputError, match=cause):
        in_cycles_per_pixel(trajectory, shape)
