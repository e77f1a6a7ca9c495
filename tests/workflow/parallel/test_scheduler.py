"""Against a real ``dask scheduler`` and two ``dask worker`` processes on loopback."""

import contextlib
import csv
import datetime
import json
import os
import signal
import socket
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import csimaging as cs
from csimaging.cli import main
from csimaging.workflow.parallel.pool import Pool

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """Its processes run in a folder of their own, where the driver's relative paths lead nowhere."""

    def __init__(self, folder, until, *flags):
        self.folder, self.until, self.workers, self.flags = folder, until, [], flags
        self.scheduler = self._start("scheduler", "--port", "0")

    def _start(self, *arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            *self.flags,
            *LOOPBACK,
            "--scheduler-file",
            "scheduler.json",
        ]
        # More BLAS threads than the driver has, which must not show in the results.
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "2", "TMPDIR": str(self.folder)}
        with (self.folder / "log").open("a") as log:
            return subprocess.Popen(command, cwd=self.folder, env=environment, stdout=log, stderr=log)

    def _address(self):
        assert self.scheduler.poll() is None, (self.folder / "log").read_text()
        with contextlib.suppress(FileNotFoundError, ValueError):
            return json.loads((self.folder / "scheduler.json").read_text())["address"]

    def ready(self, workers=2):
        """Replace dead workers, and wait until all have joined."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < workers:
            self.workers.append(self._start("worker", "--no-nanny", "--nthreads", "1", "--memory-limit", "0"))
        self.address = self.until(self._address)
        with distributed.Client(self.address, timeout=120, set_as_default=False) as client:
            self.until(lambda: len(client.nthreads()) == workers)
        return self

    def close(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory, until):
    with contextlib.closing(Cluster(tmp_path_factory.mktemp("cluster"), until)) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shared_cluster.ready()


def timeless(value):
    if isinstance(value, dict):
        return {key: timeless(item) for key, item in value.items() if key != "seconds"}
    return list(map(timeless, value)) if isinstance(value, list) else value


def assert_whole(gated):
    """Each case is there once, with its own result."""
    with Path("out.csv").open() as table:
        rows = [(int(row["seed"]), float(row["mse"])) for row in csv.DictReader(table)]
    image, expected = cs.phantoms.shepp_logan(16), []
    for seed in range(16):
        A = cs.PartialFourier(cs.masks.variable_density(image.shape, 0.25, seed))
        y = cs.measure(A, image, sigma=0.01, seed=seed + 1)
        expected.append((seed, pytest.approx(cs.reconstruct(A, y, method="linear", truth=image).mse, rel=1e-12)))
    assert rows == expected
    assert sorted(gated.recorded()) == list(range(16))


def kspace(slices, side=24):
    scenes = np.stack([np.roll(cs.phantoms.shepp_logan(side), n, 0) * (n + 1) for n in range(slices)])
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(scenes, (1, 2)), norm="ortho"), (1, 2))


def test_a_sweep_gives_the_same_bits_as_in_one_process(cluster):
    # Large enough for BLAS to share a dot product among threads.
    np.save("scene.npy", cs.phantoms.shepp_logan(176))
    grid = {"ratios": 0.4, "sigmas": 0.02, "methods": ["ds", "lasso", "linear"], "lam": 1, "max_iter": 20}
    there = cs.experiments.sweep("scene.npy", scheduler=cluster.address, **grid)
    assert not there.failures
    assert timeless(there.rows) == timeless(cs.experiments.sweep("scene.npy", workers=1, **grid).rows)


def test_slices_and_batches_give_the_same_bits_as_in_one_process(cluster, capfd):
    np.save("stack.npy", kspace(5) * np.array([1, 1, 0, 1, 1])[:, None, None])
    np.save("bad.npy", np.full((5, 8, 8), np.nan * 1j))
    flags = "--axes slice,row,column --sigma 0.01 --lam 1 --method ds --prior tv --mask mask.npy"
    np.save("mask.npy", cs.masks.variable_density(24, 0.5))
    for name, where in (("here", "--workers 1"), ("there", f"--scheduler {cluster.address}")):
        assert main(f"reconstruct stack.npy {flags} -o {name}.npy --report {name}.json {where}".split()) == 0
    assert main(f"reconstruct bad.npy stack.npy {flags} -o {{name}}-out.npy {where}".split()) == 1
    assert capfd.readouterr().err.startswith("csimaging: error: bad.npy")
    assert [picture.any() for picture in np.load("here.npy")] == [True, True, False, True, True]
    for name in ("there.npy", "stack-out.npy"):
        np.testing.assert_array_equal(np.load(name), np.load("here.npy"))
    here, there = (timeless(json.loads(Path(f"{name}.json").read_text())) for name in ("here", "there"))
    assert here == there


def test_a_joint_solve_in_windows_gives_the_same_bits_as_in_one_process(cluster, monkeypatch):
    monkeypatch.setattr("csimaging.workflow.windows._MOST_FRAMES", 6)
    np.save("k.npy", kspace(8) * [cs.masks.variable_density(24, 0.5, seed) for seed in range(8)])
    flags = "--axes frame,row,column --sigma 0.01 --lam 1 --domain complex --prior tv:frame+tv --refit low-rank@0.05"
    for name, where in (("here", "--workers 1"), ("there", f"--scheduler {cluster.address}")):
        assert main(f"reconstruct k.npy {flags} -o {name}.npy --report {name}.json {where}".split()) == 0
    np.testing.assert_array_equal(np.load("there.npy"), np.load("here.npy"))
    here, there = (timeless(json.loads(Path(f"{name}.json").read_text())) for name in ("here", "there"))
    assert here == there
    assert "the pictures were solved together along frame, in 2 overlapping parts" in there["notes"]


def test_a_camera_s_patterns_reach_the_workers(cluster):
    assert main(["simulate", "shepp-logan", "--sensing", "single-pixel", "--shape", "12", "-o", "scan.npz"]) == 0
    assert main(["reconstruct", "scan.npz", "--method", "linear", "-o", "here.npy"]) == 0
    assert main(f"reconstruct scan.npz --method linear -o there.npy --scheduler {cluster.address}".split()) == 0
    np.testing.assert_array_equal(np.load("there.npy"), np.load("here.npy"))


def test_memory_does_not_grow_with_the_tasks(cluster):
    # Small enough for Dask to keep a task's message in its debugging log, unless it is told not to.
    size = 200_000
    tasks = ((number, np.full(size, number, np.uint8)) for number in range(100))
    tracemalloc.start()
    try:
        outcomes = Pool(scheduler=cluster.address).run(lambda task, _: task + 1, tasks, lambda: 100, lambda *_: None)
        firsts = {number: int(result[0]) for number, result in outcomes}
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert firsts == {number: number + 1 for number in range(100)}
    assert peak < 40 * size


def test_a_failed_case_is_recorded_but_a_worker_that_lacks_a_module_stops_the_sweep(cluster, monkeypatch):
    Path("only_on_the_driver.py").write_text("def factory(shape, ratio, seed): ...")
    monkeypatch.syspath_prepend(Path.cwd())
    grid = {"images": "star-field", "shape": 8, "methods": "linear", "seeds": [0, 1], "scheduler": cluster.address}
    result = cs.experiments.sweep(operators=lambda shape, ratio, seed: np.eye(64) * (1 / seed), **grid)
    assert [row["error"] for row in result.rows] == ["ZeroDivisionError: division by zero", None]
    with pytest.raises(cs.InputError, match=r"cannot run the work.*only_on_the_driver"):
        cs.experiments.sweep(operators=__import__("only_on_the_driver").factory, **grid)


def test_a_killed_driver_resumes_and_repeats_no_finished_case(cluster, gated):
    driver = gated.start(cluster.address)
    gated.wait_until_held(driver)
    with Path("out.csv.journal").open() as journal, pytest.raises(BlockingIOError):
        fcntl = pytest.importorskip("fcntl")
        fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
    driver.kill()
    driver.wait()
    finished = gated.recorded()
    assert 0 < len(finished) < 16
    assert not Path("out.csv").exists()
    gated.open_gate()
    again = gated.start(cluster.address)
    assert again.wait() == 0, again.stderr.read()
    assert_whole(gated)
    assert sorted(seed for seed, _ in gated.started() if seed in finished) == sorted(finished)


def test_a_killed_worker_loses_no_row(cluster, gated):
    driver = gated.start(cluster.address)
    victim = gated.wait_until_held(driver)
    worker = next(worker for worker in cluster.workers if worker.pid == victim)
    worker.send_signal(signal.SIGKILL)
    worker.wait()
    gated.open_gate()
    assert driver.wait() == 0, driver.stderr.read()
    assert_whole(gated)
    lost = next(seed for seed, pid in gated.started() if pid == victim and seed >= 6)
    assert len({pid for seed, pid in gated.started() if seed == lost}) == 2


def test_a_scheduler_without_workers_warns_and_a_lost_one_stops_the_sweep(tmp_path, until):
    with contextlib.closing(Cluster(tmp_path, until)) as cluster:
        address = cluster.ready(workers=0).address

        def kill_once_waiting(stage, done):
            if "waiting" in stage:
                cluster.scheduler.kill()

        with pytest.warns(UserWarning, match="no workers yet"), pytest.raises(cs.InputError, match="lost the Dask"):
            cs.experiments.sweep("star-field", scheduler=address, progress=kill_once_waiting)


def self_signed(path):
    """A file with a new key, and a certificate that is its own authority."""
    x509 = pytest.importorskip("cryptography.x509")
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, pem = ec.generate_private_key(ec.SECP256R1()), serialization.Encoding.PEM
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, path.stem)])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day).sign(
        key, hashes.SHA256()
    )
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(secret + certificate.public_bytes(pem))
    return str(path)


def test_a_tls_cluster_serves_only_those_with_its_certificate(tmp_path, until, monkeypatch):
    import dask

    ours, other = self_signed(tmp_path / "ours.pem"), self_signed(tmp_path / "other.pem")
    roles = {role: {"cert": ours, "key": ours} for role in ("scheduler", "worker", "client")}
    settings = {"distributed": {"comm": {"require-encryption": True, "tls": {"ca-file": ours, **roles}}}}
    (tmp_path / "tls.yaml").write_text(json.dumps(settings))
    monkeypatch.setenv("DASK_CONFIG", str(tmp_path / "tls.yaml"))
    grid = {"images": "star-field", "shape": 8, "methods": "linear"}
    client = {"distributed.comm.tls.ca-file": ours, "distributed.comm.tls.client": roles["client"]}
    with dask.config.set(client), contextlib.closing(Cluster(tmp_path, until, "--protocol", "tls")) as cluster:
        address = cluster.ready(workers=1).address
        assert address.startswith("tls://127.0.0.1:")
        there = cs.experiments.sweep(scheduler=address, **grid)
        assert timeless(there.rows) == timeless(cs.experiments.sweep(workers=1, **grid).rows)
        monkeypatch.setattr("csimaging.workflow.parallel.cluster._GREETING_SECONDS", 1)
        stranger = {"distributed.comm.tls.client": {"cert": other, "key": other}}
        with dask.config.set(stranger), pytest.raises(cs.InputError, match="cannot reach"):
            cs.experiments.sweep(scheduler=address, **grid)


@pytest.mark.parametrize("listens", [False, True], ids=["refusing", "silent"])
def test_an_unreachable_scheduler_is_one_line(listens, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("csimaging.workflow.parallel.cluster._GREETING_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listens:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        assert main(["sweep", "star-field", "-o", "out.csv", "--scheduler", address]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert line.startswith(f"csimaging: error: {address}: cannot reach")
    assert list(tmp_path.iterdir()) == []
