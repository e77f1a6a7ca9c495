"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

from csimaging.errors import InputError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """The module, or an error that gives the command which installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(f'{purpose} needs {module}; in the checkout, run: pip install ".[{extra}]"') from error
