"""Untuned `auto` beside BART, or for a single pixel PyLops, tuned on the truth and given the helps that `auto` has."""

import argparse

import numpy as np
from harness import HAS_BART, describe_machine, not_installed
from peer_cases import CASES, Case
from tuned_peers import tuned_bart, tuned_pylops

import csimaging as cs


def our_psnr(case: Case) -> float:
    shape = case.truth.shape
    if case.coils:
        scan = cs.Acquisition("fourier", shape, case.measured[:, case.sampling].squeeze(), mask=case.sampling)
    else:
        scan = cs.Acquisition("single-pixel", shape, case.measured, patterns=cs.SinglePixel(case.sampling))
    return case.psnr(scan.reconstruct().image)


def compare(name: str, only: str | None) -> float | None:
    """Print this case's row. The margin is returned if both sides ran."""
    try:
        case = CASES[name]()
    except FileNotFoundError as error:
        print(f"| {name} | | | | skipped: {error} |")
        return None
    theirs, settings = None, ""
    if only != "auto" and case.coils and not HAS_BART:
        settings = not_installed("BART")
    elif only != "auto":
        theirs, settings, _ = tuned_bart(case) if case.coils else tuned_pylops(case)
    ours = None if only == "peer" else our_psnr(case)
    margin = None if ours is None or theirs is None else ours - theirs
    cells = ("" if dB is None else f"{dB:{sign}.2f}" for dB, sign in ((theirs, ""), (ours, ""), (margin, "+")))
    print("|", " | ".join([name, *cells, settings]), "|", flush=True)
    return margin


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"all by default: {', '.join(CASES)}")
    parser.add_argument("--only", choices=("peer", "auto"), help="run one side alone")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.cases if name not in CASES]:
        parser.error(f"no case is called {unknown[0]}")
    print(describe_machine("pylops"))
    print("| Case | Tuned peer, dB | `auto`, dB | Margin | The peer's settings |\n|---|---|---|---|---|")
    margins = [margin for name in arguments.cases or CASES if (margin := compare(name, arguments.only)) is not None]
    if margins:
        print(f"margin: median {np.median(margins):+.2f} dB, from {min(margins):+.2f} to {max(margins):+.2f}")
