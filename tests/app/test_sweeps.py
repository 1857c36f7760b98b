"""A sweep, and the same work on a Dask cluster."""

import json
import socket
import subprocess
import sys

import pytest
from distributed import Client
from PyQt6.QtCore import QPoint

import separatrix as sx
from killing import STUDY, contents
from separatrix import remote
from separatrix.store import catalog
from separatrix_app.cli.main import run

DIES_AT_WORK = """
import itertools, os
from distributed import WorkerPlugin

class Mortal(WorkerPlugin):
    chunks = itertools.count(1)

    def transition(self, key, start, finish, **_):
        if finish == "executing" and next(self.chunks) == 5:
            os._exit(9)

async def dask_setup(worker):
    await worker.plugin_add(Mortal())
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.replace("0.006", "0.001"))
    return str(tmp_path / "study.toml")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, each a process of its own. Gives its address, and the workers.

    The first worker dies as it begins its fifth chunk.
    """
    (mortal := tmp_path / "mortal.py").write_text(DIES_AT_WORK)
    processes, listing = [], tmp_path / "scheduler.json"

    def start(role, *options):
        shared = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *shared, "--scheduler-file", listing, *options]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))

    try:
        start("scheduler", "--port", "0")
        for options in (["--preload", mortal], []):
            start("worker", "--nthreads", "1", "--no-nanny", *options)
        with Client(scheduler_file=str(listing), timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, 90)
        yield json.loads(listing.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed(cluster, study, tmp_path, monkeypatch):
    (address, workers), sweep = cluster, ["sweep", study, "--jacobi", "3.1", "3.12", "--count", "2"]
    command = [sys.executable, "-m", "separatrix_app", *sweep, "-o", tmp_path / "far.sepx", "--scheduler", address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as far:
        assert run([*sweep, "-o", str(tmp_path / "near.sepx")]) == 0
        errors = far.communicate(timeout=300)[1]
    assert far.returncode == 0, errors
    assert [worker.poll() for worker in workers] == [9, None]
    near, far = (list(map(contents, sx.open_project(tmp_path / f"{name}.sepx").maps)) for name in ("near", "far"))
    assert len(near) == 2 and near == far

    monkeypatch.setattr(catalog, "FAMILIES", ("L1-lyapunov", "L1-axial"))
    assert run(["catalog", "build", "--system", "earth-moon", "--members", "8", "--scheduler", address]) == 0
    for family in sx.Catalog(tmp_path / "near.sqlite").build([sx.System.named("earth-moon")], 8):
        assert sx.Catalog().stored(family.system, family.name).rows.tobytes() == family.rows.tobytes() != b""


def test_an_address_with_no_scheduler_is_refused_before_anything_is_written(study, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(remote, "_PATIENCE_S", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*silent.getsockname())
        assert run(["extract", study, "-o", str(tmp_path / "p.sepx"), "--scheduler", address]) == 2
    assert "cannot reach a Dask scheduler" in capsys.readouterr().err and not (tmp_path / "p.sepx").exists()


def test_the_slider_steps_through_a_sweep_and_computes_nothing(launch, study, tmp_path):
    path = tmp_path / "sweep.sepx"
    assert run(["sweep", study, "-o", str(path), "--jacobi", "3,14", "3,1", "--count", "3", "--steps", "image"]) == 0
    user = launch(path)
    energy, seen = user.window.features["study"].energy, [user.document.result.study.jacobi]
    for _ in range(2):
        user.click(energy.slider, QPoint(energy.slider.width() - 4, energy.slider.height() // 2))
        seen.append(user.document.result.study.jacobi)
    assert seen == [3.1, 3.12, 3.14] and energy.field.text() == "3.14"
    assert len(user.document.project.maps) == 3 and not user.window.jobs.running("extract")
    user.click(energy.stepping, QPoint(6, energy.stepping.height() // 2))
    assert "L1" in energy.marks.names.values()
