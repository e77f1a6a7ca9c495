"""Arrays that are read as they are sliced."""

import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from csimaging.io import lazy
from csimaging.io.formats.registry import open_array
from csimaging.io.source import Source

KINDS = ["rows.npy", "columns.npy", "a.cfl", "a.h5"]


def save(path, array):
    if path.suffix == ".npy":
        np.save(path, np.asarray(array, ">c8", order="F" if path.stem == "columns" else "C"))
    elif path.suffix == ".cfl":
        path.write_bytes(array.tobytes("F"))
        path.with_suffix(".hdr").write_text(f"# Dimensions\n{' '.join(map(str, array.shape))} 1 1\n")
    else:
        with h5py.File(path, "w") as file:
            file["k"] = array


@pytest.mark.parametrize("name", KINDS)
def test_indexing_is_numpys(tmp_path, monkeypatch, name):
    monkeypatch.setattr(lazy, "_WINDOW_BYTES", 64)
    array = (np.arange(120).reshape(4, 5, 6) * (1 + 2j)).astype(np.complex64)
    save(tmp_path / name, array)
    opened = open_array(Source(tmp_path / name))
    assert (opened.shape, opened.dtype) == (array.shape, array.dtype)
    at = np.s_
    keys = [(), 2, at[..., -1], at[1, 2, 3], at[::-2, None, 1:4], at[3:1], at[0, :, [4, 1, 1]], at[:, []]]
    for key in [*keys, at[:, array[0].real % 4 == 0], at[[0, 3], ..., [5, -2]], at[:, 4:0:-3, ::4]]:
        np.testing.assert_array_equal(opened[key], array[key], strict=True)
    for key in (4, at[0, 0, 0, 0], 0.5):
        with pytest.raises(IndexError):
            opened[key]


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="reads peak memory as Linux reports it")
@pytest.mark.parametrize("name", ["rows.npy", "a.cfl", "a.h5"])
def test_memory_does_not_grow_with_the_slices_read(tmp_path, name):
    save(tmp_path / name, np.ones((32, 12288, 32), np.complex64))  # 96 MiB
    script = """
import re, sys
from csimaging.io.formats.registry import Source, open_array
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
array = open_array(Source.parse(sys.argv[1]))
before = peak()
assert all(array[i].all() for i in range(32)) and array[..., 5].all()
print(peak() - before)
"""
    grown_kib = int(subprocess.check_output([sys.executable, "-c", script, tmp_path / name]))
    assert grown_kib < 48 * 1024
