"""The instruments, by the name of their kind of sensing. A new instrument is one module and one row here."""

from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.errors import InputError
from csimaging.instruments.base import Instrument
from csimaging.instruments.camera.instrument import Camera
from csimaging.instruments.dictionary import Dictionary
from csimaging.instruments.hints import Hints
from csimaging.instruments.mri.instrument import Scanner

INSTRUMENTS: dict[str, Instrument] = {
    instrument.name: instrument
    for instrument in (
        Scanner(),
        Camera(),
        Dictionary(),
    )
}


def instrument_named(sensing: str) -> Instrument:
    """The instrument of a kind of sensing."""
    if sensing not in INSTRUMENTS:
        raise InputError(f"sensing must be one of {', '.join(INSTRUMENTS)}, not {sensing!r}")
    return INSTRUMENTS[sensing]


def instrument_of(acquisition: Acquisition) -> Instrument:
    """The instrument that made an acquisition."""
    return instrument_named(acquisition.sensing)


def instrument_for(hints: Hints) -> Instrument:
    """The instrument that the hints imply or name. With no word of one, a file is taken for k-space."""
    named = instrument_named(FOURIER if hints.sensing is None else hints.sensing)
    return next((instrument for instrument in INSTRUMENTS.values() if instrument.is_implied_by(hints)), named)
