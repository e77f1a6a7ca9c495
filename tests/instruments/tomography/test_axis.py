"""The rotation axis, on exact sinograms with photon noise and on real scans."""

import numpy as np
import pytest
import scipy.io

import csimaging as cs

SCANS = {
    "eight views": (np.arange(8) * 22.5, None, 1),
    "half a turn": (np.arange(180.0), None, 1),
    "a whole turn": (np.linspace(0, 360, 91), None, 1),
    "golden angles": (np.arange(13) * 111.246, None, 1),
    "a wedge": (np.arange(-50, 51, 4.0), None, 1),
    "a fan of few views": (np.arange(11) * 360 / 11, 150, 1),
    "a fan over a wedge": (np.arange(0, 100, 3.0), 150, 1),
    "a short fan scan": (np.arange(0, 220, 2.0), 150, 1),
    "a wide object": (np.arange(180.0), None, 2),
    "a wide object in a fan": (np.arange(0, 360, 2.0), 300, 2),
}


@pytest.mark.parametrize(("angles", "source", "size"), SCANS.values(), ids=SCANS)
@pytest.mark.parametrize("centre", [58.3, 67.6])
def test_the_axis_is_found(project, angles, source, size, centre):
    counts = np.random.default_rng(0).poisson(2e4 * np.exp(-project(angles, 128, centre, source, size)))
    np.save("counts.npy", counts)
    found = cs.read("counts.npy", angles=angles, source_distance=source, flat=2e4)[0].setup.centre
    assert found == pytest.approx(centre, abs=0.3)


def test_the_middle_is_kept_where_the_views_cannot_tell(project):
    angles = np.arange(0, 60, 3.0)
    sinogram = project(angles)
    np.save("hardened.npy", sinogram - 0.1 * sinogram**2 + np.random.default_rng(0).normal(0, 0.01, sinogram.shape))
    series = cs.read("hardened.npy", angles=angles)
    assert series[0].setup.centre == 48
    assert "kept at the middle" in series.notes[-1]


def test_an_axis_that_cannot_be_found_is_a_warning(project):
    np.save("wide.npy", project(np.arange(12) * 15.0, size=2))
    assert "give --centre" in cs.read("wide.npy", angles="0:165:12")[0].warnings[-1]


def test_a_given_axis_is_used_and_checked(project):
    np.save("s.npy", project(np.arange(12) * 15.0, centre=44))
    assert cs.read("s.npy", angles="0:165:12", centre=44.2).reconstruct(method="linear").report()["centre"] == 44.2
    with pytest.warns(cs.ModelWarning, match="at column 44.0"):
        cs.read("s.npy", angles="0:165:12", centre=50).reconstruct(method="linear")


def test_real_scans(data):
    tooth = cs.read("sample:ct-tooth")[1]
    neutron = cs.read(data / "ct-neutron/sinogram_360_neutron_image.tif", angles="0:360:459")[0]
    disc = scipy.io.loadmat(data / "ct-discs/htc2022_05a_full.mat", simplify_cells=True)["CtDataFull"]
    np.save("disc.npy", disc["sinogram"][:720:48])
    fan = cs.read("disc.npy", angles="0:336:15", source_distance=2768.7)[0]
    assert [each.setup.centre for each in (tooth, neutron, fan)] == pytest.approx([295.8, 244.9, 279.5], abs=0.25)
    assert not any(each.warnings for each in (tooth, neutron, fan))
