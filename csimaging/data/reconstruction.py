"""What a reconstruction returns."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from csimaging import _display, metrics
from csimaging._typing import Array
from csimaging.data import saving
from csimaging.data.grid import Grid
from csimaging.io import outputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHOD_TITLES = {"ds": "Dantzig selector", "gauss-ds": "Gauss-Dantzig", "lasso": "Lasso", "gauss-lasso": "Gauss-Lasso"}
_SCORE_LINE = "\nMSE {mse:.3g}, {psnr:.1f} dB, SSIM {ssim:.3f}"


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """A picture, how it was made, and the certificate of the solve behind it.

    ``gap``, ``violation`` and ``converged`` describe ``solution``, the minimiser of the convex program. ``image`` is
    that solution after the steps named in ``steps``. The linear method has no certificate, and the scores are
    None without a truth.
    """

    image: Array = field(repr=False)
    linear: Array = field(repr=False)
    solution: Array = field(repr=False)
    method: str
    seconds: float
    prior: str | None = None
    sigma: float | None = None
    lam: float | None = None
    gap: float | None = None
    violation: float | None = None
    converged: bool | None = None
    tol: float | None = None
    iterations: int = 0
    steps: tuple[str, ...] = ()
    # What was done to the measurements before the solve.
    notes: tuple[str, ...] = ()
    # Keyword arguments of `reconstruct` that give this picture again.
    choices: dict[str, Any] = field(default_factory=dict)
    dual: Array | None = field(default=None, repr=False)
    # The named components of the image, where the operator is a dictionary.
    parts: dict[str, Array] = field(default_factory=dict, repr=False)
    sampling: Array | None = field(default=None, repr=False)
    truth: Array | None = field(default=None, repr=False)
    # Each failed check that the model describes the data.
    warnings: tuple[str, ...] = ()
    # The axes, beside rows and columns, along which the prior or a refit let the pictures inform each other.
    joined: tuple[str, ...] = ()
    # The axes of the image. None stands for ``Grid.of(image.shape)``.
    grid: Grid | None = field(default=None, repr=False)
    # The files that the measurements were read from, which ``save`` never replaces.
    inputs: tuple[Path, ...] = field(default=(), repr=False)
    # The predicted root-mean-square error of each pixel's magnitude, in the image's shape and units.
    error_map: Array | None = field(default=None, repr=False)
    # What that error is against: "a full scan" or "the noise-free scene".
    error_reference: str | None = None

    @cached_property
    def _scores(self) -> dict[str, float]:
        return {} if self.truth is None else metrics.scores(self.image, self.truth)

    @cached_property
    def _linear_scores(self) -> dict[str, float]:
        return {} if self.truth is None else metrics.scores(self.linear, self.truth)

    @property
    def mse(self) -> float | None:
        """The mean squared pixel error."""
        return self._scores.get("mse")

    @property
    def psnr(self) -> float | None:
        """The peak signal-to-noise ratio, in dB."""
        return self._scores.get("psnr")

    @property
    def ssim(self) -> float | None:
        """The structural similarity."""
        return self._scores.get("ssim")

    def report(self) -> dict[str, Any]:
        """The settings, the certificate and any scores, as plain Python values."""
        names = ("method", "prior", "sigma", "lam", "gap", "violation", "converged", "tol", "iterations", "seconds")
        report = {name: getattr(self, name) for name in names}
        report |= {"notes": list(self.notes), "steps": list(self.steps), "choices": _by_name(self.choices)}
        report |= {"warnings": list(self.warnings), "joined": list(self.joined)}
        if self.truth is not None:
            report |= self._scores | {"linear": dict(self._linear_scores)}
        return report

    def plot(self) -> "Figure":
        """A figure of the truth, the sampling, the linear picture, this picture and its error.

        A volume is shown by three planes, and a series by one frame and a profile through space and time.
        """
        from csimaging.data.figures import comparison
        from csimaging.data.section_figures import has_sections, sections

        title = _METHOD_TITLES.get(self.method, self.method) + (f", {self.prior}" if self.prior else "")
        title += "" if self.converged else " (not converged)"
        heading, grid = None if self.method == "linear" else title, self.image_grid()
        scored = {} if self.truth is None else {"linear": self._linear_scores, "image": self._scores}
        scores = {name: _SCORE_LINE.format(**each) for name, each in scored.items()}
        common: dict[str, Any] = {"linear": self.linear, "truth": self.truth, "scores": scores}
        if has_sections(grid) and not self.parts:
            return sections(self.image, heading, grid, **common)
        return comparison(self.image, heading, sampling=self.sampling, parts=self.parts, **common)

    def save(self, path: str | os.PathLike[str], *, keep_dims: bool = False) -> list[Path]:
        """Write the image and any parts as ``-o`` does, in the format that the suffix names, and list the files.

        All of them are written or none, and never over one of the ``inputs``. With ``keep_dims``, a .cfl has its axes
        on the dimensions that they had in the BART input.
        """
        paths, grid = [Path(path)], self.image_grid()
        outputs.check_outputs(saving.image_paths(paths, grid, self.parts), self.inputs)
        writers = saving.image_writers(paths, self.image, grid, self.parts, keep_dims=keep_dims)
        outputs.write_all(writers)
        return list(writers)

    def image_grid(self) -> Grid:
        """The ``grid``, or that of a bare array if there is none that fits the image."""
        return self.grid if self.grid and self.grid.shape == self.image.shape else Grid.of(self.image.shape)

    def _repr_html_(self) -> str:
        rows = [_display.fields(self, "method", "prior", "sigma", "lam", "seconds")]
        if self.converged is not None:
            rows.append(_display.fields(self, *_display.CERTIFICATE))
        tables = [_display.table([row]) for row in (*rows, self._scores)]
        notes = [
            *(f"warning: {text}" for text in self.warnings),
            *self.notes,
            *(f"then: {step}" for step in self.steps),
        ]
        return _display.card(f"Reconstruction, {' × '.join(map(str, self.image.shape))}", tables, notes, self.plot())


def _by_name(choices: dict[str, Any]) -> dict[str, Any]:
    """The choices with a user's own prior, refit or denoiser given by its name."""
    return {
        key: value if isinstance(value, str | int | float) else getattr(value, "__name__", type(value).__name__)
        for key, value in choices.items()
    }
