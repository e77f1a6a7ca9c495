"""``python -m csimaging``."""

from csimaging.cli.app import run

run()
