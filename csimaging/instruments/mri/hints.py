"""The reading options of an MRI scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from csimaging.errors import InputError
from csimaging.instruments.hints import MaskHints
from csimaging.instruments.options import Option

if TYPE_CHECKING:
    from csimaging.io.source import Source


def _lengths(name: str, given: Any) -> tuple[float, ...]:
    from csimaging._arguments import as_lengths

    return as_lengths(name, given)


@dataclass(frozen=True)
class ScannerHints(MaskHints):
    """What a file of k-space may leave unsaid."""

    heading = "Reading an MRI scan"

    trajectory: Annotated[
        "Source | None",
        Option(
            "F",
            help="Where the samples lie: a file, or radial or golden-angle.",
            doc="Where non-Cartesian samples lie: a file of coordinates, whose units are inferred from their range, or "
            '``"radial"`` or ``"golden-angle"``.',
            is_file=True,
            variable=r"traj|coord|^kloc",
            is_layout=True,
        ),
    ] = None
    sequence: Annotated[
        "Source | None",
        Option(
            "F.seq",
            help="The Pulseq sequence that made a twix or ISMRMRD file.",
            doc="The Pulseq .seq file that made a twix or ISMRMRD file.",
            is_file=True,
        ),
    ] = None
    maps: Annotated[
        "Source | None",
        Option(
            "F",
            help="Coil sensitivities. Without them, ESPIRiT finds them.",
            doc="A file of coil sensitivities, (coil, row, column). By default ESPIRiT estimates them.",
            is_file=True,
            variable=r"maps?$|^sens|^csm$|^mps$|^b1$",
            for_any_file=True,
        ),
    ] = None
    coil_axis: Annotated[
        int | None,
        Option(
            "N",
            help="The array's axis of coils, from 0; -1 is the last.",
            doc="The array's axis of coils, counted from 0, in place of ``axes``; -1 is the last.",
            flag_type=int,
            is_layout=True,
        ),
    ] = None
    fov: Annotated[
        tuple[float, ...] | None,
        Option(
            "MM",
            help="The field of view of an array of k-space, such as 220 or 220x180.",
            doc="The field of view of an array of k-space in millimetres: one length, or one for each axis. It "
            "gives the pixels' size, and with ``shape`` the scale of a trajectory that is per metre.",
            keyword_type=float | Sequence[float],
            parse=_lengths,
        ),
    ] = None

    @property
    def sampling_flags(self) -> list[str]:
        """The flags given that say what was sampled."""
        return self.flags("mask", "trajectory")

    @property
    def layout_flags(self) -> list[str]:
        """The flags given that say what an array's axes are."""
        return self.flags("axes", "coil_axis")

    def check(self) -> None:
        if self.shape and len(self.shape) not in (2, 2 + (self.trajectory is not None)):
            raise InputError("--shape must be rows x columns, or with --trajectory slices x rows x columns")
        for flags in (self.sampling_flags, self.layout_flags):
            if len(flags) > 1:
                raise InputError(f"{' and '.join(flags)} do not go together; give one")
