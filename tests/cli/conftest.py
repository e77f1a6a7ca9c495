import shlex
from types import SimpleNamespace

import pytest

from csimaging.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Run a command line in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        returned = main(shlex.split(line))
        out, err = capfd.readouterr()
        assert returned == status, err
        return SimpleNamespace(out=out, err=err)

    return run
