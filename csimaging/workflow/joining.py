"""Along which axes the pictures of a series are solved together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from csimaging.data.grid import COLOUR
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.registry import instrument_of

AUTO, NONE = "auto", "none"
# Pictures along these axes show the same anatomy.
FRAME_AXES = ("repetition", "frame", "phase", "contrast", "echo", "band")
# A thinner slab has too few neighbours for a 3-D prior to pay.
_FEWEST_SLICES = 4


@dataclass(frozen=True)
class Joining:
    """The axes to join, in the order of the series."""

    axes: tuple[str, ...] = ()
    # Whether the user asked for them. If not, pictures that gain nothing from each other are solved apart.
    is_required: bool = False


def joint_names(joint: str | Sequence[str]) -> tuple[str, ...]:
    """The words of ``joint``: auto or none alone, or else the names of axes."""
    words = joint.split(",") if isinstance(joint, str) else joint if isinstance(joint, Sequence) else ()
    names = tuple(word.strip() if isinstance(word, str) else "" for word in words)
    if not names or not all(names) or (len(names) > 1 and {AUTO, NONE} & set(names)):
        raise InputError(f"joint must be auto, none, or axes such as frame or echo,slice, not {joint!r}")
    return names


def choose_joining(series: Series, joint: str | Sequence[str], options: Mapping[str, Any]) -> Joining:
    """What ``joint`` means for this series, under these options of `csimaging.reconstruct`."""
    names, middle = joint_names(joint), series.middle_picture
    instrument = instrument_of(middle)
    if names == (NONE,):
        return Joining()
    if names == (AUTO,):
        return _automatic(series, options) if series.axes and instrument.can_join else Joining()
    known = [*series.axes, *[COLOUR] * instrument.grid(middle).is_colour]
    if unknown := [name for name in names if name not in known]:
        has = f"its pictures lie along {', '.join(known)}" if known else "it holds one picture"
        raise InputError(f"{series.source}: has no axis {unknown[0]!r} to join; {has}")
    if not instrument.can_join:
        raise InputError(f"{series.source}: {instrument.name} pictures cannot be solved together")
    return Joining(tuple(name for name in series.axes if name in names), is_required=True)


def _automatic(series: Series, options: Mapping[str, Any]) -> Joining:
    from csimaging.imaging.recipe import Recipe
    from csimaging.imaging.refits.base import OwnRefit

    settings = Recipe(**{name: options[name] for name in ("method", "prior", "refit", "denoiser") if name in options})
    prior, refit = settings.prior, settings.refit
    named = () if prior is None else _axes_named_by(prior)
    frames = [name for name in series.axes if name in FRAME_AXES]
    required = {name for name in series.axes if name in (named or ())}
    if refit is not None and refit.needs_frames:
        required.update(frames or series.axes.keys() - {"slice"})
    # A user's own prior or refit, the structured refit, and axes given by number are meant for one picture.
    is_for_one_picture = named is None or isinstance(refit, OwnRefit) or (refit is not None and refit.restores)
    wanted = set(required)
    if settings.method == AUTO and not is_for_one_picture and _is_undersampled(series):
        wanted.update(frames, ["slice"] * (series.is_volume and series.axes.get("slice", 1) >= _FEWEST_SLICES))
    axes = tuple(name for name in series.axes if name in wanted)
    if axes and not required and prior is not None and refit is not None:
        grid = series.grid_around(instrument_of(series.middle_picture).grid(series.middle_picture))
        if not set(grid.positions(axes)) & {*prior.joins(grid), *refit.joins(grid)}:
            return Joining()
    return Joining(axes, bool(required))


def _axes_named_by(prior: Any) -> tuple[str, ...] | None:
    """The axes in a prior's name, or None if it is a user's own or counts its axes."""
    if not isinstance(prior.keyword(), str):
        return None
    axes = tuple(axis for term in getattr(prior, "frames", [prior]) for axis in term.axes or ())
    return axes if all(isinstance(axis, str) for axis in axes) else None


def _is_undersampled(series: Series) -> bool:
    """Judged on the first, a central and the last frame, as a series may begin with a full reference."""
    instrument, has_signal = instrument_of(series.middle_picture), False
    for share in (0, 0.5, 1):
        index = tuple(n // 2 if name == "slice" else round(share * (n - 1)) for name, n in series.axes.items())
        picture = series.middle_picture if index == series.middle() else series.load(index)
        if picture.measurements.any():
            if not instrument.is_fully_sampled(picture):
                return True
            has_signal = True
    return not has_signal
