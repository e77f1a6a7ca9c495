"""``python -m csimaging``."""

import sys

from csimaging.cli import main

if __name__ == "__main__":
    sys.exit(main())
