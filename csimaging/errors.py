"""What the package raises and warns of."""


class InputError(ValueError):
    """An argument or a file is bad, or an extra is not installed. The message is one line that names the cause.

    Examples:
        >>> import csimaging as cs
        >>> try:
        ...     cs.masks.uniform(32, ratio=2)
        ... except cs.InputError as error:
        ...     print(error)
        ratio must be above 0 and at most 1, not 2
    """


class ConvergenceWarning(UserWarning):
    """A solve stopped before its gap and violation met ``tol``. The result is still returned, with ``converged`` false.

    Examples:
        >>> import csimaging as cs
        >>> import warnings
        >>> warnings.simplefilter("error", cs.ConvergenceWarning)  # Raise it, and return no such result.
    """


class ModelWarning(UserWarning):
    """A check found that the model may not describe the data, so the picture may be wrong.

    The result is still returned, with the text in its ``warnings``.

    Examples:
        >>> import csimaging as cs
        >>> import warnings
        >>> warnings.simplefilter("error", cs.ModelWarning)  # Raise it, and return no such result.
    """
