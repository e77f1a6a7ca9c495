"""How the search and the refits are tuned for each kind of normal operator."""

from dataclasses import dataclass, replace
from math import inf


@dataclass(frozen=True)
class Regime:
    """What follows from whether AᴴA can be inverted exactly."""

    # Iterations of each loose solve in the search, and conjugate gradient steps in each round of the patch refit.
    search_steps: int
    refit_steps: int
    # The noise in a Dantzig solution, over that along the direction that is measured best.
    noise_amplification: float
    # The λ that `auto` may end on.
    lam_range: tuple[float, float]
    # Whether λ is walked again once another prior has won.
    walks_twice: bool
    # Whether a product with AᴴA is so dear that the search leaves out whatever seldom changes the picture.
    is_costly: bool = False


# AᴴA keeps some frequencies and drops the rest, as for one coil's Cartesian k-space.
SAMPLING = Regime(search_steps=16, refit_steps=12, noise_amplification=1.0, lam_range=(0.0, inf), walks_twice=True)
# Any other AᴴA is ill-conditioned. A λ outside this range, or a second walk, is slow and leaves the picture no better.
GENERAL = Regime(search_steps=40, refit_steps=20, noise_amplification=1.6, lam_range=(0.7, 2.0), walks_twice=False)
# Large complex pictures, as coils and trajectories give.
COSTLY = replace(GENERAL, search_steps=30, is_costly=True)
_FEWEST_COSTLY_PIXELS = 128**2


def regime_for(is_sampling: bool, is_complex: bool, pixels: int) -> Regime:
    """The regime of a problem."""
    if is_sampling:
        return SAMPLING
    return COSTLY if is_complex and pixels >= _FEWEST_COSTLY_PIXELS else GENERAL
