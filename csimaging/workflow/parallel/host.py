"""The program that holds a local Dask cluster. It prints the address, and ends when its standard input does."""

import os
import shutil
import signal
import sys
import tempfile
import threading

_LOOPBACK = "127.0.0.1"
_SETTINGS = {
    # In place of Dask's own, whose MALLOC_TRIM_THRESHOLD_ makes every large temporary array a system call.
    "distributed.nanny.pre-spawn-environ": dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), 1
    ),
    # This log would keep the arrays of the last thousand tasks.
    "distributed.admin.low-level-log-length": 0,
    # With no dashboard, Dask's watch over itself only takes time from the solves.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    # Dask always opens an HTTP port. These leave nothing behind it.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


def _end_with_driver(scratch: str) -> None:
    try:
        os.read(0, 1)
        if hasattr(os, "killpg"):
            # Not SIGKILL: multiprocessing's resource tracker outlasts this signal, and frees the semaphores.
            os.killpg(os.getpid(), signal.SIGTERM)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)


def main(workers: int) -> None:
    """Start the cluster, and keep it until the driver has gone."""
    signal.signal(signal.SIGTERM, lambda *_: None)
    scratch = tempfile.mkdtemp(prefix="csimaging-")
    watcher = threading.Thread(target=_end_with_driver, args=(scratch,))
    watcher.start()
    # Nobody reads what a task prints, so it must not fill the driver's pipe.
    with os.fdopen(os.dup(1), "w") as driver:
        os.dup2(2, 1)
        try:
            import dask
            from distributed import LocalCluster

            dask.config.set(_SETTINGS | {"temporary-directory": scratch})
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                processes=True,
                protocol="tcp://",
                host=_LOOPBACK,
                dashboard_address=f"{_LOOPBACK}:0",
                scheduler_kwargs={"dashboard": False},
                # Dask can only spill results. A solve that it paused for its memory would never go on.
                memory_limit=0,
            )
            print(cluster.scheduler_address, file=driver)
        except Exception as error:
            print(repr(error), file=driver)
    watcher.join()


if __name__ == "__main__":
    main(int(sys.argv[1]))
