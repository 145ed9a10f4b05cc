"""Real workers in the jobs of a stand-in SLURM."""

import contextlib
import os
import signal
from pathlib import Path

import dask
import psutil
import pytest
import xarray as xr
import yaml

import sweep
from sweep.running import batch_queue
from tests.processes import at_the_gate, ends, wait_for

# A job's id is that of its process group.
SLURM = {
    "sbatch": """
        [ -e full ] && { echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1; }
        setsid bash -c "$(cat "$1")" >> jobs.log 2>&1 < /dev/null &
        echo $! >> submitted; echo "Submitted batch job $!"
    """,
    "scancel": 'echo "$1" >> cancelled; kill -KILL -- "-$1"',
    "squeue": "ps -o pid=,stat= -p \"$(paste -sd, submitted)\" | awk '$2 !~ /Z/ {print $1}'",
}
LOOPBACK = "lo"
SCRIPT = Path(__file__).parents[2] / "deploy" / "slurm" / "run.py"
JOB = {"cores": 2, "memory": "4GB", "interface": LOOPBACK}


def job_ids(file):
    return [int(line) for line in file.read_text().split()] if file.exists() else []


@pytest.fixture
def configure(tmp_path, monkeypatch):
    """Puts the stand-in on the PATH, and gives a function that writes the job's settings."""
    (tmp_path / "bin").mkdir()
    for name, script in SLURM.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("DASK_CONFIG", str(tmp_path / "dask.yaml"))
    monkeypatch.setenv("DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT", "1s")
    yield lambda job: (tmp_path / "dask.yaml").write_text(yaml.dump({"jobqueue": {"slurm": job}}))
    for job in set(job_ids(tmp_path / "submitted")) - set(job_ids(tmp_path / "cancelled")):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(job, signal.SIGKILL)


@pytest.mark.parametrize("by_script", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_job_of_several_processes_is_replaced_at_its_time_limit(
    processes, configure, tmp_path, expected, by_script
):
    (tmp_path / "gate").touch()
    preload = {"worker-extra-args": ["--preload", "inject.py"]}
    if by_script:
        configure(preload)
        options = "--jobs", 1, "--cores", 2, "--interface", LOOPBACK
        driver = processes.start("python", SCRIPT, "c.toml", "c.zarr", *options)
    else:
        configure(JOB | preload)
        driver = processes.start("sweep", "run", "c.toml", "--jobqueue", "slurm", "--jobs", 1)
    wait_for(lambda: driver.poll() is not None or at_the_gate(tmp_path))
    assert driver.poll() is None, driver.log.read_text()
    (first,) = job_ids(tmp_path / "submitted")
    family = psutil.Process(driver.pid), psutil.Process(first), *psutil.Process(first).children()
    sockets = [socket for process in family for socket in process.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
    assert "--nworkers 2" in " ".join(psutil.Process(first).cmdline())
    os.killpg(first, signal.SIGKILL)  # as SLURM does at the limit
    (tmp_path / "gate").unlink()
    ends(driver)
    assert len(job_ids(tmp_path / "submitted")) == 2
    assert job_ids(tmp_path / "cancelled") == job_ids(tmp_path / "submitted")
    xr.testing.assert_identical(sweep.open(tmp_path / "c.zarr"), expected)


@pytest.mark.usefixtures("processes", "configure")
def test_jobs_that_are_refused_or_never_start_are_explained(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(batch_queue, "_ASK_SECONDS", 0)
    job = JOB | {"job-script-prologue": ["exit 1"]}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in job.items()}):
        with pytest.raises(sweep.SweepError, match="jobs in a row ended before a worker connected"):
            sweep.run("c.toml", jobqueue="slurm", jobs=1)
        (tmp_path / "full").touch()
        with pytest.raises(sweep.SweepError, match="slurm: sbatch: error: QOSMaxSubmitJob"):
            sweep.resume("c.zarr", jobqueue="slurm", jobs=1)


@pytest.mark.usefixtures("processes")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"jobqueue": "slrum", "jobs": 1}, "did you mean `slurm`"),
        ({"jobqueue": "oar", "jobs": 1}, "lack cores, memory, interface"),
        ({"jobqueue": "slurm"}, "go together"),
        ({"jobqueue": "slurm", "jobs": 1, "workers": 1}, "both say where"),
    ],
)
def test_bad_options_are_refused_before_any_write(tmp_path, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run(tmp_path / "c.toml", tmp_path / "c.zarr", **options)
    assert not (tmp_path / "c.zarr").exists()


@pytest.mark.parametrize("kind", batch_queue._CLUSTER_CLASSES)
def test_every_queue_gets_a_script_with_a_worker_for_each_core(kind):
    job = JOB | {"disk": "1GB", "use-stdin": False}
    with dask.config.set({f"jobqueue.{kind}.{key}": value for key, value in job.items()}):
        batch_queue.check_batch_queue(kind)
        with batch_queue._start_scheduler(kind) as cluster:
            script = cluster.job_script()
    assert "--nthreads 1" in script
    assert "--nworkers 2" in script
