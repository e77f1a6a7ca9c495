"""The refits by name, and whatever else ``refit=`` takes."""

from csimaging.errors import InputError
from csimaging.imaging.refits.base import OwnRefit, Refit
from csimaging.imaging.refits.gauss import GaussRefit
from csimaging.imaging.refits.patches import PatchRefit

NO_REFIT, GAUSS, PATCHES = Refit(), GaussRefit(), PatchRefit()
REFITS = {refit.name: refit for refit in (NO_REFIT, GAUSS, PATCHES)}


def as_refit(given: object) -> Refit:
    """The refit for a name, or for a function of (image, A, y, sigma)."""
    if isinstance(given, Refit):
        return given
    if callable(given) and not isinstance(given, type):
        return OwnRefit(given)
    if not isinstance(given, str) or given not in REFITS:
        raise InputError(f"refit must be one of {', '.join(REFITS)}, or a function, not {given!r}")
    return REFITS[given]
