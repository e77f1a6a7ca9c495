import numpy as np
import pytest
from skimage import data, transform

import csimaging as cs


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def scene():
    return transform.resize(data.camera(), (112, 112))


@pytest.fixture
def read():
    """``cs.read`` of an array, with any arrays among the keywords saved as files too."""

    def saved(name, value):
        if not isinstance(value, np.ndarray):
            return value
        np.save(f"{name}.npy", value)
        return f"{name}.npy"

    return lambda seen, **options: cs.read(saved("seen", seen), **{k: saved(k, v) for k, v in options.items()})
