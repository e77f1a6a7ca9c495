"""What the acqp and method files of a Bruker scan say, as brukerapi parses them."""

import warnings
from typing import Any

import numpy as np

from csimaging._extras import require
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io import bruker_folder
from csimaging.io.source import Source

# Bruker's own Cartesian methods whose loops nest in the standard order. Its others have loops of their own.
METHODS = ("FLASH", "FcFLASH", "FISP", "MDEFT", "MGE", "MSME", "RARE", "RAREst", "RAREVTR")


class BrukerHeader:
    """The parameters of one scan, of a supported method or of a lab's own that describes itself as Cartesian."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.path, *parameter_files = bruker_folder.files(source.path)
        if not self.path.is_file() and (scans := bruker_folder.scans_in(source.path)):
            raise InputError(f"{source}: is a Bruker study; name the folder of one scan, such as {scans[0]}")
        for path in (self.path, *parameter_files):
            if not path.is_file():
                raise InputError(f"{source}: a Bruker scan needs its {path.name} file, and {path.parent} has none")
        for path in parameter_files:
            # The library accepts a file that is cut short, whose lost parameters would pass for defaults.
            if b"##END=" not in path.read_bytes():
                raise self.damaged(f"{path.name} has no ##END= line")
        library = require("brukerapi.dataset", "mri", "reading a Bruker scan")
        with warnings.catch_warnings(action="ignore"):
            self.dataset = library.Dataset(self.path, load=library.LOAD_STAGES["parameters"])
            method = self.word("Method")
            is_known = method.removeprefix("Bruker:") in METHODS
            if not is_known and (not method or method.startswith("Bruker:")):
                raise self.unsupported(f"the method {method or '(unnamed)'}", f"; {', '.join(METHODS)} are")
            self.dataset.load_properties()
        self.notes: tuple[str, ...] = ()
        if not is_known:
            if not self._is_plain_cartesian():
                raise self.unsupported(f"the method {method}", ", as its parameters describe no plain Cartesian order")
            self.notes = (f"the method {method} is unknown; its lines are taken in the order that its parameters give",)

    def _is_plain_cartesian(self) -> bool:
        """Whether the table of lines is what was played. A method inherits one even if it has no use for it."""
        if self.word("PVM_IsEpiScan") == "Yes" or self.has("NPro") or not self.has("PVM_EncSteps1"):
            return False
        if "Spectroscopic" in self.word("ACQ_dim_desc") or "CART" not in getattr(self.dataset, "scheme_id", "CART"):
            return False
        for axis in range(1, self.count("ACQ_dim")):
            steps = self.numbers(f"PVM_EncSteps{axis}")
            played = self.numbers(f"ACQ_spatial_phase_{axis}", None, steps)
            if len(played) != len(steps) or not np.ptp(played) or np.corrcoef(played, steps)[0, 1] < 1 - 1e-6:
                return False
        return True

    def damaged(self, cause: str) -> InputError:
        """The error for files that are cut short, or do not belong together."""
        return InputError(f"{self._source}: truncated or mismatched Bruker scan ({cause})")

    def unsupported(self, what: str, advice: str = "") -> InputError:
        """The error for a sound scan that would be read wrongly."""
        return InputError(f"{self._source}: Bruker scans with {what} are not supported{advice}")

    def has(self, name: str) -> bool:
        """Whether either file states a parameter."""
        return name in self.dataset

    def word(self, name: str) -> str:
        """A parameter that is a name or a choice; empty if it is absent."""
        return str(self.dataset[name].value).strip().strip("<>") if self.has(name) else ""

    def numbers(self, name: str, count: int | None = None, default: Any = None) -> Array:
        """A parameter's values, of which there must be ``count``. Without a default it must be stated."""
        if not self.has(name):
            if default is None:
                raise self.damaged(f"{name} is missing")
            return np.broadcast_to(np.asarray(default, float), count or np.size(default))
        try:
            values = np.ravel(np.asarray(self.dataset[name].value, float))
        except (TypeError, ValueError):
            raise self.damaged(f"{name} is not the list of numbers that it should be") from None
        if not np.isfinite(values).all():
            raise self.damaged(f"{name} is not a number")
        if count not in (None, len(values)):
            raise self.damaged(f"{name} has {len(values):,} values, where the scan needs {count:,}")
        return values

    def integers(self, name: str, count: int | None = None, default: Any = None) -> Array:
        """The same for whole numbers."""
        values = self.numbers(name, count, default)
        if (values != np.rint(values)).any():
            raise self.damaged(f"{name} is not whole")
        return values.astype(np.int64)

    def count(self, name: str, default: int | None = None) -> int:
        """A parameter that counts something."""
        if (value := int(self.integers(name, 1, default)[0])) < 1:
            raise self.damaged(f"{name} is {value}")
        return value

    def places(self, matrix: Array, slice_offsets: Array) -> tuple[Array, Array]:
        """Each slice's centre, and its directions along (readout, line, partition); zeros where they are unknown."""
        count = len(slice_offsets)
        try:
            with warnings.catch_warnings(action="error"):
                affines = np.reshape(self.dataset.acquisition_affines(), (count, 4, 4))
        except Exception:  # The library warns where it guesses, and its errors have no common base.
            return np.zeros((count, 3)), np.zeros((count, 3, 3))
        directions = affines[:, :3, :3].swapaxes(1, 2).copy()
        if len(matrix) == 2:
            # The library's third column is the step to the next slice, which a lone slice lacks.
            directions[:, 2] = np.cross(directions[:, 0], directions[:, 1])
        directions /= np.linalg.norm(directions, axis=-1, keepdims=True).clip(1e-12)
        centres = affines[:, :3] @ (matrix[0] / 2, matrix[1] / 2, 0, 1)
        if len(matrix) == 3:
            centres += (slice_offsets - (centres * directions[:, 2]).sum(axis=1))[:, None] * directions[:, 2]
        return centres, directions
