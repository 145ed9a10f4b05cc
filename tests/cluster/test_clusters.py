"""Each store, however its run was disturbed, must equal an undisturbed one."""

import contextlib
import os
import signal

import psutil
import pytest
import xarray as xr
from distributed import Client

import sweep
from tests.plain import REFERENCE
from tests.processes import Processes, ends, free_port, kill, listens, wait_for

CONFIG = f"""
methods = ["simulation", "quasistationary", "nimfa", "pair", "hmf"]
topology.sf = {{ model = "scale-free", nodes = 200 }}
topology.mine.file = '{REFERENCE / "hubs60.txt"}'
grid = {{ variance = 1, delta = [1, 3, 30], seeds = 12 }}
"""
# Workers run this first. While the gate exists, the last seed cannot finish.
PRELOAD = """
import os, time
from sweep.methods import degree_classes

def hmf(case, original=degree_classes.hmf):
    while os.path.exists("gate") and case.streams.seed == 11:
        open(f"waiting-{os.getpid()}", "w").close()
        time.sleep(0.05)
    if os.path.exists("poison") and case.streams.seed == 1 and 3 in case.deltas:
        os._exit(1)
    return original(case)

degree_classes.hmf = hmf
"""
# The first worker to start stops the driver, whose cluster is then half built.
STOP_THE_DRIVER = """
import contextlib, os, signal

with contextlib.suppress(FileExistsError):
    os.mkdir("stopped")
    os.kill(os.getsid(0), signal.SIGTERM)
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("expected")
    (folder / "c.toml").write_text(CONFIG)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweep.running.driver.CLUSTER_START_SECONDS", 1e9)
        return sweep.run(folder / "c.toml", folder / "c.zarr", progress=False).load()


@pytest.fixture
def processes(tmp_path):
    (tmp_path / "c.toml").write_text(CONFIG)
    (tmp_path / "inject.py").write_text(PRELOAD)
    with Processes(tmp_path) as processes:
        yield processes


def in_session_of(driver):
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(OSError, psutil.Error):
            if os.getsid(process.pid) == driver.pid and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def finished(store):
    try:
        return sweep.status(store)["done"]
    except sweep.InputError:
        return 0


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
    wait_for(lambda: list(tmp_path.glob("waiting-*")))
    kill(worker)
    processes.worker(address, "--preload", "inject.py", threads=3)
    wait_for(lambda: len(list(tmp_path.glob("waiting-*"))) == 2)  # its task is run again
    kill(scheduler)
    output = ends(driver, 1)
    assert "run the same command again" in output
    assert stored <= finished(store)
    assert sweep.status(store)["pending"] > 0

    (too_long_for_a_socket := tmp_path / ("t" * 120)).mkdir()
    ends(processes.start("sweep", "resume", store, "--workers", 1, TMPDIR=too_long_for_a_socket))
    xr.testing.assert_identical(sweep.open(store), expected)


def test_a_local_cluster_stays_on_loopback_and_stops_on_signals(processes, tmp_path, expected):
    store = tmp_path / "c.zarr"
    (tmp_path / "gate").touch()
    (tmp_path / "sweep.py").write_text("open('hijacked', 'w')")
    (tmp_path / "stop.py").write_text(STOP_THE_DRIVER)

    def start(preload):
        environment = {"DASK_DISTRIBUTED__WORKER__PRELOAD": f'["{preload}"]'}
        return processes.start("sweep", "run", "c.toml", "--workers", 2, **environment)

    def assert_stops_cleanly(driver):
        output = ends(driver, 130)
        assert "Traceback" not in output, output
        wait_for(lambda: not in_session_of(driver), 30)

    assert_stops_cleanly(start("stop.py"))
    driver = start("inject.py")
    wait_for(lambda: finished(store) and list(tmp_path.glob("waiting-*")))
    sockets = [s for p in in_session_of(driver) for s in p.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
    os.killpg(driver.pid, signal.SIGINT)
    assert_stops_cleanly(driver)
    assert not (tmp_path / "hijacked").exists()
    (tmp_path / "sweep.py").unlink()
    (tmp_path / "script.py").write_text("import sweep\nsweep.resume('c.zarr', workers=2)\n")
    ends(processes.start("python", "script.py"))
    xr.testing.assert_identical(sweep.open(store), expected)


def test_workers_that_cannot_start_are_explained(processes, tmp_path):
    (tmp_path / "broken.py").write_text("import os\nos._exit(1)")
    broken = {"DASK_DISTRIBUTED__WORKER__PRELOAD": '["broken.py"]'}
    output = ends(processes.start("sweep", "run", "c.toml", "--workers", 1, **broken), 1)
    assert "cannot start the local workers" in output.splitlines()[-1]


def test_a_cell_that_kills_its_worker_fails_alone(processes, tmp_path):
    (tmp_path / "c.toml").write_text(
        'methods = ["hmf"]\ntopology.er = { model = "er", nodes = 30, mean_degree = 4 }\n'
        "grid = { delta = [1, 3], seed = 1 }"
    )
    (tmp_path / "poison").touch()
    injected = {"DASK_DISTRIBUTED__WORKER__PRELOAD": '["inject.py"]'}
    ends(processes.start("sweep", "run", "c.toml", "--workers", 1, **injected), 1)
    found = sweep.open(tmp_path / "c.zarr")
    assert found.status.values.ravel().tolist() == [1, 3]
    assert "KilledWorker" in found.failure.values.ravel()[1]
    assert (sweep.resume(tmp_path / "c.zarr").status == 1).all()


def test_a_users_client_is_checked_and_left_open(processes, tmp_path, expected):
    _, address = processes.scheduler()
    processes.worker(address, threads=4)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(1)
        xr.testing.assert_identical(
            sweep.run(tmp_path / "c.toml", tmp_path / "c.zarr", client), expected
        )
        for change, message in (
            ("import sweep.version as v; v.__version__ = '0.0'", "has sis-sweep 0.0"),
            ("import sys; sys.modules['sweep'] = None", "has no sis-sweep"),
        ):
            client.run(exec, change, {})
            with pytest.raises(sweep.InputError, match=message):
                sweep.run(tmp_path / "c.toml", tmp_path / "d.zarr", client)
        assert (client.status, finished(tmp_path / "d.zarr")) == ("running", 0)


def test_tls_a_scheduler_file_and_s3(processes, tmp_path, expected, monkeypatch):
    import boto3
    from distributed.security import Security

    port, security = free_port(), Security.temporary()
    processes.start("moto_server", "-H", "127.0.0.1", "-p", port)
    aws = {
        "ENDPOINT_URL": f"http://127.0.0.1:{port}", "ACCESS_KEY_ID": "dummy",
        "SECRET_ACCESS_KEY": "dummy", "DEFAULT_REGION": "us-east-1",
        "EC2_METADATA_DISABLED": "true",
    }  # fmt: skip
    for name, value in aws.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    (tmp_path / "tls.pem").write_text(security.tls_ca_file + security.tls_client_key)
    names = ["CA_FILE", *(f"{role}__CERT" for role in ("SCHEDULER", "WORKER", "CLIENT"))]
    tls = {f"DASK_DISTRIBUTED__COMM__TLS__{name}": "tls.pem" for name in names}
    tls["DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION"] = "True"
    _, address = processes.scheduler("--protocol", "tls", "--scheduler-file", "s.json", **tls)
    (tmp_path / "gate").touch()
    processes.worker(f"tls://{address}", "--protocol", "tls", "--preload", "inject.py", **tls)
    wait_for(lambda: listens(port) and (tmp_path / "s.json").exists())
    boto3.client("s3").create_bucket(Bucket="sweeps")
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
