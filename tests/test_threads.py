import numpy as np

import csimaging as cs
from csimaging import _threads


def test_the_second_thread_changes_no_bit_of_the_picture(monkeypatch):
    image = cs.phantoms.shepp_logan((130, 141))
    maps = np.exp(1j * np.arange(3)[:, None, None] * np.linspace(0, 2, image.size).reshape(image.shape))
    A = cs.Sense(maps, cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.3)))
    y = cs.measure(A, image, sigma=0.01)
    choices = {"sigma": 0.01, "lam": 1, "prior": "tv", "domain": "complex", "refit": "patches", "tol": 0.3}
    pictures = []
    for cores in (1, 2):
        monkeypatch.setattr(_threads, "cores", lambda cores=cores: cores)
        pictures.append(cs.reconstruct(A, y, **choices).image)
    np.testing.assert_array_equal(*pictures)
