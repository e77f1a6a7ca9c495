"""How many local workers this machine has room for."""

from contextlib import suppress
from math import ceil
from pathlib import Path

import psutil

# A container's limits, in either version of Linux's control groups.
_GROUP = Path("/sys/fs/cgroup")
_MEMORY_FILES = ("memory.max", "memory/memory.limit_in_bytes")
_QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))


def room_for_workers(cores: int) -> int:
    """How many workers the cores and the free memory allow, if each needs twice what this process holds."""
    free = min([psutil.virtual_memory().available, *(limit for name in _MEMORY_FILES for limit in _numbers(name))])
    for names in _QUOTA_FILES:
        if len(quota := _numbers(*names)) == 2 and min(quota) > 0:
            cores = min(cores, ceil(quota[0] / quota[1]))
    return max(1, min(cores, free // (2 * psutil.Process().memory_info().rss)))


def _numbers(*names: str) -> list[int]:
    """Nothing if a file is missing, or says "max"."""
    with suppress(OSError, ValueError):
        return [int(word) for name in names for word in (_GROUP / name).read_text().split()]
    return []
