import re
import subprocess
import sys

import numpy as np
import pytest
import typer

import csimaging as cs
from csimaging.cli.app import app

QUICK = "--method ds --prior tv --lam 1"
COMMANDS = typer.main.get_command(app).commands


def blocks(printed):
    """The rows above and below the blank line, by label."""
    return [dict(line.split(None, 1) for line in block.splitlines()) for block in printed.out.split("\n\n")]


def test_the_summary_leads_with_what_was_read_and_saved_and_how_far_to_trust_it(run):
    run("simulate shepp-logan --shape 16 --ratio 0.6 --sigma 0.01 -o scan.npz")
    lead, detail = blocks(run(f"reconstruct scan.npz {QUICK} -o x.npy"))
    assert list(lead) == ["read", "scan", "saved", "solve", "check", "accuracy", "result", "zero-filled"]
    assert (lead["read"], lead["saved"], lead["check"]) == ("scan.npz", "x.npy", "none failed")
    assert lead["solve"].startswith("converged: duality gap")
    assert "--error-map" in lead["accuracy"]
    assert detail["method"] == "ds, tv prior, Gaussian noise sigma 0.01, lambda 1"
    lead, _ = blocks(run(f"reconstruct scan.npz {QUICK} -o x.npy --error-map e.npy"))
    assert list(lead)[3:6] == ["solve", "check", "predicted"]
    lead, _ = blocks(run("reconstruct scan.npz --method linear -o x.npy"))
    assert not {"solve", "accuracy"} & set(lead)


def test_a_failed_check_shows_in_the_summary_of_a_file_and_of_a_batch(run):
    np.save("k.npy", np.fft.fft2(np.fft.ifftshift(cs.phantoms.shepp_logan(32))))
    lead, _ = blocks(run("reconstruct k.npy --method linear -o x.npy"))
    assert lead["check"].startswith("FAILED")
    assert "check FAILED" in run("reconstruct k.npy --method linear -o {name}.png").out


def test_a_signal_is_summed_up_in_the_same_order(run):
    np.save("s.npy", np.cos(2 * np.pi * np.arange(32) / 8))
    lead, detail = blocks(run("split s.npy --sigma 0.01 --lam 3 -o out.csv"))
    assert list(lead) == ["read", "signal", "saved", "solve"]
    assert detail["found"].startswith("tones: 1")


@pytest.mark.parametrize("name", ["demo", "simulate", "reconstruct", "info", "spectrum", "split", "sweep"])
def test_help_shows_each_flag_once_under_a_heading(run, name):
    text = run(f"{name} --help").out
    shown = re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE)
    flags = [each.opts[0] for each in COMMANDS[name].params if each.param_type_name == "option"]
    assert sorted(shown) == sorted([*flags, "--help"])
    assert set(re.findall(r"--[\w-]+", text.partition("Other options:")[2])) <= {"--seed", "--help"}


def test_help_loads_no_slow_library():
    code = "import sys; from csimaging.cli import main; main(['reconstruct', '-h']); main(['sample'])\n"
    code += "assert not {'numpy', 'rich', 'pooch'} & set(sys.modules)"
    assert "Reading an MRI scan:" in subprocess.check_output([sys.executable, "-c", code], text=True)
