"""The stages of several solves, each of which counts from 0, as one share that only rises."""

from csimaging._typing import Progress

# The part of a solve that each stage roughly takes.
_STAGES = {"choose": (0.0, 0.55), "solve": (0.55, 0.7), "refit": (0.7, 1.0)}


def spanning(progress: Progress | None, start: float, stop: float) -> Progress | None:
    """A callback for one solve, which moves ``progress`` from ``start`` towards ``stop``."""
    if progress is None:
        return None
    reached = 0.0

    def report(stage: str, done: float) -> None:
        nonlocal reached
        first, last = _STAGES.get(stage, (0.0, 1.0))
        reached = max(reached, first + (last - first) * min(done, 1.0))
        progress(stage, start + (stop - start) * reached)

    return report
