"""Schedulers and workers that run as commands of their own."""

import contextlib
import json
import re
import shutil
import site
import subprocess
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import Client

import sweep
from sweep.running import cluster
from sweep.running.worker import PYTHON
from tests import s3
from tests.processes import LOOPBACK, at_the_gate, ends, finished, free_port, kill, wait_for
from tests.stores import small


@pytest.fixture(scope="module")
def other_python():
    """Another minor version. It borrows our Dask, which needs no compiled code of its own."""
    for minor in sorted(set(range(11, 16)) - {sys.version_info.minor}, reverse=True):
        pyenvs = Path.home().glob(f".pyenv/versions/3.{minor}.*/bin/python")
        for python in filter(None, [*pyenvs, shutil.which(f"python3.{minor}")]):
            borrowed = {"PYTHONPATH": site.getsitepackages()[0], "PYTHONDONTWRITEBYTECODE": "1"}
            command = [python, "-c", "import distributed"]
            if subprocess.run(command, env=borrowed, capture_output=True).returncode == 0:
                return python, f"3.{minor}", borrowed
    return pytest.skip("no other Python from 3.11 on is on the PATH or in ~/.pyenv")


def test_a_late_scheduler_and_late_workers_are_awaited_aloud(processes, tmp_path, expected, caplog):
    port = free_port()
    driver = processes.sweep_with(
        "from sweep.running import dispatch; dispatch._REMINDER_SECONDS = 1",
        "run", "c.toml", DASK_SCHEDULER_ADDRESS=f"tcp://127.0.0.1:{port}",
    )  # fmt: skip
    wait_for(lambda: "; waiting up to 0:09:" in driver.log.read_text())
    _, address = processes.scheduler("--no-dashboard", port=port)
    wait_for(lambda: driver.log.read_text().count("no workers") > 1)
    processes.worker(address, "--no-nanny", threads=3)
    assert "dashboard" not in ends(driver)
    xr.testing.assert_identical(sweep.open(tmp_path / "c.zarr"), expected)

    with Client(address, set_as_default=False) as client:
        older = "from sweep.store import provenance as p; p.current_versions()['numpy'] = '1.0'"
        client.run(exec, older, {})
        found = sweep.run(small(methods=["hmf"]), tmp_path / "mixed.zarr", client)
        assert [v["numpy"] for v in json.loads(found.versions)] == [np.__version__, "1.0"]
        assert "a worker differs from the driver in numpy (1.0," in caplog.text
        for change, message in (
            ("import sweep.version as v; v.__version__ = '0.0'", "has sis-sweep 0.0"),
            ("import sys; sys.modules['sweep.running.worker'] = None", "has no sis-sweep"),
        ):
            client.run(exec, change, {})
            with pytest.raises(sweep.InputError, match=message):
                sweep.run(tmp_path / "c.toml", tmp_path / "d.zarr", client)
        assert (client.status, finished(tmp_path / "d.zarr")) == ("running", 0)


@pytest.mark.parametrize("by_file", [False, True])
def test_the_wait_for_a_scheduler_has_the_users_limit(tmp_path, by_file):
    where = {"scheduler": f"127.0.0.1:{free_port()}"}
    where = {"scheduler_file": tmp_path / "s.json"} if by_file else where
    with pytest.raises(sweep.SweepError, match=r"no answer in 0.2 s.*--scheduler-timeout"):
        cluster.Cluster(**where, scheduler_timeout=0.2).connected().__enter__()


@pytest.mark.slow
def test_a_scheduler_may_be_later_than_dasks_half_minute(processes, tmp_path, expected):
    driver = processes.start("sweep", "run", "c.toml", "--scheduler-file", "s.json")
    wait_for(lambda: "does not answer yet" in driver.log.read_text())
    with pytest.raises(subprocess.TimeoutExpired):
        driver.wait(40)
    processes.worker(processes.scheduler("--scheduler-file", "s.json")[1])
    ends(driver)
    xr.testing.assert_identical(sweep.open(tmp_path / "c.zarr"), expected)


