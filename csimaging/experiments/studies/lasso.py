"""DS beside the Lasso: the paper's 25 × 100 simulation, forms (8) to (10), the diabetes data and greedy selection."""

import numpy as np

from csimaging.errors import InputError
from csimaging.experiments.studies.findings import Findings
from csimaging.experiments.studies.lasso_parts import diabetes, forms, greedy, simulation
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.solve_counts import count_note, counted_solves

SECTION = "3"
OUR_OWN = False


@counted_solves()
def run(quick: bool, seed: int) -> Findings:
    """Four experiments in one table and one figure. That on the diabetes data needs scikit-learn."""
    notes: tuple[str, ...] = ()
    try:
        patients = diabetes.load()
    except InputError as missing:
        patients, notes = None, (f"Left out: {missing}",)
    figure, axes = panels("The Dantzig selector and the Lasso", 3 if patients is None else 6)
    streams = np.random.default_rng(seed).spawn(4)
    parts = [
        simulation.examine(streams[0], axes[0]),
        forms.examine(quick, streams[1], axes[1]),
        greedy.examine(quick, streams[2], axes[2]),
    ]
    if patients is not None:
        parts.append(diabetes.examine(patients, quick, streams[3], axes[3:]))
    rows = [row for part_rows, _ in parts for row in part_rows]
    claims = [claim for _, part_claims in parts for claim in part_claims]
    return Findings(rows, figure, claims, (*notes, simulation.NOTE, count_note(rows)))
