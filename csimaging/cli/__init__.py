"""The ``csimaging`` command: it parses, calls and prints.

Commands import the numerics only when they run, so that ``--help`` answers at once.
"""

from csimaging.cli.app import main

__all__ = ["main"]
