"""What follows from an instrument's row."""

import inspect
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import csimaging as cs
from csimaging.cli.app import main
from csimaging.data.grid import Coordinate
from csimaging.instruments.mri.instrument import Scanner
from csimaging.instruments.options import flag_of, options_of
from csimaging.instruments.registry import INSTRUMENTS, OPTIONS
from csimaging.io.source import Source
from csimaging.workflow.attachments import only_slices
from csimaging.workflow.reading import Request


@pytest.fixture
def kspace(tmp_path):
    np.save(tmp_path / "k.npy", np.fft.fftshift(np.fft.fft2(cs.phantoms.shepp_logan(16))) * np.ones((3, 1, 1)))
    return tmp_path / "k.npy"


@pytest.mark.parametrize("row", INSTRUMENTS.values(), ids=INSTRUMENTS)
def test_a_row_gives_flags_and_keywords(row, capsys):
    assert row.instrument.name == row.name
    assert main(["info", "--help"]) == 0
    shown = capsys.readouterr().out
    for name, option in options_of(row.hints).items():
        assert name == "sensing" or OPTIONS[name] is option, "two instruments declare it"
        assert f"{flag_of(name)} {option.metavar}" in shown
        assert inspect.signature(cs.read).parameters[name].default is None
        assert f"\n    {name}: " in cs.read.__doc__


def test_only_the_instrument_in_use_is_loaded(kspace):
    code = f"import sys, csimaging as cs; cs.read({str(kspace)!r}, axes='slice,row,column')\n"
    code += f"assert [name for name in sys.modules if name.endswith('.instrument')] == [{Scanner.__module__!r}]"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first": 3}, "read as fourier data, but --first applies only to single-pixel data, with --patterns"),
        ({"patterns": "hadamard", "fov": 200}, "read as single-pixel data, but --fov applies only to fourier data"),
        (
            {"patterns": "hadamard", "mask": "m.npy"},
            "--mask applies only to fourier or spikes-sinusoids or pixels data",
        ),
    ],
)
def test_the_option_of_another_instrument_is_refused(kspace, options, message):
    with pytest.raises(cs.InputError, match=message):
        cs.read(kspace, **options)


def test_an_unknown_keyword_is_refused(kspace):
    with pytest.raises(TypeError, match="'trajectroy'"):
        cs.read(kspace, trajectroy="radial")


def test_the_files_in_a_folder_are_inputs(kspace):
    assert kspace in Request(str(kspace.parent)).inputs()


def test_an_instrument_adds_to_the_report(kspace, monkeypatch):
    prepare = Scanner.prepare

    def reporting(self, acquisition, **options):
        return replace(prepare(self, acquisition, **options), report_entries={"level": acquisition.setup, "unit": "m"})

    monkeypatch.setattr(Scanner, "prepare", reporting)
    series = cs.read(kspace, axes="slice,row,column").changed(lambda each, at: replace(each, setup=at["slice"] ** 2))
    assert series[2].reconstruct(method="linear").report()["level"] == 4
    report = series.reconstruct(method="linear", workers=1).report()
    assert (report["level"], report["unit"], [each["level"] for each in report["pictures"]]) == (1, "m", [0, 1, 4])


def test_a_choice_of_slices_keeps_their_coordinates(kspace):
    heights = Coordinate("height", np.array([0.0, 2.0, 5.0]), "mm")
    series = replace(cs.read(kspace, axes="slice,row,column"), coordinates={"slice": heights})
    assert only_slices(series, "2,0", Source(kspace)).grid.coordinates["slice"].values.tolist() == [5, 0]
    assert only_slices(series, 1, Source(kspace)).coordinates == {}
