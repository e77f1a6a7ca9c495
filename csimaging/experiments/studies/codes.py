"""Error correction over the reals: a message is recovered exactly from a codeword with gross errors."""

import numpy as np
from matplotlib.figure import Figure
from scipy import linalg

from csimaging._typing import Array
from csimaging.experiments.designs import gaussian_design, sparse_signal
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.solve_counts import count_note, counted_solves, counts
from csimaging.experiments.studies.reporting.tables import Row
from csimaging.regression.estimators import dantzig

SECTION = "1"
OUR_OWN = True

_MESSAGE, _CODEWORD = 128, 256
_ERROR_SIZES = (1.0, 1000.0)
_CLAIMED_SHARE, _EXACT = 0.1, 1e-6


class _Code:
    """A random linear code. Its parity checks cancel every codeword, and so measure the sparse errors alone."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.generator = gaussian_design(_CODEWORD, _MESSAGE, seed=rng)
        self._parity = linalg.null_space(self.generator.T).T
        self.least_squares = linalg.pinv(self.generator)

    def decode(self, received: Array) -> tuple[Array, bool]:
        """The message, and whether the solve for the errors converged."""
        errors = dantzig(self._parity, self._parity @ received, sigma=0, lam="universal")
        return self.least_squares @ (received - errors.coef), errors.converged


@counted_solves()
def run(quick: bool, seed: int) -> Findings:
    """One code, and random messages with a growing share of their codeword corrupted."""
    rng = np.random.default_rng(seed)
    code = _Code(rng)
    shares = (0.05, 0.1, 0.15, 0.2, 0.25) if quick else (0.025, 0.05, 0.1, 0.15, 0.175, 0.2, 0.225, 0.25, 0.3)
    trials = 10 if quick else 50
    rows = [_row(code, round(share * _CODEWORD), size, trials, rng) for size in _ERROR_SIZES for share in shares]
    corrupted = round(_CLAIMED_SHARE * _CODEWORD)
    claims = [
        Claim(
            f"Every message is recovered exactly with {_CLAIMED_SHARE:.0%} of its codeword off by "
            f"{row['error_size']:g} or more",
            f"{row['recovered']:.0%} of {trials}; median relative error {row['median_error']:.0e}, "
            f"and {row['least_squares_error']:.3g} by least squares",
            row["recovered"] == 1,
        )
        for row in rows
        if row["corrupted"] == corrupted
    ]
    message = np.sin(np.linspace(0, 4 * np.pi, _MESSAGE))
    received = code.generator @ message + sparse_signal(_CODEWORD, corrupted, seed=rng)
    decoded, converged = code.decode(received)
    figure = _draw(rows, code, message, received, decoded)
    return Findings(rows, figure, claims, (count_note([*rows, counts(converged)]),))


def _row(code: _Code, corrupted: int, size: float, trials: int, rng: np.random.Generator) -> Row:
    errors, plain_errors, flags = [], [], []
    for _ in range(trials):
        message = rng.standard_normal(_MESSAGE)
        received = code.generator @ message + size * sparse_signal(_CODEWORD, corrupted, seed=rng)
        decoded, converged = code.decode(received)
        errors.append(np.linalg.norm(decoded - message) / np.linalg.norm(message))
        plain_errors.append(np.linalg.norm(code.least_squares @ received - message) / np.linalg.norm(message))
        flags.append(converged)
    return {
        "codeword": _CODEWORD,
        "corrupted": corrupted,
        "error_size": size,
        "recovered": float(np.mean(np.array(errors) < _EXACT)),
        "median_error": float(np.median(errors)),
        "least_squares_error": float(np.median(plain_errors)),
    } | counts(*flags)


def _draw(rows: list[Row], code: _Code, message: Array, received: Array, decoded: Array) -> Figure:
    figure, (channel, decoding, recovery) = panels(f"A code over the reals: {_MESSAGE} numbers sent as {_CODEWORD}", 3)
    sent = code.generator @ message
    wrong = np.flatnonzero(received != sent)
    channel.plot(sent, ".", color="grey", markersize=4, label="sent")
    channel.vlines(wrong, sent[wrong], received[wrong], "C3", linewidth=0.6)
    channel.plot(wrong, received[wrong], "C3x", label="received instead")
    channel.set(title=f"{len(wrong)} entries are corrupted, at unknown places", xlabel="entry of the codeword")
    decoding.plot(code.least_squares @ received, "C1", linewidth=0.8, label="least squares")
    decoding.plot(message, color="silver", linewidth=5, label="message")
    decoding.plot(decoded, "C0", label="DS")
    decoding.set(title="Decoding", xlabel="entry of the message")
    for axes in (channel, decoding):
        axes.margins(y=0.2)
        axes.legend(ncols=3, loc="upper center", fontsize="small")
    for size, style in zip(_ERROR_SIZES, ("C0o-", "C2s--"), strict=True):
        curve = [(row["corrupted"] / _CODEWORD, row["recovered"]) for row in rows if row["error_size"] == size]
        recovery.plot(*zip(*curve, strict=True), style, label=f"errors of {size:g} or more")
    recovery.set(title="Errors by number and size", xlabel="share corrupted", ylabel="share decoded exactly by DS")
    recovery.legend(loc="lower left")
    return figure
