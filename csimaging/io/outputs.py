"""Output files: checked before the work starts, and put in place only once all of them are whole."""

import os
import shutil
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from csimaging.errors import InputError
from csimaging.io.drafts import draft_folder, unused_name

Writer = Callable[[IO[bytes]], object]

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


def check_suffix(path: Path, suffixes: tuple[str, ...], flag: str) -> None:
    """Refuse a name that does not say which format to write."""
    if not (path.suffix and path.name.lower().endswith(suffixes)):
        raise InputError(f"{path}: {flag} needs a name that ends in {' or '.join(suffixes)}")


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    taken = dict.fromkeys(map(_identity, inputs), "is also an input, which is never overwritten")
    for path in outputs:
        try:
            if complaint := taken.get(_identity(path)):
                raise InputError(f"{path}: {complaint}")
            _check_writable(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror})") from None
        taken[_identity(path)] = "is named for two outputs"


def other_files(candidates: Iterable[Path], known: Iterable[Path]) -> list[Path]:
    """The candidates that are none of the known files, under any name."""
    identities = set(map(_identity, known))
    return [path for path in candidates if _identity(path) not in identities]


def write_all(writers: Mapping[Path, Writer]) -> None:
    """Write each file beside its destination, then rename them all. A failure or Ctrl-C leaves no partial file."""
    folders: dict[Path, Path] = {}
    drafts: dict[Path, Path] = {}
    with ExitStack() as cleanup:
        try:
            for path, write in writers.items():
                if (parent := _target(path).parent) not in folders:
                    folders[parent] = cleanup.enter_context(draft_folder(parent))
                drafts[path] = folders[parent] / f"{len(drafts)}.part"
                with drafts[path].open("xb") as stream:
                    write(stream)
                    stream.flush()
                    os.fsync(stream.fileno())
                if path.exists():
                    shutil.copymode(path, drafts[path])
            for path, draft in drafts.items():
                draft.replace(_target(path))
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror or error})") from None


def _check_writable(path: Path) -> None:
    target = _target(path)
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is a folder, pipe or device, not a file")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path}: is read-only")
    # Permission bits do not tell of read-only mounts or quotas; trying does.
    probe = unused_name(target.parent)
    try:
        probe.touch(exist_ok=False)
    finally:
        probe.unlink(missing_ok=True)


def _target(path: Path) -> Path:
    """The file behind any symbolic links, which a rename would otherwise replace."""
    return Path(os.path.realpath(path))


def _identity(path: Path) -> object:
    """What all the names of one file share."""
    try:
        status = path.stat()
    except OSError:
        return _target(path)
    return status.st_dev, status.st_ino
