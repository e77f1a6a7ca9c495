"""The kernels' cache on disk saves time, and changes nothing else."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from csimaging import _kernels

KERNEL = """
from csimaging._kernels.jit import kernel, kernel_with_twin
from csimaging._kernels.llvm.factor import FACTOR

@kernel
def _times(x):
    return FACTOR * x

@kernel_with_twin
def scaled(x):
    return _times(x)
"""
CALL = "from csimaging._kernels.probe import scaled; print(scaled(10), len(scaled.__wrapped__.stats.cache_hits))"


@pytest.fixture
def kernels(tmp_path):
    """A copy of the package's kernels, with one more that takes a constant from another file."""
    shutil.copytree(Path(_kernels.__file__).parents[1], tmp_path / "csimaging", ignore=shutil.ignore_patterns("__pyc*"))
    folder = tmp_path / "csimaging" / "_kernels"
    (folder / "probe.py").write_text(KERNEL)
    (folder / "llvm" / "factor.py").write_text("FACTOR = 2")
    return folder


def printed(folder, program=CALL, **variables):
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | variables
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_a_kernel_is_compiled_again_when_a_file_that_it_uses_changes(kernels, tmp_path):
    assert [printed(tmp_path), printed(tmp_path)] == ["20 0", "20 1"]
    count = len(list(tmp_path.rglob("*.nb?")))
    (kernels / "llvm" / "factor.py").write_text("FACTOR = 30")
    assert printed(tmp_path) == "300 0"
    assert len(list(tmp_path.rglob("*.nb?"))) == count


def test_a_cache_that_cannot_be_written_costs_nothing_else(kernels, tmp_path):
    pytest.importorskip("resource")
    limit = "import resource as r, sys; sys.dont_write_bytecode = True; r.setrlimit(r.RLIMIT_FSIZE, (4000, 4000))\n"
    assert printed(tmp_path, limit + CALL) == "20 0"
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_damaged_cache_is_replaced(kernels, tmp_path):
    printed(tmp_path)
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(b"")
    assert [printed(tmp_path), printed(tmp_path)] == ["20 0", "20 1"]


def test_without_the_compiler_the_twins_do_the_work(tmp_path):
    program = (
        "import csimaging as cs, numpy as np\n"
        "truth = np.pad(np.ones((8, 9)), ((3, 5), (4, 3)))\n"
        "A = cs.SinglePixel.bernoulli((16, 16), ratio=0.6)\n"
        "result = cs.reconstruct(A, cs.measure(A, truth), method='ds', prior='tv', sigma=1e-3, lam=1)\n"
        "print(abs(result.solution - truth).max())"
    )
    assert float(printed(tmp_path, program, NUMBA_DISABLE_JIT="1")) < 0.01
