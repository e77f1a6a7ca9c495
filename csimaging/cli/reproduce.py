"""`csimaging reproduce`: the paper's claims, each beside a measurement."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from csimaging.cli import options, terminal
from csimaging.errors import InputError
from csimaging.experiments.studies import catalogue
from csimaging.io.outputs import check_outputs, write_all

if TYPE_CHECKING:
    from csimaging.experiments.studies.findings import Findings

_OUR_OWN = "Our own study: the paper only names this application."


def reproduce(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"all, or one of {', '.join(catalogue.NAMES)}.")],
    folder: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for NAME.png and .csv.")],
    quick: Annotated[bool, typer.Option("--quick", help="Fewer trials and smaller problems.")] = False,
    seed: options.Seed = 0,
) -> None:
    """Test the claims of Candès and Tao's rejoinder on the Dantzig selector."""
    studies = {each: catalogue.load(each) for each in (catalogue.NAMES if name == "all" else [name])}
    _make_folder(folder)
    check_outputs([path for each in studies for path in _files(folder, each)], [])
    verdicts: list[bool] = []
    for each, study in studies.items():
        print(f"{each} (section {study.SECTION}): {study.__doc__}", flush=True)
        with terminal.progress_bar(each):
            findings = study.run(quick, seed)
        if study.OUR_OWN:
            print(f"  {_OUR_OWN}")
            findings.figure.supxlabel(_OUR_OWN, fontsize="medium", style="italic")
        _print_findings(findings, "we expect" if study.OUR_OWN else "paper")
        _save(findings, *_files(folder, each))
        verdicts += [claim.agrees for claim in findings.claims]
    print(f"{sum(verdicts)} of {len(verdicts)} claims agree with the measurements.")


def _files(folder: Path, name: str) -> tuple[Path, Path]:
    return folder / f"{name}.png", folder / f"{name}.csv"


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder}: is not a folder") from None
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made ({error.strerror})") from None


def _print_findings(findings: "Findings", source: str) -> None:
    for claim in findings.claims:
        print(f"  {'agrees' if claim.agrees else 'DISAGREES':<10} {source + ':':<10} {claim.expected}")
        print(f"  {'':<10} {'measured:':<10} {claim.measured}")
    for note in findings.notes:
        print(f"  note: {note}")


def _save(findings: "Findings", picture: Path, table: Path) -> None:
    from csimaging.io.tables import csv_rows

    write_all(
        {
            picture: lambda stream: findings.figure.savefig(stream, format="png"),
            table: lambda stream: csv_rows.write(stream, findings.rows),
        }
    )
    print(f"  saved {picture} and {table}\n", flush=True)
