"""Every notebook runs under `jupyter execute`, sliders included."""

import pytest

nbformat = pytest.importorskip("nbformat")
pytest.importorskip("nbclient")
pytest.importorskip("ipywidgets")

from notebook_runs import NOTEBOOKS, current_run, execute, keep  # noqa: E402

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


def execute_and_slide(notebook, tmp_path):
    """The run, and the names of the sliders that were then moved."""
    notebook.cells.append(nbformat.v4.new_code_cell(MOVE_THE_SLIDERS))
    run = execute(notebook, tmp_path)
    assert [path.name for path in (tmp_path / "work").iterdir()] == ["notebook.ipynb"]
    return run, "".join(output.text for output in run.cells.pop().outputs).split()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_and_draws_without_warnings(path, tmp_path):
    if "mri" in path.stem:
        pytest.importorskip("finufft")
    run, moved = execute_and_slide(nbformat.read(path, 4), tmp_path)
    outputs = [output for cell in run.cells for output in cell.get("outputs", ())]
    assert not [output.text for output in outputs if output.get("name") == "stderr" and "Warning" in output.text]
    shown = [output.data for output in outputs if "data" in output]
    assert any("image/png" in data or "<img" in data.get("text/html", "") for data in shown)
    assert moved == (["ratio", "σ", "λ"] if path == NOTEBOOKS[0] else [])
    keep(path, run)


def test_a_kept_run_serves_until_the_notebook_changes(tmp_path, monkeypatch):
    monkeypatch.setattr("notebook_runs.RUNS", tmp_path / "runs")
    monkeypatch.setattr("notebook_runs.execute", lambda notebook, scratch: notebook)
    path = tmp_path / "one.ipynb"

    def saying(text):
        return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])

    nbformat.write(saying("first"), path)
    keep(path, saying("kept"))
    assert current_run(path).cells[0].source == "kept"
    nbformat.write(saying("second"), path)
    assert current_run(path).cells[0].source == "second"


def test_a_fault_in_a_slider_callback_is_caught(tmp_path):
    source = "import ipywidgets\nslider = ipywidgets.IntSlider()\nslider.observe(lambda change: 1 / 0, 'value')"
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        execute_and_slide(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), tmp_path)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_is_stored_clean(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    # The Output widget behind `interact` swallows exceptions, and can hang `jupyter execute`.
    assert not any(word in cell.source for cell in code for word in ("interact", "Output("))
