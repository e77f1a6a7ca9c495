"""What a user says about a file that does not describe itself."""

from collections.abc import Sequence
from dataclasses import dataclass

from csimaging._typing import Shape
from csimaging.errors import InputError
from csimaging.io.source import Source


@dataclass(frozen=True)
class Hints:
    """The flags that say how to read a file, under the same names."""

    sensing: str | None = None
    mask: Source | None = None
    trajectory: Source | None = None
    sequence: Source | None = None
    patterns: Source | None = None
    maps: Source | None = None
    shape: Shape | None = None
    # In millimetres, along the picture's axes, or one length for all.
    fov: tuple[float, ...] | None = None
    axes: str | Sequence[str] | None = None
    coil_axis: int | None = None
    # Whether ``--order`` is column.
    column_major: bool | None = None
    column: str | None = None
    first: int | None = None
    numbers: str | None = None
    count_from: int | None = None
    blocks: Source | None = None
    # Whether a picture stands for its own full k-space.
    pictures_are_scans: bool = False

    @property
    def files(self) -> dict[str, Source]:
        """The hints that name a file, where they were given."""
        files = {name: getattr(self, name) for name in ("mask", "trajectory", "sequence", "patterns", "maps")}
        return {name: source for name, source in files.items() if source is not None}

    @property
    def sampling_flags(self) -> list[str]:
        """The flags given that say what was sampled."""
        return _given({"--mask": self.mask, "--trajectory": self.trajectory, "--patterns": self.patterns})

    @property
    def layout_flags(self) -> list[str]:
        """The flags given that say what an array's axes are."""
        return _given({"--axes": self.axes, "--coil-axis": self.coil_axis})

    @property
    def reading_flags(self) -> list[str]:
        """The flags given that say how a camera's readings meet its patterns."""
        numbering = {"--numbers": self.numbers, "--count-from": self.count_from, "--blocks": self.blocks}
        return _given({"--order": self.column_major, "--column": self.column, "--first": self.first, **numbering})

    def check(self) -> None:
        """Refuse hints that contradict each other."""
        if self.reading_flags and self.patterns is None:
            raise InputError(f"{self.reading_flags[0]} applies only to --patterns")
        if self.count_from not in (None, 0, 1):
            raise InputError(f"--count-from must be 0 or 1, not {self.count_from!r}")
        if self.shape and len(self.shape) not in (2, 2 + (self.trajectory is not None)):
            raise InputError("--shape must be rows x columns, or with --trajectory slices x rows x columns")
        for flags in (self.sampling_flags, self.layout_flags):
            if len(flags) > 1:
                raise InputError(f"{' and '.join(flags)} do not go together; give one")

    def refuse_kspace_flags(self, source: Source) -> None:
        """For a file that is not an array of k-space."""
        if self.layout_flags or self.trajectory or self.fov:
            flag = "--fov" if self.fov else (self.layout_flags or self.sampling_flags)[0]
            raise InputError(f"{source}: {flag} applies only to an array of k-space")


def _given(flags: dict[str, object]) -> list[str]:
    return [flag for flag, value in flags.items() if value is not None]
