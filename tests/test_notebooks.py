"""Every notebook runs under `jupyter execute`, sliders included."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
pytest.importorskip("nbclient")
pytest.importorskip("ipywidgets")

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))

# In a browser, an exception in a slider's callback only reaches a log. Set from a cell, a slider raises it.
MOVE_THE_SLIDERS = """
import ipywidgets as _widgets

_found = [value for value in list(globals().values()) if isinstance(value, _widgets.Widget)]
_views = [widget for widget in _found if isinstance(widget, _widgets.Image)]
_sliders = [widget for widget in _found if "Slider" in type(widget).__name__]
for _slider in dict.fromkeys(_sliders):
    _before = [bytes(view.value) for view in _views]
    _slider.value = _slider.options[-1] if hasattr(_slider, "options") else _slider.max
    assert [bytes(view.value) for view in _views] != _before, f"{_slider.description} changes no picture"
    print(_slider.description)
"""


def execute(notebook, tmp_path):
    """Run the notebook in an empty folder, move its sliders, and return the outputs of each code cell."""
    kernel, folder = tmp_path / "jupyter/kernels/python3", tmp_path / "work"
    kernel.mkdir(parents=True)
    folder.mkdir()
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "tests", "language": "python"}))
    homes = ("JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | dict.fromkeys(homes, str(tmp_path / "jupyter"))
    environment.pop("MPLBACKEND", None)

    path = folder / "notebook.ipynb"
    notebook.cells.append(nbformat.v4.new_code_cell(MOVE_THE_SLIDERS))
    # `jupyter execute` reads in the locale's encoding, and this is ASCII.
    path.write_text(json.dumps(notebook))
    # Jupyter looks for its subcommands beside this interpreter first.
    command = [sys.executable, "-m", "jupyter", "execute", "--inplace", "--timeout=300", path]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stderr
    assert list(folder.iterdir()) == [path]
    return [cell.outputs for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_and_draws_without_warnings(path, tmp_path):
    if "mri" in path.stem:
        pytest.importorskip("finufft")
    cells = execute(nbformat.read(path, 4), tmp_path)
    outputs = [output for cell in cells for output in cell]
    assert not [output.text for output in outputs if output.get("name") == "stderr" and "Warning" in output.text]
    shown = [output.data for output in outputs if "data" in output]
    assert any("image/png" in data or "<img" in data.get("text/html", "") for data in shown)
    moved = "".join(output.text for output in cells[-1]).split()
    assert moved == (["ratio", "σ", "λ"] if path == NOTEBOOKS[0] else [])


def test_a_fault_in_a_slider_callback_is_caught(tmp_path):
    source = "import ipywidgets\nslider = ipywidgets.IntSlider()\nslider.observe(lambda change: 1 / 0, 'value')"
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        execute(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), tmp_path)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_is_stored_clean(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    # The Output widget behind `interact` swallows exceptions, and can hang `jupyter execute`.
    assert not any(word in cell.source for cell in code for word in ("interact", "Output("))
