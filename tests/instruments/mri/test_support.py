import numpy as np
import pytest

import csimaging as cs
from csimaging.instruments.mri.support import on_support

N = 160
SPOKES = cs.trajectories.golden_angle(110, N)
ROW, COLUMN = np.indices((N, N))
BODY = 1.0 * (np.hypot(ROW - 84, COLUMN - 78) < 26) - 0.5 * (np.hypot(ROW - 90, COLUMN - 70) < 8)


def test_a_small_object_is_solved_on_a_small_grid_and_keeps_its_place_and_scale(tmp_path):
    np.save(tmp_path / "k.npy", cs.measure(cs.NonCartesian(SPOKES, N), BODY, 0.01).reshape(110, N))
    np.save(tmp_path / "t.npy", SPOKES)
    scan = cs.read(tmp_path / "k.npy", trajectory=tmp_path / "t.npy", shape=(N, N), axes="spoke,sample")
    result = scan.reconstruct(effort="quick")
    assert any("outside the central" in note for note in result.notes)
    assert np.linalg.norm(result.image - BODY) < 0.1 * np.linalg.norm(BODY)
    assert not any("central" in note for note in scan.reconstruct(method="linear").notes)


@pytest.mark.parametrize(
    ("radius", "brightness", "place"), [(14, 0.08, (80, 20)), (1.5, 1, (20, 80)), (2, 1, (15, 15))]
)
def test_a_faint_arm_or_a_small_marker_is_not_cut_off(radius, brightness, place):
    A = cs.NonCartesian(SPOKES, N)
    scene = BODY + brightness * (np.hypot(ROW - place[0], COLUMN - place[1]) < radius)
    kept = on_support(A, cs.measure(A, scene, 0.01)[None]).dims
    assert all(N // 2 - at + radius <= side / 2 for at, side in zip(place, kept, strict=True))
