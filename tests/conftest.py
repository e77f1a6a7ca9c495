import os
import socket
from pathlib import Path

import pytest

# The tests' matrices are small, and BLAS threads only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Parallel test workers fill the cores already.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data():
    """The folder of measured data, which is not part of the repository."""
    folder = os.environ.get("CSIMAGING_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set CSIMAGING_DATA to the folder of measured data")
    return Path(folder)


@pytest.fixture
def array_file(tmp_path):
    """Writes an array in the format that the name's suffix stands for, without csimaging, and gives the path."""
    # NumPy must load after the number of threads is set.
    import numpy as np
    import scipy.io
    from PIL import Image

    def write(name, array):
        path = tmp_path / name
        if path.suffix == ".mat":
            scipy.io.savemat(path, {"x": array})
        elif path.suffix == ".png":
            Image.fromarray(array).save(path)
        elif path.suffix == ".cfl":
            path.with_suffix(".hdr").write_text("# Dimensions\n" + " ".join(map(str, array.shape)) + "\n")
            path.write_bytes(array.astype("<c8").tobytes(order="F"))
        else:
            np.save(path, array)
        return path

    return write


@pytest.fixture(scope="session", autouse=True)
def no_downloads():
    """Sends any request for a sample to a loopback port that is held, but where nothing listens."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        patch.setattr("csimaging.io.samples._HOST", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("no_proxy", f"127.0.0.1,{os.environ.get('no_proxy', '')}")
        yield
