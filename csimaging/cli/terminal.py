"""Talking to the terminal: one-line messages, the progress bar, and Ctrl-C and other signals to stop."""

import io
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from csimaging.errors import ConvergenceWarning, ModelWarning

if TYPE_CHECKING:
    from csimaging._typing import Progress

_interrupted = threading.Event()
_STOP_SIGNALS = [signal.Signals[name] for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def complain(message: str) -> None:
    """Print one line on standard error, whatever a file's name or contents put in the message."""
    line = "".join(character if character.isprintable() else " " for character in message)
    print(f"csimaging: {line}", file=sys.stderr)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Print each warning as one line, and never fail on a character that the terminal lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Decoders log what they think of a damaged file, and Dask of a lost connection. The one-line error says it all.
    disabled = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", ConvergenceWarning)
            warnings.simplefilter("default", ModelWarning)
            warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
            yield
    finally:
        logging.disable(disabled)


@contextmanager
def reliable_interrupts(received: list[signal.Signals]) -> Iterator[None]:
    """Turn each signal to stop into KeyboardInterrupt, and add it to ``received``.

    It is remembered, since a compiler's callbacks swallow KeyboardInterrupt and kernels wrap it in other errors.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # A signal that is ignored, as under nohup, or that the caller handles, is left alone.
    defaults = signal.SIG_DFL, signal.default_int_handler
    handlers = {number: handler for number in _STOP_SIGNALS if (handler := signal.getsignal(number)) in defaults}
    report_unraisable = sys.unraisablehook

    def interrupt(number: int, _: Any) -> None:
        received.append(signal.Signals(number))
        _interrupted.set()
        raise KeyboardInterrupt

    for number in handlers:
        signal.signal(number, interrupt)
    sys.unraisablehook = lambda details: None if _interrupted.is_set() else report_unraisable(details)
    try:
        yield
    except Exception:
        stop_if_interrupted()
        raise
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        sys.unraisablehook = report_unraisable
        _interrupted.clear()


def report_stop(cause: signal.Signals) -> None:
    """Say what stopped the command, if the terminal is still there."""
    try:
        complain("interrupted" if cause is signal.SIGINT else f"stopped by {cause.name}")
    except OSError:
        # Python would try again as it exits, and then change the status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def stop_if_interrupted() -> None:
    """Act on a signal to stop that something swallowed."""
    if _interrupted.is_set():
        raise KeyboardInterrupt


@contextmanager
def progress_bar(first_stage: str) -> Iterator["Progress"]:
    """A progress callback, which draws a bar only if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda stage, done: stop_if_interrupted()
    else:
        from rich import progress
        from rich.console import Console

        label = progress.TextColumn("{task.description}", markup=False)
        columns = (label, progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn())
        console = Console(stderr=True, soft_wrap=True)
        with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(first_stage, total=None)

            def advance(stage: str, done: float) -> None:
                stop_if_interrupted()
                # A task that reaches its total stops its clock, though another stage may follow.
                bar.update(task, description=stage, total=1, completed=min(done, 0.999))

            yield advance
    stop_if_interrupted()
