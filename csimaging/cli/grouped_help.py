"""``--help`` with the flags under headings. Typer's own panels need Rich, which is slow to import."""

from typing import Any

from typer.core import TyperCommand

from csimaging.instruments.hints import Hints
from csimaging.instruments.options import options_of
from csimaging.instruments.registry import INSTRUMENTS

_SIMULATING = {"demo", "simulate", "sweep"}
_SIGNALS = {"spectrum", "split"}
_OTHER = "Other options"

# Each heading, the commands that have it if not all do, and its flags. A flag goes under the first that lists it.
_GROUPS: tuple[tuple[str, set[str] | None, str], ...] = (
    ("What to save", None, "output report figure error_map keep_dims phase_diagram success predict_error"),
    ("The simulated scan", _SIMULATING, "sensing ratio sigma mask_kind shape seed"),
    ("Reading the signal", _SIGNALS, "column times imaginary rate length start"),
    (Hints.heading, None, " ".join([*options_of(Hints), "slices", "raw"])),
    *(
        (row.hints.heading, None, " ".join(options_of(row.hints)))
        for row in INSTRUMENTS.values()
        if row.hints.heading != Hints.heading
    ),
    ("Undersampling and scoring", None, "keep mask_kind truth"),
    (
        "The reconstruction",
        None,
        "method effort joint noise sigma lam prior domain reweight refit restore tol max_iter",
    ),
    ("Parallel work", None, "workers scheduler"),
)


class GroupedCommand(TyperCommand):
    """A command whose help sorts its flags by what they are for."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        records = {each.name: record for each in parameters if (record := each.get_help_record(ctx))}
        sections = {"Arguments": [each.name for each in parameters if each.param_type_name == "argument"]}
        sections |= {title: flags.split() for title, only, flags in _GROUPS if only is None or self.name in only}
        sections[_OTHER] = list(records)
        for title, names in sections.items():
            if rows := [records.pop(name) for name in names if name in records]:
                with formatter.section(title):
                    formatter.write_dl(rows)
