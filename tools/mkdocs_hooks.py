"""Adds the notebooks to the site as plain pages. Jupyter's own HTML would load its scripts from the network."""

import re
from collections.abc import Iterator

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbformat import NotebookNode
from notebook_runs import NOTEBOOKS, current_run

_WIDGET = "application/vnd.jupyter.widget-view+json"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in NOTEBOOKS:
        title, *blocks = _blocks(current_run(path))
        origin = f"To run this page yourself, use `jupyter notebook notebooks/{path.name}` in a checkout."
        text = "\n\n".join([title.replace("\n", f"\n\n{origin}\n", 1), *blocks]).replace("](../docs/", "](../")
        files.append(File.generated(config, f"notebooks/{path.stem}.md", content=text))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Lead a link to a notebook, which in the repository lies beside docs/, to its page."""
    return re.sub(r"\.\./(notebooks/[\w-]+)\.ipynb\)", r"\1.md)", markdown)


def _blocks(run: NotebookNode) -> Iterator[str]:
    for cell in run.cells:
        if cell.cell_type == "markdown":
            yield cell.source
        else:
            yield f"```python\n{cell.source}\n```"
            yield from map(_output, cell.outputs)


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if _WIDGET in data:
        return "*The sliders and their picture appear here in Jupyter.*"
    if "text/html" in data:
        return data["text/html"]
    if "image/png" in data:
        return f'<img src="data:image/png;base64,{data["image/png"].strip()}" alt="The figure that the code draws">'
    return f"```text\n{data.get('text/plain', output.get('text', '')).rstrip()}\n```"
