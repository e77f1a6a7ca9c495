import subprocess
import sys
from types import SimpleNamespace

import pytest
from PIL import Image

from csimaging.experiments.studies import catalogue
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.reporting.figures import panels


@pytest.fixture
def study(monkeypatch):
    """An instant study under every name. The real ones are run in tests/experiments."""

    def run(quick, seed):
        claims = [Claim("it is small", "0.1", True), Claim("it is large", "0.2", False)]
        study.figures.append(panels("title", 1)[0])
        return Findings([{"quick": quick, "seed": seed}], study.figures[-1], claims, ("a caveat",))

    study = SimpleNamespace(__doc__="A summary.", SECTION="9", OUR_OWN=False, run=run, figures=[])
    monkeypatch.setattr(catalogue, "load", lambda name: study)
    monkeypatch.setattr(catalogue, "NAMES", ("oracle", "codes"))
    return study


def test_claims_are_printed_and_files_written_even_on_disagreement(run, study, tmp_path):
    words = " ".join(run("reproduce oracle --quick --seed 7 -o new/folder").out.split())
    assert "oracle (section 9): A summary." in words
    assert "agrees paper: it is small measured: 0.1 DISAGREES paper: it is large measured: 0.2 note: a caveat" in words
    assert "1 of 2 claims" in words
    assert "Our own" not in words + study.figures[0].get_supxlabel()
    assert (tmp_path / "new/folder/oracle.csv").read_text().split() == ["quick,seed", "True,7"]
    with Image.open(tmp_path / "new/folder/oracle.png") as picture:
        assert picture.format == "PNG"


def test_all_runs_every_study_and_labels_our_own(run, study, tmp_path):
    study.OUR_OWN = True
    out = run("reproduce all -o .").out
    assert {path.name for path in tmp_path.iterdir()} == {"oracle.png", "oracle.csv", "codes.png", "codes.csv"}
    assert out.count("Our own study") == 2
    assert "paper:" not in out
    assert "Our own study" in study.figures[0].get_supxlabel()


@pytest.mark.parametrize(
    ("folder", "cause"),
    [("file", "is not a folder"), ("file/below", "cannot be made"), (".", "codes.csv: is a folder")],
)
def test_outputs_are_checked_before_any_study_runs(run, study, tmp_path, folder, cause):
    (tmp_path / "file").touch()
    (tmp_path / "codes.csv").mkdir()
    assert cause in run(f"reproduce all -o {folder}", status=2).err
    assert not study.figures


def test_a_failed_write_keeps_the_earlier_files(run, study, tmp_path, monkeypatch):
    def fail(stream, rows):
        raise OSError("disk full")

    monkeypatch.setattr("csimaging.io.tables.csv_rows.write", fail)
    (tmp_path / "oracle.png").write_text("earlier")
    assert "disk full" in run("reproduce oracle -o .", status=2).err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_an_unknown_name_lists_the_studies_and_makes_no_folder(run, tmp_path):
    assert "spikes-sinusoids" in run("reproduce nothing -o out", status=2).err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", catalogue.NAMES)
def test_every_study_describes_itself(name):
    study = catalogue.load(name)
    assert len(study.__doc__.splitlines()) == 1
    assert study.SECTION[0].isdigit()
    assert (name in ("mri", "single-pixel", "genomics", "codes")) == study.OUR_OWN


def test_help_loads_no_numerics():
    code = "import sys; from csimaging.cli import main; main(['reproduce', '-h']); sys.exit('numpy' in sys.modules)"
    assert "genomics" in subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
