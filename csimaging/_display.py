"""How results look in a notebook. Matplotlib is loaded only by the results that draw."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CERTIFICATE = ("gap", "violation", "tol", "converged", "iterations")


def card(title: str, tables: Iterable[str], notes: Iterable[str] = (), figure: "Figure | None" = None) -> str:
    """A title, tables from `table`, notes and a figure, as one piece of HTML."""
    parts = [f"<strong>{escape(title)}</strong>"]
    parts += ['<div style="display:flex;flex-wrap:wrap;gap:0 2em;align-items:start">']
    parts += [*(f"<div>{html}</div>" for html in tables if html), "</div>"]
    parts += [f"<div>{escape(note)}</div>" for note in notes]
    if figure is not None:
        source = f"data:image/png;base64,{b64encode(png(figure)).decode()}"
        parts.append(f'<img src="{source}" alt="{escape(title)}" style="max-width:100%">')
    # The classes stop MathJax from typesetting a note that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def table(rows: Sequence[Mapping[str, Any]], most: int = 10) -> str:
    """A column for each key whose first value is not None. A long table keeps its first and last rows."""
    names = [name for name, value in rows[0].items() if value is not None] if rows else []
    if not names:
        return ""

    def lines(shown: Sequence[Mapping[str, Any]]) -> str:
        return "".join(_row("td", (row[name] for name in names)) for row in shown)

    if len(rows) > most + 1:
        rest = f'<tr><td colspan="{len(names)}">… {len(rows) - most:,} more</td></tr>'
        body = lines(rows[: most // 2]) + rest + lines(rows[-most // 2 :])
    else:
        body = lines(rows)
    return f"<table><thead>{_row('th', names)}</thead><tbody>{body}</tbody></table>"


def fields(result: object, *names: str) -> dict[str, Any]:
    """These attributes, as a row for `table`."""
    return {name: getattr(result, name) for name in names}


def png(figure: "Figure") -> bytes:
    """The figure as a PNG file."""
    buffer = BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def _row(tag: str, values: Iterable[Any]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(_text(value))}</{tag}>" for value in values) + "</tr>"


def _text(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    # A frequency needs more digits than a gap.
    return f"{value:.3g}" if abs(value) < 0.1 else f"{value:.5g}"
