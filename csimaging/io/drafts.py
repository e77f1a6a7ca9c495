"""Hidden folders for outputs that are not yet whole, and the clearing of those that a killed process left.

A writer holds a lock in its folder, which the system releases however the process ends.
"""

import os
import platform
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_NAME = re.compile(r"\.csimaging-[0-9a-f]{16}\.part")
_LOCK = "lock"
# Where no lock tells whether its writer lives, a draft is kept for this many seconds after its last change.
_PATIENCE = 24 * 3600


def unused_name(parent: Path) -> Path:
    """A name for a draft in this folder."""
    return parent / f".csimaging-{secrets.token_hex(8)}.part"


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """A new folder in ``parent``, which goes with all that it holds when the block ends."""
    _clear_abandoned(parent)
    folder = unused_name(parent)
    try:
        folder.mkdir()
        with (folder / _LOCK).open("xb", buffering=0) as lock:
            # Signed only once it is held, so a lock that is signed and free has lost its writer.
            with suppress(OSError):
                if _acquire(lock, wait=True):
                    lock.write(_machine())
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _clear_abandoned(parent: Path) -> None:
    with suppress(OSError), os.scandir(parent) as entries:
        for draft in [Path(entry) for entry in entries if _NAME.fullmatch(entry.name) and not entry.is_symlink()]:
            with suppress(OSError):
                if _is_abandoned(draft):
                    shutil.rmtree(draft) if draft.is_dir() else draft.unlink()


def _is_abandoned(draft: Path) -> bool:
    if (draft / _LOCK).is_file():
        with (draft / _LOCK).open("r+b") as lock:
            # Some network file systems show a lock only to the machine that holds it.
            is_ours = lock.read(256) == _machine()
            try:
                if _acquire(lock, wait=False) and is_ours:
                    return True
            except BlockingIOError:
                return False
    changed = max(path.stat().st_mtime for path in (draft, *draft.glob("*")))
    return time.time() - changed > _PATIENCE


def _acquire(lock: IO[bytes], *, wait: bool) -> bool:
    """Take the lock, or return False where there are none. Raises BlockingIOError if it is held."""
    try:
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        raise
    except (ImportError, OSError):
        return False
    return True


def _machine() -> bytes:
    return os.fsencode(f"{platform.node()}\n")
