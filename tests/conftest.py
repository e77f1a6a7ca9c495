import os
from pathlib import Path

import pytest

# The tests' matrices are small, and BLAS threads only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data():
    """The folder of measured data, which is not part of the repository."""
    folder = os.environ.get("CSIMAGING_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set CSIMAGING_DATA to the folder of measured data")
    return Path(folder)
