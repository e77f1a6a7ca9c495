"""What the package raises and warns of."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""


class ConvergenceWarning(UserWarning):
    """A solve stopped before its gap and violation met the tolerance."""


class ModelWarning(UserWarning):
    """The data do not look like what they are taken for, so the picture may be wrong."""
