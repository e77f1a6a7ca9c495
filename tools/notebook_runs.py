"""Runs a notebook, and keeps the run, so that the tests and the site need only one between them."""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbformat import NotebookNode

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
RUNS = ROOT / "build/notebooks"


def execute(notebook: NotebookNode, scratch: Path) -> NotebookNode:
    """Run the notebook in ``scratch/work`` with this interpreter, whatever kernels and settings the user has."""
    kernel, folder = scratch / "jupyter/kernels/python3", scratch / "work"
    kernel.mkdir(parents=True)
    folder.mkdir()
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "run", "language": "python"}))
    homes = ("JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | dict.fromkeys(homes, str(scratch / "jupyter"))
    environment.pop("MPLBACKEND", None)

    path = folder / "notebook.ipynb"
    # `jupyter execute` reads in the locale's encoding, and this is ASCII.
    path.write_text(json.dumps(notebook))
    # Jupyter looks for its subcommands beside this interpreter first.
    command = [sys.executable, "-m", "jupyter", "execute", "--inplace", "--timeout=300", str(path)]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, errors="replace")
    if run.returncode:
        raise RuntimeError(run.stderr)
    return nbformat.read(path, 4)


def keep(path: Path, run: NotebookNode) -> None:
    """Store a run of the notebook at ``path``."""
    RUNS.mkdir(parents=True, exist_ok=True)
    run.metadata["sources"] = _digest(path)
    nbformat.write(run, RUNS / path.name)


def current_run(path: Path) -> NotebookNode:
    """The stored run, or a new one if the notebook or the package has changed since."""
    if (RUNS / path.name).exists():
        stored = nbformat.read(RUNS / path.name, 4)
        if stored.metadata.get("sources") == _digest(path):
            return stored
    with TemporaryDirectory() as scratch:
        run = execute(nbformat.read(path, 4), Path(scratch))
    keep(path, run)
    return run


def _digest(path: Path) -> str:
    sources = [path, *sorted(ROOT.glob("csimaging/**/*.py"))]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
