"""The commands put together, and how each way of ending becomes an exit status."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Annotated

import typer

from csimaging._kernels.ahead import compiling_ahead
from csimaging._version import __version__
from csimaging.cli import terminal
from csimaging.cli.demo import demo
from csimaging.cli.grouped_help import GroupedCommand
from csimaging.cli.info import info
from csimaging.cli.patterns import patterns
from csimaging.cli.reconstruct import reconstruct
from csimaging.cli.reproduce import reproduce
from csimaging.cli.sample import sample
from csimaging.cli.signals import spectrum, split
from csimaging.cli.simulate import simulate
from csimaging.cli.start_up import SparingFinder
from csimaging.cli.sweep import sweep
from csimaging.errors import InputError

BAD_INPUT = 2
# As in a shell, a signal's number is added to this.
SIGNALLED = 128
INTERRUPTED = SIGNALLED + signal.SIGINT

app = typer.Typer(add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]})
for command in (demo, sample, simulate, patterns, reconstruct, spectrum, split, info, sweep, reproduce):
    app.command(cls=None if command in (sample, patterns, reproduce) else GroupedCommand)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"csimaging {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Compressed-sensing imaging with the Dantzig selector. Start with `csimaging demo`."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    received: list[signal.Signals] = []
    try:
        with terminal.plain_messages(), terminal.reliable_interrupts(received):
            status = typer.main.get_command(app).main(words, prog_name="csimaging", standalone_mode=False)
    except KeyboardInterrupt:
        status = INTERRUPTED
    except InputError as error:
        return _refuse(str(error))
    except typer.TyperException as error:
        return _refuse(error.format_message())
    except MemoryError:
        return _refuse("this problem does not fit in the free memory")
    if status == INTERRUPTED:
        cause = received[0] if received else signal.SIGINT
        terminal.report_stop(cause)
        return SIGNALLED + cause
    return status or 0


def _refuse(cause: str) -> int:
    terminal.complain(f"error: {cause}")
    return BAD_INPUT


def run() -> None:
    """The program itself: ``main`` in a process of its own, which may therefore be tuned for a quick start and end."""
    # Imports make a million long-lived objects, which the collector would scan again and again, and once more at exit.
    gc.set_threshold(200_000)
    # Between calls, idle BLAS threads spin on the core that the solver's second thread needs.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    sys.meta_path.insert(0, SparingFinder())
    with compiling_ahead() if sys.argv[1:2] in (["demo"], ["reconstruct"]) else nullcontext():
        status = main()
    gc.freeze()
    sys.exit(status)
