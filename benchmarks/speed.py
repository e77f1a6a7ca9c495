"""Print every speed and memory figure as a Markdown table, each beside its peer and its target."""

import argparse
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import camera
import cost
import mri
import real_scans
import series
import speed_exact
import speed_race
import workers
from harness import Row, describe_machine

PAGE = Path(__file__).parents[1] / "docs" / "speed.md"
FIGURE = PAGE.parent / "figures" / "speed.png"
HEADER = "| Work | Against | Target | Measured | Result |\n|---|---|---|---|---|"


def exact_rows() -> Iterator[Row]:
    """The exact solver's rows, each judged by its leading ratio and by the share of X that it allocates."""
    for work, against, target, measured in speed_exact.rows():
        if found := re.match(r"([\d.]+)×", measured):
            ratio, limit = float(found[1]), float(re.search(r"([\d.]+)×", target)[1])
            copies = any(float(share) >= 100 for share in re.findall(r"([\d.]+)% of X", measured))
            met = (ratio >= limit if "at least" in target else ratio <= limit) and not copies
            measured = f"{'met' if met else 'missed'}: **{found[0]}**{measured[found.end() :]}"
        yield work, against, target, measured


GROUPS: dict[str, Callable[[], Iterable[Row]]] = {
    "scans": real_scans.rows,
    "exact": exact_rows,
    "race": speed_race.rows,
    "command": cost.command_rows,
    "coils": mri.rows,
    "iteration": cost.iteration_rows,
    "scaling": cost.scaling_rows,
    "memory": cost.memory_rows,
    "series": series.timing_rows,
    "series-memory": series.memory_rows,
    "camera": camera.rows,
    "workers": workers.rows,
}


def as_markdown(row: Row) -> str:
    """One line of the table, with the verdict in a column of its own."""
    *cells, measured = row
    verdict, figures = re.fullmatch(r"(?:(met|missed): )?(.*)", measured).groups("")
    return f"| {' | '.join([*cells, figures, verdict])} |"


def write_page(report: str) -> None:
    """Replace what stands between the page's two markers."""
    start, end = "<!-- table starts -->", "<!-- table ends -->"
    before, rest = PAGE.read_text(encoding="utf-8").split(start)
    PAGE.write_text(f"{before}{start}\n{report}\n{end}{rest.split(end)[1]}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--write", action="store_true", help="also rewrite the table and the figure in docs/")
    parser.add_argument("--figure", type=Path, help="draw the race's error against time in this file")
    parser.add_argument("--tune", action="store_true", help="first tune the race's solvers again, which takes minutes")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"no group {', '.join(sorted(unknown))}: choose from {', '.join(GROUPS)}")
    if options.write and options.groups:
        parser.error("--write replaces the whole table with one run, so it takes no groups")
    if options.tune:
        speed_race.tune()

    lines = [describe_machine("pylops", "sigpy", *speed_exact.PEERS), "", HEADER]
    print(*lines, sep="\n", flush=True)
    for group in options.groups or GROUPS:
        for row in GROUPS[group]():
            lines.append(as_markdown(row))
            print(lines[-1], flush=True)
    if options.figure:
        speed_race.draw(options.figure)
    if options.write:
        write_page("\n".join(lines))
        speed_race.draw(FIGURE)


if __name__ == "__main__":
    main()
