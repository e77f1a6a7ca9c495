import numpy as np
import pytest

# Attenuation, half axes, centre (column, row) and turn, in shares of the detector's width.
ELLIPSES = [(1, 0.3, 0.24, 0.02, -0.03, 0.4), (1.2, 0.05, 0.09, 0.12, 0.04, 1), (-0.7, 0.08, 0.04, -0.1, -0.1, 2)]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def project():
    """Exact line integrals of the ellipses, (view, bin), for a parallel or a fan beam."""

    def sinogram(angles, bins=96, centre=None, source=None, size=1):
        u = np.arange(bins)[:, None] + np.linspace(-0.4, 0.4, 5) - (bins // 2 if centre is None else centre)
        fan = np.arctan(u / (source or np.inf))
        s, phi = u * np.cos(fan) / bins / size, np.deg2rad(angles)[:, None, None] - fan
        total = 0
        for level, a, b, column, row, turn in ELLIPSES:
            width = (a * np.cos(phi + turn)) ** 2 + (b * np.sin(phi + turn)) ** 2
            offset = s - column * np.cos(phi) + row * np.sin(phi)
            total += level * 4 * a * b / width * np.sqrt(np.maximum(width - offset**2, 0))
        return total.mean(axis=-1)

    return sinogram
