"""The file from which a sweep resumes: JSON lines, the settings first and then one for each finished case."""

import hashlib
import json
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import IO, Any

import numpy as np

from csimaging import phantoms
from csimaging._typing import Array
from csimaging._version import __version__
from csimaging.errors import InputError
from csimaging.experiments.sweep_cases import Factory, result_columns
from csimaging.experiments.sweep_grid import Grid
from csimaging.imaging import measure
from csimaging.workflow.parallel.tasks import attempt

FORMAT_VERSION = 1
_VERSION_KEY = "csimaging_sweep_version"
_MADE_BY, _CONTENT, _BEHAVIOUR = "csimaging", "image content", "operator behaviour"
_OPENING = f'{{"{_VERSION_KEY}": '.encode()


def path_beside(table: Path) -> Path:
    """The journal of the sweep that writes this CSV file."""
    return table.with_name(f"{table.name}.journal")


class Journal:
    """An open journal. ``results`` holds the latest results of each case, by its place in the grid.

    ``versions`` holds the version of csimaging that made each. A line names it only if the first line names another.
    """

    def __init__(self, path: Path, stream: IO[bytes], settings: dict[str, Any], cases: int) -> None:
        self._path, self._stream = path, stream
        self.results: dict[int, dict[str, Any]] = {}
        self.versions: dict[int, str] = {}
        self._begun_by = __version__
        stream.seek(0)
        header = stream.readline()
        if not (header.startswith(_OPENING) or _OPENING.startswith(header)):
            raise InputError(f"{path}: is not the journal of a sweep; move it, or name another output")
        if not header.endswith(b"\n"):
            stream.truncate(0)
            self._append({_VERSION_KEY: FORMAT_VERSION, _MADE_BY: __version__} | settings)
            return
        self._begun_by = str(_parsed(header).get(_MADE_BY, "unknown"))
        self._check_header(_parsed(header), settings)
        whole, columns = len(header), result_columns(settings["options"])
        for line in stream:
            if line.endswith(b"\n"):
                whole += len(line)
                entry = _parsed(line)
                number, version = entry.pop("case", None), entry.pop(_MADE_BY, self._begun_by)
                # A damaged line only means that its case runs again.
                if isinstance(number, int) and 0 <= number < cases and _is_result(entry, columns):
                    self.results[number] = {name: entry[name] for name in columns}
                    self.versions[number] = str(version)
        # A kill may have cut the last line short.
        stream.truncate(whole)

    def record(self, number: int, results: dict[str, Any]) -> None:
        """Keep a case's results, so that no later kill of this process can lose them."""
        made_by = {} if __version__ == self._begun_by else {_MADE_BY: __version__}
        self._append({"case": number} | made_by | results)
        self.results[number], self.versions[number] = results, __version__

    def notes(self) -> tuple[str, ...]:
        """Which versions made the results, unless this one made them all."""
        counts = Counter(self.versions.values())
        if set(counts) <= {__version__}:
            return ()
        shares = (f"{count:,} case{'s' * (count > 1)} by csimaging {version}" for version, count in counts.items())
        return (f"the journal holds {', '.join(shares)}",)

    def _append(self, entry: dict[str, Any]) -> None:
        with _writing(self._path):
            self._stream.write(json.dumps(entry).encode() + b"\n")
            self._stream.flush()

    def _check_header(self, header: dict[str, Any], settings: dict[str, Any]) -> None:
        remedy = "delete it to start again, or name another output"
        if header.get(_VERSION_KEY) != FORMAT_VERSION:
            raise InputError(f"{self._path}: is damaged, or not in version {FORMAT_VERSION} of its format; {remedy}")
        changed = _differences(header, settings, settings)
        if self._begun_by != __version__:
            changed = [name for name in changed if not _may_be_rounding(name, header, settings)]
        if "options" in changed and isinstance(before := header.get("options"), dict):
            changed.remove("options")
            changed += _differences(before, settings["options"], before | settings["options"]) or ["options"]
        if changed:
            raise InputError(f"{self._path}: holds results from other settings ({', '.join(changed)}); {remedy}")
        if header.get(_BEHAVIOUR) != settings[_BEHAVIOUR]:
            message = f"your operators differ from those that csimaging {self._begun_by} ran, if only in rounding"
            warnings.warn(f"{self._path}: {message}; if you changed them, {remedy}", stacklevel=2)


@contextmanager
def opened(path: Path, grid: Grid) -> Iterator[Journal]:
    """The grid's journal, locked against other runs. One that gains no results is removed again."""
    settings = _settings(grid)
    with _writing(path):
        stream = path.open("a+b")
    try:
        if sys.platform != "win32":
            _lock(stream, path)
        journal = Journal(path, stream, settings, len(grid))
        try:
            yield journal
        finally:
            if not journal.results:
                stream.close()
                path.unlink(missing_ok=True)
    finally:
        with _writing(path):
            stream.close()


def _lock(stream: IO[bytes], path: Path) -> None:
    import fcntl

    try:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{path}: is in use by a sweep that is still running") from None
    except OSError:  # Some network file systems have no locks.
        pass


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}


def _differences(old: dict[str, Any], new: dict[str, Any], names: Iterable[str]) -> list[str]:
    return [name for name in names if old.get(name) != new.get(name)]


def _may_be_rounding(name: str, old: dict[str, Any], new: dict[str, Any]) -> bool:
    """Whether digests differ only for what csimaging computes, and so another version may round otherwise."""
    if name != _CONTENT or not isinstance(old.get(name), list):
        return name == _BEHAVIOUR
    digests = zip(new["image"], old[name], new[name], strict=False)
    return all(image in phantoms.names() for image, before, now in digests if before != now)


def _is_result(entry: dict[str, Any], columns: Iterable[str]) -> bool:
    if set(entry) != set(columns):
        return False
    return isinstance(entry["error"], str) or all(isinstance(entry[name], float) for name in ("mse", "psnr", "ssim"))


def _settings(grid: Grid) -> dict[str, Any]:
    """All that the user chose, as it reads back from JSON."""
    settings: dict[str, Any] = {**grid.axes, "options": grid.options}
    if (denoiser := grid.options.get("denoiser")) is not None:
        # As with an operator's factory, what it does tells more than its name or code.
        probe = np.random.default_rng(0).random((64, 64), np.float32)
        settings["options"] = grid.options | {"denoiser": _digest(np.asarray(denoiser(probe, 0.1)))}
    settings[_CONTENT] = [_digest(image) for image in grid.images.values()]
    settings[_BEHAVIOUR] = [
        operator if isinstance(operator, str) else _behaviour(operator, grid) for operator in grid.operators.values()
    ]
    return json.loads(json.dumps(settings, default=float))


def _behaviour(factory: Factory, grid: Grid) -> str:
    """A digest of what each of the factory's operators makes of one random image.

    A function's code would not tell of the globals and files that it reads.
    """

    def response(arguments: Any, _: object) -> str:
        return _digest(measure(factory(*arguments), np.random.default_rng(0).standard_normal(arguments[0])))

    digest, shapes = hashlib.sha256(), sorted({image.shape for image in grid.images.values()})
    for arguments in product(shapes, grid.axes["ratio"], grid.axes["seed"]):
        outcome = attempt(response, arguments, None)
        digest.update(b"fails" if isinstance(outcome, Exception) else outcome.encode())
    return digest.hexdigest()


def _digest(array: Array) -> str:
    digest = hashlib.sha256(f"{array.dtype.str}{array.shape}".encode())
    digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
