"""The instruments, by the name of their kind of sensing. A new instrument is one folder and one row here.

``--help`` imports this, so a row holds the instrument's options but only names the rest, which loads on first use.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from csimaging.errors import InputError
from csimaging.instruments.camera.hints import CameraHints
from csimaging.instruments.hints import Hints, MaskHints
from csimaging.instruments.mri.hints import ScannerHints
from csimaging.instruments.optics.hints import BlurHints, CodeHints
from csimaging.instruments.options import Option, flag_of, options_of
from csimaging.instruments.tomography.hints import TomographyHints

if TYPE_CHECKING:
    from csimaging.data.acquisition import Acquisition
    from csimaging.instruments.base import Instrument
    from csimaging.io.source import Source

# The reading options that were given, parsed, by name. They become hints once the instrument is known.
Given = Mapping[str, Any]


@dataclass(frozen=True)
class Registration:
    """An instrument that is not loaded yet. Each path is ``module:name``, within the package."""

    name: str
    hints: type[Hints]
    instrument_path: str
    # A function from a Source to the name of its format, if that is one of the instrument's own, and else None.
    recogniser_path: str | None = None
    # Whether it reads plain pictures, even in a file that another would claim, as tomography does any MRC file.
    reads_pictures: bool = False

    @cached_property
    def instrument(self) -> "Instrument":
        """The instrument itself."""
        instrument: Instrument = resolve_name(f"csimaging.{self.instrument_path}")()
        return instrument

    def format_of(self, source: "Source") -> str | None:
        """The name of a file's format, if only this instrument writes it."""
        if self.recogniser_path is None:
            return None
        name: str | None = resolve_name(f"csimaging.{self.recogniser_path}")(source)
        return name


# A file is taken for the first instrument's unless something says otherwise.
_ROWS = (
    Registration("fourier", ScannerHints, "instruments.mri.instrument:Scanner", "io.scanners.registry:format_of"),
    Registration("single-pixel", CameraHints, "instruments.camera.instrument:Camera"),
    Registration("spikes-sinusoids", MaskHints, "instruments.dictionary:Dictionary"),
    Registration(
        "tomography",
        TomographyHints,
        "instruments.tomography.instrument:Tomography",
        "io.projections.registry:format_of",
    ),
    Registration("blur", BlurHints, "instruments.optics.blur:Blur", reads_pictures=True),
    Registration("pixels", MaskHints, "instruments.optics.pixels:Pixels", reads_pictures=True),
    Registration("coded", CodeHints, "instruments.optics.coded:Coded", reads_pictures=True),
)
INSTRUMENTS = {row.name: row for row in _ROWS}
NAMES = f"{', '.join(row.name for row in _ROWS[:-1])} or {_ROWS[-1].name}"


def _all_options() -> dict[str, Option]:
    options = {name: option for row in _ROWS for name, option in options_of(row.hints).items()}
    sensing = options["sensing"]
    listing = replace(sensing, help=sensing.help.format(names=NAMES), doc=sensing.doc.format(names=NAMES))
    return options | {"sensing": listing}


OPTIONS = _all_options()


def parse_options(values: Mapping[str, Any], spelling: Callable[[str], str] = str) -> Given:
    """Flags or keywords, less those that are None. ``spelling`` gives a name as the user wrote it."""
    return {name: OPTIONS[name].parsed(spelling(name), value) for name, value in values.items() if value is not None}


def instrument_named(sensing: str) -> "Instrument":
    """The instrument of a kind of sensing."""
    return _row(sensing).instrument


def instrument_of(acquisition: "Acquisition") -> "Instrument":
    """The instrument that made an acquisition."""
    return instrument_named(acquisition.sensing)


def recognise(source: "Source") -> tuple[str, str] | None:
    """The kind of sensing and the name of the format, if a file is in a format that belongs to one instrument."""
    return next(((row.name, name) for row in _ROWS if (name := row.format_of(source)) is not None), None)


def sensing_for(given: Given) -> str:
    """The kind of sensing that the options name or imply, for a file that does not tell."""
    implied = (row.name for row in _ROWS for name in options_of(row.hints) if name in given and OPTIONS[name].implies)
    return _row(given["sensing"]).name if "sensing" in given else next(implied, _ROWS[0].name)


def hints_for(sensing: str, given: Given, source: "Source") -> Hints:
    """The options as one instrument's hints. Those of another are refused."""
    kind = _row(sensing).hints
    if _row(given.get("sensing", sensing)).name != sensing:
        raise InputError(f"{source}: these are {sensing} data, but --sensing says {given['sensing']}")
    if stray := [name for name in given if name not in options_of(kind)]:
        owners = [row for row in _ROWS if stray[0] in options_of(row.hints)]
        selecting = [flag_of(name) for name, option in options_of(owners[0].hints).items() if option.implies]
        needs = f", with {selecting[0]}" if selecting and not OPTIONS[stray[0]].implies else ""
        raise InputError(
            f"{source}: is read as {sensing} data, but {flag_of(stray[0])} applies only to "
            f"{' or '.join(row.name for row in owners)} data{needs}"
        )
    hints = kind(**given)
    hints.check()
    return hints


def _row(sensing: str) -> Registration:
    if sensing not in INSTRUMENTS:
        raise InputError(f"sensing must be one of {', '.join(INSTRUMENTS)}, not {sensing!r}")
    return INSTRUMENTS[sensing]
