"""The program of a local worker. Tasks come on its standard input, and it ends when that does."""

import os
import pickle
import signal
import threading
from queue import SimpleQueue
from typing import IO

import cloudpickle

from csimaging._version import __version__
from csimaging.workflow.parallel.tasks import attempt_on_worker, describe


def _receive(requests: IO[bytes], inbox: SimpleQueue[bytes]) -> None:
    """The pipe closes however the driver ends, and this thread sees that even in the middle of a task."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _answer(packed: bytes) -> bytes:
    """The outcome, or else why the task could not be unpacked or its result packed."""
    try:
        return cloudpickle.dumps((attempt_on_worker(__version__, packed), None))
    except Exception as error:
        return pickle.dumps((None, describe(error)))


def main() -> None:
    """Answer each task in turn."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the driver.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a task reads or prints must not touch the pipes.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    inbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_receive, args=(requests, inbox), daemon=True).start()
    while True:
        pickle.dump(_answer(inbox.get()), answers)
        answers.flush()
