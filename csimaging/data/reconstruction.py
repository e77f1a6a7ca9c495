"""What a reconstruction returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from csimaging import _display, metrics
from csimaging._typing import Array
from csimaging.data.grid import Grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    # The axes of the image. None stands for ``Grid.of(image.shape)``.
    grid: Grid | None = field(default=None, repr=False)

    @cached_property
    def _scores(self) -> dict[str, float]:
        return {} if self.truth is None else metrics.scores(self.image, self.truth)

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
        if self.truth is not None:
            report |= self._scores | {"linear": metrics.scores(self.linear, self.truth)}
        return report

    def plot(self) -> "Figure":
        """A figure of the truth, the sampling, the linear picture, this picture and its error."""
        from csimaging.data.figures import comparison

        return comparison(self)

    def _repr_html_(self) -> str:
        rows = [_display.fields(self, "method", "prior", "sigma", "lam", "seconds")]
        if self.converged is not None:
            rows.append(_display.fields(self, *_display.CERTIFICATE))
        tables = [_display.table([row]) for row in (*rows, self._scores)]
        notes = [*self.notes, *(f"then: {step}" for step in self.steps)]
        return _display.card(f"Reconstruction, {' × '.join(map(str, self.image.shape))}", tables, notes, self.plot())


def _by_name(choices: dict[str, Any]) -> dict[str, Any]:
    """The choices with a user's own prior or refit given by its name."""
    return {
        key: value if isinstance(value, str | int | float) else getattr(value, "__name__", type(value).__name__)
        for key, value in choices.items()
    }
