import contextlib
import os
import signal
import subprocess
import sys

import pytest

from csimaging import imaging

NUMERICS = {"numpy", "scipy", "numba", "pylops", "matplotlib", "skimage", "PIL"}


def imported_by(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "csimaging", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}


@pytest.mark.parametrize("arguments", ["--help", "--version", "demo --help", "simulate -h", "reconstruct --help"])
def test_help_imports_no_numerics(arguments):
    assert imported_by(arguments) & (NUMERICS | {"typer"}) == {"typer"}


def test_a_plain_reconstruction_imports_no_more_than_it_needs(run):
    run("simulate shepp-logan --shape 16 -o scan.npz")
    imported = imported_by("reconstruct scan.npz --method linear -o x.npy")
    assert not imported & {"pylops", "matplotlib", "imagecodecs", "h5py"}


def test_a_terminal_gets_a_progress_bar_and_a_clean_ctrl_c(run, tmp_path):
    pty = pytest.importorskip("pty")
    screen, child_end = pty.openpty()
    command = [sys.executable, "-m", "csimaging", "demo", "-o", "x.npy", "--tol", "1e-12", "--max-iter", "1000000"]
    with subprocess.Popen(
        command,
        stderr=child_end,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # Background jobs inherit it ignored.
    ) as process:
        os.close(child_end)
        shown = b""
        while b"%" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert process.returncode == 130
    assert shown.endswith(b"csimaging: interrupted\r\n")
    assert b"Traceback" not in shown
    assert list(tmp_path.iterdir()) == []


def test_a_ctrl_c_that_a_library_swallows_still_stops_the_run(run, tmp_path, monkeypatch, request):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    solve = imaging.reconstruct

    def swallowing(*arguments, **options):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return solve(*arguments, **options)

    monkeypatch.setattr(imaging, "reconstruct", swallowing)
    assert run("demo --shape 16", status=130).err == "csimaging: interrupted\n"
    assert list(tmp_path.iterdir()) == []


SIGNALLED_WHILE_SAVING = """
import os, signal, sys
from csimaging.cli.app import run
number = signal.Signals[sys.argv.pop(1)]
signal.signal(number, signal.Handlers[sys.argv.pop(1)])
os.fsync = lambda _: signal.raise_signal(number)
run()
"""


def signalled_while_saving(name, handler="SIG_DFL", stderr=subprocess.PIPE):
    words = ["simulate", "shepp-logan", "--shape", "16", "-o", "x.npz"]
    return subprocess.run([sys.executable, "-c", SIGNALLED_WHILE_SAVING, name, handler, *words], stderr=stderr)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
class TestOtherSignals:
    @pytest.mark.parametrize(("name", "status"), [("SIGTERM", 143), ("SIGHUP", 129)])
    def test_they_end_the_command_as_ctrl_c_does(self, run, tmp_path, name, status):
        done = signalled_while_saving(name)
        assert (done.returncode, done.stderr) == (status, f"csimaging: stopped by {name}\n".encode())
        assert list(tmp_path.iterdir()) == []

    def test_the_terminal_may_be_gone(self, run, tmp_path):
        screen, child_end = os.openpty()
        os.close(screen)
        with os.fdopen(child_end, "wb") as gone:
            assert signalled_while_saving("SIGHUP", stderr=gone).returncode == 129
        assert list(tmp_path.iterdir()) == []

    def test_nohup_is_respected(self, run, tmp_path):
        assert signalled_while_saving("SIGHUP", "SIG_IGN").returncode == 0
        assert [path.name for path in tmp_path.iterdir()] == ["x.npz"]
