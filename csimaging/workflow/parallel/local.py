"""A Dask cluster on this machine.

It lives in a process of its own, `host.py`. Workers that were started from here would import the user's script again,
and so need a ``__main__`` guard in it.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil
from dask.system import CPU_COUNT
from distributed.system import MEMORY_LIMIT

from csimaging.errors import InputError

_STOP_SECONDS = 5


def room_for_workers() -> int:
    """How many workers the cores and the free memory allow, if each needs twice what this process holds."""
    free = min(psutil.virtual_memory().available, MEMORY_LIMIT)
    return max(1, min(CPU_COUNT, free // (2 * psutil.Process().memory_info().rss)))


@contextmanager
def scheduler_of(workers: int) -> Iterator[str]:
    """The address of a new cluster, which ends with this block, or with this process however that ends."""
    # The workers must find whatever modules this process can.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    host = subprocess.Popen(
        [sys.executable, "-P", "-m", "csimaging.workflow.parallel.host", str(workers)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
        text=True,
        start_new_session=True,  # Ctrl-C is for the driver alone.
    )
    assert host.stdin is not None and host.stdout is not None
    try:
        answer = host.stdout.readline().strip()
        if not answer.startswith("tcp://"):
            raise InputError(f"local Dask workers did not start ({answer or 'no cause given'}); use one worker")
        yield answer
    finally:
        family = []
        with suppress(psutil.Error):
            family = [psutil.Process(host.pid), *psutil.Process(host.pid).children(recursive=True)]
        host.stdin.close()
        host.stdout.close()
        _see_out(family)
        host.wait()


def _see_out(processes: list[psutil.Process]) -> None:
    deadline = time.monotonic() + _STOP_SECONDS
    for process in processes:
        with suppress(psutil.Error):
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                if time.monotonic() > deadline:
                    process.kill()
                    break
                time.sleep(0.01)
