import os
import subprocess
import sys

import pytest

from csimaging.io import outputs

WRITER = """
import sys
from pathlib import Path
from csimaging.io.outputs import write_all

def slowly(stream):
    print(flush=True)
    stream.write(sys.stdin.buffer.read())

write_all({Path("first"): lambda stream: stream.write(b"1"), Path("second"): slowly})
"""


def names_after_a_run(folder):
    outputs.write_all({folder / "later": lambda stream: None})
    return {path.name for path in folder.iterdir()} - {"later"}


@pytest.fixture
def writer(tmp_path):
    """Another process, which is in the middle of its second file."""
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", WRITER], cwd=tmp_path, stdin=pipe, stdout=pipe) as process:
        process.stdout.readline()
        yield process


def test_the_drafts_of_a_killed_run_are_cleared(tmp_path, writer):
    pytest.importorskip("fcntl")
    writer.kill()
    writer.wait()
    assert list(tmp_path.iterdir())
    assert names_after_a_run(tmp_path) == set()


def test_those_of_a_living_run_are_kept_however_old(tmp_path, writer):
    pytest.importorskip("fcntl")
    for path in tmp_path.rglob("*"):
        os.utime(path, (0, 0))
    names_after_a_run(tmp_path)
    writer.communicate(b"2")
    assert [(tmp_path / name).read_bytes() for name in ("first", "second")] == [b"1", b"2"]


def test_those_of_another_machine_are_kept_since_its_lock_may_not_show(tmp_path, writer, monkeypatch):
    writer.kill()
    writer.wait()
    monkeypatch.setattr("platform.node", lambda: "elsewhere")
    assert names_after_a_run(tmp_path)


def test_a_draft_without_a_lock_is_cleared_once_it_is_old(tmp_path):
    old, new, users = f".csimaging-{'a' * 16}.part", f".csimaging-{'b' * 16}.part", ".csimaging-notes.part"
    for name in old, new, users:
        (tmp_path / name).touch()
    for name in old, users:
        os.utime(tmp_path / name, (0, 0))
    assert names_after_a_run(tmp_path) == {new, users}
