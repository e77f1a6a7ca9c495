"""What a reconstruction returns."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from csimaging import _display, metrics
from csimaging._typing import Array
from csimaging.data import prediction, saving
from csimaging.data.grid import Grid
from csimaging.errors import InputError
from csimaging.io import outputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHOD_TITLES = {"ds": "Dantzig selector", "gauss-ds": "Gauss-Dantzig", "lasso": "Lasso", "gauss-lasso": "Gauss-Lasso"}
_SCORE_LINE = "\nMSE {mse:.3g}, {psnr:.1f} dB, SSIM {ssim:.3f}"
_PREDICTION_LINES = "\nagainst {error_reference}\nMSE {predicted_mse:.3g}, {predicted_psnr:.1f} dB"


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """A picture, how it was made, and the certificate of the solve behind it.

    The certificate (``gap``, ``violation``, ``converged``, ``tol`` and ``dual``) describes ``solution``. It proves that
    the convex program was solved, not that the picture is true, and is None for the linear method.
    ``image_violation`` describes ``image``.

    Attributes:
        image: The picture, in the data's units.
        linear: The zero-filled or least-squares picture, for comparison.
        solution: The minimiser of the convex program.
        steps: What was done to ``solution`` to give ``image``.
        gap: The relative duality gap, which bounds how far the objective is from its minimum.
        violation: By how much the constraint is exceeded, as a share of its bound.
        converged: Whether ``gap`` and ``violation`` are both at most ``tol``.
        image_violation: By how much ``image`` exceeds the Dantzig constraint in wavelets at the Monte Carlo λ, as a
            share of its bound. At 0, the residual shows nothing that noise would not. It is None for the linear method
            and for spikes and sinusoids.
        tol: The tolerance that was used.
        dual: The feasible point of the dual program that proves ``gap``.
        method: The method that was used.
        prior: The name of the prior that was used.
        sigma: The noise level that was given or estimated, in the units of the measurements. Where each
            measurement has its own, this is their root mean square.
        noise: The noise model, ``"gaussian"`` or ``"poisson"``.
        lam: The λ that was used, in noise levels.
        choices: Keyword arguments of ``reconstruct`` that give this picture again.
        iterations: The iterations of the final solve.
        seconds: The time of the whole call.
        notes: What was done to the measurements before the solve, and what they left open.
        warnings: The checks of the model that failed. It is empty for a sound scan.
        joined: The axes, beside rows and columns, along which the pictures informed each other.
        parts: For ``SpikesAndSinusoids``, the two components of the image by name.
        sampling: A picture of the mask or of one pattern, or None.
        truth: The image that the scores compare with, or None.
        error_map: With ``error_map=True``, the predicted root-mean-square error of each pixel's magnitude, in the
            image's shape and units. Otherwise None.
        error_reference: What that error is against: ``"a full scan"`` or ``"the noise-free scene"``. None without a
            map.
        grid: The image's geometry. ``grid.axes`` has the lengths of its axes and ``grid.spacing`` their spacing in
            millimetres, by name. ``grid.affine`` is the 4 × 4 matrix from (slice, row, column, 1) to DICOM's patient
            frame, or None. ``grid.coordinates`` has those of the ``Series``, such as echo times.
        inputs: The files that the measurements were read from, which ``save`` never replaces.
        report_entries: What the instrument adds to ``report()``, as plain Python values by name.

    Examples:
        >>> import csimaging as cs
        >>> image = cs.phantoms.shepp_logan(32)
        >>> A = cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.5))
        >>> result = cs.reconstruct(A, cs.measure(A, image, sigma=0.01), method="ds", prior="tv", sigma=0.01, lam=1)
        >>> result.converged, result.gap <= result.tol, result.grid.axes
        (True, True, {'row': 32, 'column': 32})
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
    notes: tuple[str, ...] = ()
    choices: dict[str, Any] = field(default_factory=dict)
    dual: Array | None = field(default=None, repr=False)
    parts: dict[str, Array] = field(default_factory=dict, repr=False)
    sampling: Array | None = field(default=None, repr=False)
    truth: Array | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
    joined: tuple[str, ...] = ()
    # None stands for ``Grid.of(image.shape)``.
    grid: Grid | None = field(default=None, repr=False)
    inputs: tuple[Path, ...] = field(default=(), repr=False)
    error_map: Array | None = field(default=None, repr=False)
    error_reference: str | None = None
    noise: str | None = None
    image_violation: float | None = None
    report_entries: dict[str, Any] = field(default_factory=dict, repr=False)

    @cached_property
    def _scores(self) -> dict[str, float]:
        return {} if self.truth is None else metrics.scores(self.image, self.truth)

    @cached_property
    def _linear_scores(self) -> dict[str, float]:
        return {} if self.truth is None else metrics.scores(self.linear, self.truth)

    @property
    def mse(self) -> float | None:
        """The mean squared pixel error, in the data's units squared. None without a truth."""
        return self._scores.get("mse")

    @property
    def psnr(self) -> float | None:
        """The peak signal-to-noise ratio, in dB. None without a truth."""
        return self._scores.get("psnr")

    @property
    def ssim(self) -> float | None:
        """The structural similarity, which is 1 for a perfect picture. None without a truth."""
        return self._scores.get("ssim")

    @cached_property
    def predicted_mse(self) -> float | None:
        """The mean square of ``error_map``: an estimate of ``mse`` that needs no truth. None without a map."""
        return None if self.error_map is None else float(np.mean(np.square(self.error_map, dtype=np.float64)))

    @property
    def predicted_psnr(self) -> float | None:
        """``predicted_mse`` as a PSNR in dB. None without a map.

        The peak is the truth's, as in ``psnr``, or without a truth the picture's own.
        """
        return None if self.predicted_mse is None else prediction.decibels(self.predicted_mse, self._peak())

    @property
    def prediction_trusted(self) -> bool | None:
        """False if there are ``warnings`` or the solve did not converge. None without a map."""
        return None if self.error_map is None else self._doubt() is None

    def _peak(self) -> float:
        return float(np.abs(self.image if self.truth is None else self.truth).max())

    def _doubt(self) -> str | None:
        return prediction.doubt(_display.fields(self, "warnings", "converged"))

    def _prediction(self) -> dict[str, Any]:
        return {} if self.error_map is None else _display.fields(self, *prediction.KEYS)

    def report(self) -> dict[str, Any]:
        """Gather the settings, the certificate, the notes and any scores and predicted error.

        Returns:
            The dictionary of plain Python values that ``--report`` writes as JSON.

        Examples:
            >>> import csimaging as cs
            >>> image = cs.phantoms.shepp_logan(32)
            >>> A = cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.5))
            >>> result = cs.reconstruct(A, A @ image, method="linear", truth=image)
            >>> result.report()["method"]
            'linear'
        """
        names = ("method", "prior", "sigma", "lam", "gap", "violation", "converged", "tol", "iterations", "seconds")
        report = {name: getattr(self, name) for name in (*names, "noise", "image_violation")}
        report |= {"notes": list(self.notes), "steps": list(self.steps), "choices": _by_name(self.choices)}
        report |= {"warnings": list(self.warnings), "joined": list(self.joined)}
        if self.truth is not None:
            report |= self._scores | {"linear": dict(self._linear_scores)}
        return report | self._prediction() | self.report_entries

    def plot(self) -> "Figure":
        """Draw the truth, the sampling, the linear picture, this picture, and its real and predicted error.

        A volume is shown by three planes, and a series by one frame and a profile through space and time.

        Returns:
            A Matplotlib figure. It shows in Jupyter without pyplot.

        Examples:
            >>> import csimaging as cs
            >>> image = cs.phantoms.shepp_logan(32)
            >>> A = cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.5))
            >>> result = cs.reconstruct(A, A @ image, method="linear", truth=image)
            >>> result.plot().savefig("result.png")
        """
        from csimaging.data.figures import comparison
        from csimaging.data.section_figures import has_sections, sections

        title = _METHOD_TITLES.get(self.method, self.method) + (f", {self.prior}" if self.prior else "")
        title += "" if self.converged else " (not converged)"
        heading, grid = None if self.method == "linear" else title, self.image_grid()
        scored = {} if self.truth is None else {"linear": self._linear_scores, "image": self._scores}
        scores = {name: _SCORE_LINE.format(**each) for name, each in scored.items()}
        if predicted := self._prediction():
            scores["error_map"] = _PREDICTION_LINES.format(**predicted) + "\n(cannot be trusted)" * bool(self._doubt())
        common: dict[str, Any] = _display.fields(self, "linear", "truth", "error_map") | {"scores": scores}
        if has_sections(grid) and not self.parts:
            return sections(self.image, heading, grid, **common)
        return comparison(self.image, heading, sampling=self.sampling, parts=self.parts, **common)

    def save(
        self, path: str | os.PathLike[str], *, keep_dims: bool = False, error_map: str | os.PathLike[str] | None = None
    ) -> list[Path]:
        """Write the image and any parts, as ``-o`` does on the command line.

        It writes all the files or none, and never over one of the ``inputs``. It warns of any pictures that an earlier
        run left under the same name.

        Args:
            path: The file, whose suffix names the format: .npy, .mat, .cfl, .nii, .nii.gz, .dcm, .tif, .png or .gif. A
                series takes one PNG or DICOM file for each picture.
            keep_dims: Whether a .cfl has its axes on the dimensions that they had in the BART input, as with
                ``--keep-dims``.
            error_map: A file for the predicted error, in any of those formats, as with ``--error-map``. The result must
                have been made with ``error_map=True``.

        Returns:
            The files that were written.

        Examples:
            >>> import csimaging as cs
            >>> image = cs.phantoms.shepp_logan(32)
            >>> A = cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.5))
            >>> result = cs.reconstruct(A, A @ image, method="linear", truth=image)
            >>> [file.name for file in result.save("picture.npy")]
            ['picture.npy']
        """
        paths, grid = [Path(path)], self.image_grid()
        if error_map is not None and (self.error_map is None or isinstance(error_map, bool)):
            raise InputError("error_map takes the name of a file, for a result that was made with error_map=True")
        maps = [] if error_map is None else [Path(error_map)]
        files = [*saving.image_paths(paths, grid, self.parts), *saving.image_paths(maps, grid, ())]
        outputs.check_outputs(files, self.inputs)
        writers = saving.image_writers(paths, self.image, grid, self.parts, keep_dims=keep_dims)
        if self.error_map is not None:
            writers |= saving.image_writers(maps, self.error_map, grid, {}, keep_dims=keep_dims)
        outputs.write_all(writers)
        saving.warn_of_leftovers([*paths, *maps], grid, self.parts, [*writers, *self.inputs])
        return list(writers)

    def image_grid(self) -> Grid:
        """The ``grid``, or that of a bare array if there is none that fits the image."""
        return self.grid if self.grid and self.grid.shape == self.image.shape else Grid.of(self.image.shape)

    def _repr_html_(self) -> str:
        rows = [_display.fields(self, "method", "prior", "sigma", "lam", "seconds")]
        if self.converged is not None:
            rows.append(_display.fields(self, *_display.CERTIFICATE, "image_violation"))
        predicted = {name: value for name, value in self._prediction().items() if name != "prediction_trusted"}
        tables = [_display.table([row]) for row in (*rows, self._scores | predicted)]
        notes = [
            *(f"warning: {text}" for text in self.warnings),
            *([f"warning: {self._doubt()}"] if self.prediction_trusted is False else []),
            *self.notes,
            *(f"then: {step}" for step in self.steps),
        ]
        return _display.card(f"Reconstruction, {' × '.join(map(str, self.image.shape))}", tables, notes, self.plot())


def _by_name(choices: dict[str, Any]) -> dict[str, Any]:
    """The choices with a user's own prior, refit or denoiser given by its name, and less any array of noise levels."""
    return {
        key: value if isinstance(value, str | int | float) else getattr(value, "__name__", type(value).__name__)
        for key, value in choices.items()
        if not (key == "sigma" and isinstance(value, np.ndarray))
    }
