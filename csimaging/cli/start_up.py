"""Spares the program the work that its libraries do on import for the sake of other users."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader

# SciPy touches each of NumPy's submodules, and numba imports the last wherever it is installed.
UNUSED = {"numpy.f2py", "numpy.testing", "numpy.polynomial", "yaml"}


class SparingFinder:
    """First in ``sys.meta_path``, it puts off each unused module until something looks inside it."""

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if name == "scipy.fft":
            _leave_docstrings_alone()
        if name == "coverage" and "numba.misc.coverage_support" in sys.modules:
            # numba asks only whether coverage is measuring, and then it would have been imported already.
            raise ModuleNotFoundError(name)
        if name not in UNUSED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None or spec.origin is None:
            return None
        spec.loader = LazyLoader(spec.loader)
        return spec


def _leave_docstrings_alone() -> None:
    """SciPy parses hundreds of docstrings to add a note. This stops it by a private name, in a known release alone."""
    if sys.modules["scipy"].__version__.startswith("1.17."):
        vars(import_module("scipy._lib._array_api"))["FunctionDoc"] = _Unparsed


class _Unparsed(dict[str, list[str]]):
    def __init__(self, function: object) -> None:
        super().__init__(Notes=[])
        self._text = function.__doc__

    def __str__(self) -> str:
        return f"\n{self._text}"
