"""Local clusters, through the command."""

import contextlib
import os
import signal

import psutil
import pytest
import xarray as xr

import sweep
from tests.processes import at_the_gate, ends, finished, wait_for

# The first worker to start stops the driver, whose cluster is then half built.
STOP_THE_DRIVER = """
import contextlib, os, signal

with contextlib.suppress(FileExistsError):
    os.mkdir("stopped")
    os.kill(os.getsid(0), signal.SIGTERM)
"""


def preloading(file):
    return {"DASK_DISTRIBUTED__WORKER__PRELOAD": f'["{file}"]'}


def in_session_of(driver):
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(OSError, psutil.Error):
            if os.getsid(process.pid) == driver.pid and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def assert_stops_cleanly(driver):
    output = ends(driver, 130)
    assert "Traceback" not in output, output
    wait_for(lambda: not in_session_of(driver), 30)
    return output


def test_it_stays_on_loopback_moves_frozen_work_and_stops_on_ctrl_c(processes, tmp_path, expected):
    store = tmp_path / "c.zarr"
    (tmp_path / "gate").touch()
    (tmp_path / "sweep.py").write_text("open('hijacked', 'w')")
    driver = processes.sweep_with(
        "from sweep.running import local_cluster; local_cluster._LOOK_SECONDS = 0.3",
        "run", "c.toml", "--workers", 2, **preloading("inject.py"),
    )  # fmt: skip
    wait_for(lambda: finished(store) and at_the_gate(tmp_path))
    sockets = [s for p in in_session_of(driver) for s in p.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
    os.kill(frozen := at_the_gate(tmp_path).pop(), signal.SIGSTOP)
    wait_for(lambda: at_the_gate(tmp_path) - {frozen})
    os.killpg(driver.pid, signal.SIGINT)
    output = assert_stops_cleanly(driver)
    assert f"(process {frozen}) has been frozen" in output
    assert output.count("frozen") == 1
    assert not (tmp_path / "hijacked").exists()
    xr.testing.assert_equal(sweep.resume(store, progress=False), expected)


def test_a_cell_that_kills_its_worker_fails_alone(processes, tmp_path):
    (tmp_path / "c.toml").write_text(
        'methods = ["hmf"]\ntopology.er = { model = "er", nodes = 30, mean_degree = 4 }\n'
        "grid = { delta = [1, 3], seed = 1 }"
    )
    (tmp_path / "poison").touch()
    ends(processes.start("sweep", "run", "c.toml", "--workers", 1, **preloading("inject.py")), 1)
    found = sweep.open(tmp_path / "c.zarr")
    assert found.status.values.ravel().tolist() == [1, 3]
    assert "KilledWorker" in found.failure.values.ravel()[1]
    assert (sweep.resume(tmp_path / "c.zarr").status == 1).all()


@pytest.mark.slow
def test_a_half_built_cluster_stops_cleanly(processes, tmp_path):
    (tmp_path / "stop.py").write_text(STOP_THE_DRIVER)
    arguments = "run", "c.toml", "--workers", 2
    assert_stops_cleanly(processes.start("sweep", *arguments, **preloading("stop.py")))


@pytest.mark.slow
def test_a_script_needs_no_main_guard(processes, tmp_path, expected):
    (tmp_path / "script.py").write_text("import sweep\nsweep.run('c.toml', workers=2)\n")
    ends(processes.start("python", "script.py"))
    xr.testing.assert_identical(sweep.open(tmp_path / "c.zarr"), expected)


@pytest.mark.slow
def test_workers_are_spawned_where_no_fork_server_can_start(processes, tmp_path, expected):
    (too_long_for_a_socket := tmp_path / ("t" * 120)).mkdir()
    ends(processes.start("sweep", "run", "c.toml", "--workers", 1, TMPDIR=too_long_for_a_socket))
    xr.testing.assert_identical(sweep.open(tmp_path / "c.zarr"), expected)


@pytest.mark.slow
def test_workers_that_cannot_start_are_explained(processes, tmp_path):
    (tmp_path / "broken.py").write_text("import os\nos._exit(1)")
    driver = processes.start("sweep", "run", "c.toml", "--workers", 1, **preloading("broken.py"))
    assert "cannot start the local workers" in ends(driver, 1).splitlines()[-1]