@pytest.mark.filterwarnings("ignore:Mismatched versions")
def test_another_python_is_refused_and_unharmed(processes, tmp_path, other_python):
    python, version, borrowed = other_python
    refusal = f"runs Python {version}, and the driver runs {PYTHON}"
    _, address = processes.scheduler("--no-dashboard")
    arguments = tmp_path / "c.toml", tmp_path / "c.zarr"
    with ThreadPoolExecutor() as pool, Client(address, set_as_default=False) as client:
        running = pool.submit(sweep.run, *arguments, client)
        wait_for(lambda: running.done() or client.futures)
        worker = processes.start(
            python, "-m", "distributed.cli.dask_worker", address, *LOOPBACK,
            "--nthreads", 1, "--no-nanny", **borrowed,
        )  # fmt: skip
        with pytest.raises(sweep.InputError, match=f"a worker {refusal}"):
            running.result(120)
        with pytest.raises(sweep.InputError, match=f"the worker at tcp://.* {refusal}"):
            sweep.run(*arguments, client)
        assert client.submit(abs, -1).result(60) == 1
    assert worker.poll() is None
    assert sweep.status(arguments[1])["failed"] == 0


@pytest.mark.slow
def test_a_scheduler_on_another_python_is_refused(processes, other_python):
    python, version, borrowed = other_python
    module, port = "distributed.cli.dask_scheduler", free_port()
    scheduler = processes.start(
        python, "-m", module, *LOOPBACK, "--port", port, "--no-dashboard", **borrowed
    )
    driver = processes.start("sweep", "run", "c.toml", "--scheduler", f"127.0.0.1:{port}")
    assert f"the scheduler runs Python {version}" in ends(driver, 2)
    assert scheduler.poll() is None


@pytest.mark.slow
def test_the_dashboards_address_is_printed(processes):
    pytest.importorskip("bokeh")
    driver = processes.start("sweep", "run", "c.toml", "--scheduler", processes.scheduler()[1])
    found = wait_for(lambda: re.search(r"dashboard is at (\S+)\n", driver.log.read_text()))
    assert found[1].startswith("http://127.0.0.1:")
    with contextlib.closing(urllib.request.urlopen(found[1])) as page:
        assert b"Dask" in page.read()


@pytest.mark.slow
def test_losing_the_driver_a_worker_and_the_scheduler(processes, tmp_path, expected):
    store = tmp_path / "c.zarr"
    (tmp_path / "gate").touch()
    scheduler, address = processes.scheduler()
    driver = processes.start("sweep", "run", "c.toml", DASK_SCHEDULER_ADDRESS=address)
    wait_for(lambda: "no workers" in driver.log.read_text())
    worker = processes.worker(address, "--preload", "inject.py")
    second = processes.start("sweep", "resume", store)
    assert f"process {driver.pid}" in ends(second, 2)
    stored = wait_for(lambda: finished(store))
    kill(driver)

    driver = processes.start("sweep", "resume", store, "--scheduler", address)
    wait_for(lambda: "computing" in driver.log.read_text())
    wait_for(lambda: at_the_gate(tmp_path))
    kill(worker)
    processes.worker(address, "--preload", "inject.py", threads=3)
    wait_for(lambda: len(at_the_gate(tmp_path)) == 2)  # its task is run again
    kill(scheduler)
    assert "run the same command again" in ends(driver, 1)
    assert stored <= finished(store)
    assert sweep.status(store)["pending"] > 0
    xr.testing.assert_identical(sweep.resume(store), expected)


@pytest.mark.slow
def test_tls_a_scheduler_file_and_s3(processes, tmp_path, expected, monkeypatch):
    from distributed.security import Security

    s3.use_endpoint(monkeypatch, s3.start_moto(processes))
    security = Security.temporary()
    (tmp_path / "tls.pem").write_text(security.tls_ca_file + security.tls_client_key)
    names = ["CA_FILE", *(f"{role}__CERT" for role in ("SCHEDULER", "WORKER", "CLIENT"))]
    tls = {f"DASK_DISTRIBUTED__COMM__TLS__{name}": "tls.pem" for name in names}
    tls["DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION"] = "True"
    _, address = processes.scheduler("--protocol", "tls", "--scheduler-file", "s.json", **tls)
    (tmp_path / "gate").touch()
    processes.worker(f"tls://{address}", "--protocol", "tls", "--preload", "inject.py", **tls)
    store = "s3://sweeps/c.zarr"
    driver = processes.start(
        "sweep", "run", "c.toml", "--store", store, "--scheduler-file", "s.json", **tls
    )
    wait_for(lambda: driver.poll() is not None or finished(store))
    assert driver.poll() is None, driver.log.read_text()
    kill(driver)
    (tmp_path / "gate").unlink()
    ends(processes.start("sweep", "resume", store, "--scheduler-file", "s.json", **tls))
    xr.testing.assert_identical(sweep.open(store), expected)
