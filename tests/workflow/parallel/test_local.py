"""When a job uses local workers, and what they leave behind."""

import asyncio
import contextlib
import os
import signal
import subprocess
import sys

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import csimaging as cs
from csimaging.workflow.parallel import pool
from csimaging.workflow.parallel.pool import Pool


def outcomes(where, work, count):
    return dict(where.run(work, ((n, n) for n in range(count)), lambda: count, lambda *_: None))


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def every_job_is_long(monkeypatch):
    monkeypatch.setattr(pool, "_WORTHWHILE_SECONDS", 0)
    monkeypatch.setattr(pool, "cores", lambda: 2)
    monkeypatch.setattr("csimaging.workflow.parallel.room.room_for_workers", lambda cores: 2)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_a_plain_script_s_workers_open_no_socket_and_end_with_it(stop, gated, until):
    driver = gated.start(2)
    worker = gated.wait_until_held(driver)
    family = psutil.Process(driver.pid).children(recursive=True)
    assert worker in [process.pid for process in family]
    assert not [each for process in (psutil.Process(driver.pid), *family) for each in process.net_connections("all")]
    # A terminal sends Ctrl-C to the whole group. A kill reaches the driver alone.
    (os.killpg if stop == signal.SIGINT else os.kill)(driver.pid, stop)
    assert driver.wait() == -stop
    if stop == signal.SIGKILL:
        until(lambda: not any(map(is_alive, family)))
    assert not any(map(is_alive, family))
    left = {path.name for path in gated.folder.rglob("*") if not path.name.startswith("started-")}
    assert left == {"script.py", "scratch", "out.csv.journal"}


def test_a_long_job_moves_to_workers_and_outlives_a_task_that_kills_them(every_job_is_long):
    driver = os.getpid()

    def work(number, _):
        if number == 4 and os.getpid() != driver:
            os._exit(1)
        return os.getpid()

    async def cell():
        """A notebook runs its cells inside an event loop."""
        return outcomes(Pool(), work, 9)

    with pytest.warns(UserWarning, match="died with status 1"):
        found = asyncio.run(cell())
    assert "died" in str(found.pop(4))
    assert all(isinstance(pid, int) for pid in found.values())
    assert {number: pid == driver for number, pid in found.items()} == {n: n < 2 for n in range(9) if n != 4}


def test_a_long_job_stays_here_if_it_cannot_be_sent(every_job_is_long):
    unpicklable = (n for n in range(5))
    assert outcomes(Pool(), lambda *_: next(unpicklable), 5) == {n: n for n in range(5)}


def test_only_a_scheduler_needs_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    found = outcomes(Pool(workers=2), lambda *_: (os.getpid(), "distributed" in sys.modules), 5).values()
    assert not any(pid == os.getpid() or has_dask for pid, has_dask in found)
    with pytest.raises(cs.InputError, match=r"pip install .*\[cluster\]"):
        Pool(scheduler="unused")


def test_a_worker_has_one_thread_and_may_print():
    def work(*_):
        from csimaging._threads import cores

        print("chatter" * 20_000, flush=True)
        return {cores(), *(library["num_threads"] for library in threadpool_info())}

    assert outcomes(Pool(workers=2), work, 2) == {0: {1}, 1: {1}}


def test_a_result_that_cannot_come_back_is_one_line():
    with pytest.raises(cs.InputError, match=r"cannot run the work.*generator"):
        outcomes(Pool(workers=2), lambda *_: (n for n in range(2)), 2)


def test_a_small_job_does_not_import_dask():
    code = """
import sys, csimaging as cs
assert not cs.experiments.sweep("star-field", shape=16, methods="linear", seeds=range(4)).failures
assert not {"dask", "distributed"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_task_has_one_blas_thread_and_the_caller_keeps_its_own():
    def threads(*_):
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    outcomes(Pool(workers=1), threads, 1)  # Loads every BLAS.
    with threadpool_limits(2, user_api="blas"):
        before = threads()
        assert outcomes(Pool(workers=1), threads, 1) == {0: {1}}
        assert threads() == before


def test_a_ctrl_c_that_a_kernel_wraps_is_no_failed_task():
    def work(*_):
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as error:
            raise SystemError from error

    with pytest.raises(KeyboardInterrupt):
        outcomes(Pool(workers=1), work, 2)
