"""The second process that compiles on a first run."""

import os
import subprocess
import sys
from importlib import import_module

import numba
import numpy as np
import pytest

import csimaging as cs
from csimaging._kernels import ahead, patches
from csimaging.imaging.refits import patch_groups, patch_model


@pytest.fixture
def two_cores(monkeypatch, tmp_path):
    monkeypatch.setattr(ahead, "cores", lambda: 2)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize("phase", [1, 1j])
def test_the_signatures_are_those_that_the_refits_use(monkeypatch, phase):
    used = set()
    for module, name in ahead.KERNELS:
        kernel = getattr(import_module(f"csimaging._kernels.{module}"), name)

        def spy(*given, key=(module, name), kernel=kernel):
            used.add((key, tuple(map(numba.typeof, given))))
            kernel(*given)

        for caller in patches, patch_groups, patch_model:
            if hasattr(caller, name):
                monkeypatch.setattr(caller, name, spy)
    A = cs.PartialFourier(cs.masks.variable_density((32, 32), ratio=0.5))
    y = cs.measure(A, phase * np.tri(32), sigma=0.01)
    cs.reconstruct(
        A, y, sigma=0.01, prior="tv", lam=1, refit="nonlocal+patches", domain="real" if phase == 1 else "complex"
    )
    assert used == {(key, ahead.argument_types(text)) for key, text in ahead.KERNELS.items()}


def test_the_job_loads_what_the_child_compiled(tmp_path):
    shorten = (
        "from csimaging._kernels import ahead, patches\n"
        "ahead.KERNELS = {key: text for key, text in ahead.KERNELS.items() if key[1] == 'apply_stencil'}\n"
    )
    job = (
        "from csimaging._kernels.patches import apply_stencil, np\n"
        "arrays = [np.ones(shape, 'f') for shape in [(1, 25, 1), (5, 5), (1, 1)]]\n"
        "apply_stencil(*arrays)\n"
        "assert arrays[2] == 25 and apply_stencil.__wrapped__.stats.cache_hits"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", shorten + "ahead.compile_all()"], stdin=subprocess.PIPE, env=env
    ) as child:
        assert child.wait() == 0
    subprocess.run([sys.executable, "-c", job], env=env, check=True)


def test_one_child_starts_and_ends_with_the_block(two_cores, tmp_path):
    with ahead.compiling_ahead():
        ahead.note_missing_kernel()
        ahead.note_missing_kernel()
        (child,) = ahead._children
    assert child.returncode == 0
    assert not list(tmp_path.rglob("*shrink_groups*"))


def test_no_child_starts_unasked_in_a_worker_or_on_one_core(two_cores, monkeypatch):
    ahead.note_missing_kernel()
    assert not ahead._children
    for owner, name in (os, "getpid"), (ahead, "cores"):
        with ahead.compiling_ahead(), monkeypatch.context() as changed:
            changed.setattr(owner, name, lambda: 1)
            ahead.note_missing_kernel()
            assert not ahead._children
