from types import SimpleNamespace

import numpy as np
import pytest

import csimaging as cs


def transform(array, axes=(-2, -1), inverse=False):
    function = np.fft.ifftn if inverse else np.fft.fftn
    return np.fft.fftshift(function(np.fft.ifftshift(array, axes), axes=axes, norm="ortho"), axes)


def grid(acquisition):
    kspace = np.zeros((acquisition.coils, *acquisition.shape), complex)
    kspace[:, acquisition.mask] = acquisition.measurements
    return kspace


def scene(*shape, seed=0):
    """Two coils' views of a textured object, whose k-space peaks at the centre."""
    return 2 + np.random.default_rng(seed).random((2, *shape, 2)) @ np.array([1, 1j])


@pytest.fixture
def mri():
    """The steps that every format's tests share."""
    return SimpleNamespace(
        fft=transform,
        grid=grid,
        scene=scene,
        images=lambda acquisition: transform(grid(acquisition), inverse=True),
        # Doubles the field of view along the last axis.
        widen=lambda images: np.pad(images, [(0, 0)] * (images.ndim - 1) + [(images.shape[-1] // 2,) * 2]),
        read=cs.read,
    )
