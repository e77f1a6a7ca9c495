import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest

# A plain script, with no __main__ guard. On a worker, its operator logs each case and holds back the later ones.
SCRIPT = """
import os, pathlib, sys, time
import csimaging as cs

folder, driver = pathlib.Path.cwd(), os.getpid()

def gated(shape, ratio, seed):
    if os.getpid() != driver:
        (folder / f"started-{seed}-{os.getpid()}-{time.time_ns()}").touch()
        while seed >= 6 and not (folder / "gate").exists():
            time.sleep(0.02)
    return cs.PartialFourier(cs.masks.variable_density(shape, ratio, seed))

where = {"workers": int(sys.argv[1])} if sys.argv[1].isdigit() else {"scheduler": sys.argv[1]}
cs.experiments.sweep(
    "shepp-logan", shape=16, operators=gated, methods="linear", sigmas=0.01, seeds=range(16), output="out.csv", **where
)
"""


def _until(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return found


@pytest.fixture(scope="session")
def until():
    """Poll for a condition, and return its value."""
    return _until


class GatedSweep:
    """SCRIPT in a folder, and what can be seen of it from outside."""

    def __init__(self, folder):
        self.folder, self.drivers = folder, []
        (folder / "script.py").write_text(SCRIPT)
        (folder / "scratch").mkdir()

    def start(self, where):
        driver = subprocess.Popen(
            [sys.executable, "script.py", str(where)],
            cwd=self.folder,
            env=os.environ | {"TMPDIR": str(self.folder / "scratch")},
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # Background jobs inherit it ignored.
        )
        self.drivers.append(driver)
        return driver

    def started(self):
        """The seed and the worker's process id of every attempt at a case."""
        return [tuple(map(int, path.name.split("-")[1:3])) for path in self.folder.glob("started-*")]

    def recorded(self):
        """The cases in the journal's whole lines."""
        with contextlib.suppress(FileNotFoundError):
            lines = (self.folder / "out.csv.journal").read_text().split("\n")[1:-1]
            return [json.loads(line)["case"] for line in lines]
        return []

    def wait_until_held(self, driver):
        """The process id of a worker that is in the middle of a case, once others are done."""

        def held():
            assert driver.poll() is None, driver.stderr.read()
            return self.recorded() and [pid for seed, pid in self.started() if seed >= 6]

        return _until(held)[0]

    def open_gate(self):
        (self.folder / "gate").touch()


@pytest.fixture
def gated(tmp_path):
    sweep = GatedSweep(tmp_path)
    yield sweep
    sweep.open_gate()
    for driver in sweep.drivers:
        driver.kill()
        driver.communicate()
