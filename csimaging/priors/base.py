"""A prior: the choice of H in ‖Hx‖₁, before the picture's shape is known."""

from csimaging.data.grid import Grid
from csimaging.operators.bases import BasisMap
from csimaging.operators.wavelets import WaveletMap
from csimaging.solvers.penalty import Penalty

Axes = tuple[str | int, ...]


class Prior:
    """What makes a picture sparse."""

    name: str
    # Whether H is Ψᴴ, as the Lasso and the Gauss refit need.
    is_basis = False

    def penalty(self, grid: Grid) -> Penalty:
        """‖Hx‖₁ for pictures on this grid."""
        raise NotImplementedError

    def basis(self, grid: Grid) -> BasisMap:
        """Ψ, in which the constraint is posed."""
        return WaveletMap(grid.shape, axes=grid.space)

    def joins(self, grid: Grid) -> tuple[int, ...]:
        """The axes along which H acts."""
        return tuple(range(len(grid.shape)))

    def keyword(self) -> object:
        """What to pass as ``prior=`` to get this prior again."""
        return self.name
