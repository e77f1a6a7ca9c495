import numpy as np
import pytest
from skimage import data, transform


@pytest.fixture(scope="session")
def photo():
    """scikit-image's cameraman at a size."""
    return lambda *shape: transform.resize(data.camera(), shape, anti_aliasing=True)


@pytest.fixture
def csv_file(tmp_path):
    """Writes rows of cells, with NaN as an empty cell, and gives the path."""

    def write(rows, header=None, name="y.csv"):
        lines = [",".join("" if np.isnan(cell) else f"{cell:.12g}" for cell in row) for row in rows]
        (tmp_path / name).write_text("\n".join([header] * bool(header) + lines) + "\n")
        return tmp_path / name

    return write
