"""How a sweep's tables and figures spell its settings."""


def label(value: object) -> str:
    """A setting as it is shown."""
    return f"{value:g}" if isinstance(value, float) else str(value)
