import re
import signal

import psutil
import pytest

import sweep
from sweep.running import forecast, sampling, timing
from sweep.running.planning import missing_work
from sweep.spec.sweep import describe_sweep
from sweep.store.manifest import Manifest
from tests.processes import Processes, wait_for
from tests.stores import TOPOLOGIES, files, fill, small

ER = {"model": "er", "nodes": 1000, "mean_degree": 4}
FAST = """\
solvers = ["simulation"]
topology.er = { model = "er", nodes = 1000, mean_degree = 4 }
grid = { beta = 1e6, delta = 1 }
"""


@pytest.fixture
def unsampled(monkeypatch):
    monkeypatch.setattr(forecast, "time_samples", lambda *_: timing.Timing())


def list_blocks(config):
    description = describe_sweep(config)
    return [
        task for task, _ in missing_work(Manifest.for_new_store(description), description, None)
    ]


@pytest.mark.parametrize(
    ("change", "in_store", "to_compute"),
    [
        ({}, 32, 0),
        ({"beta": [1, 2]}, 32, 32),
        ({"topology": {"mine": TOPOLOGIES["er"]}, "seeds": 3}, 16, 8),
        ({"record": {"nodes": True}}, 0, 32),
    ],
)
def test_it_counts_what_a_run_would_reuse(tmp_path, unsampled, change, in_store, to_compute):
    fill(small(), store := tmp_path / "s.zarr")
    before, plan = files(tmp_path), sweep.plan(small(**change), store)
    assert (plan.in_store, plan.to_compute, files(tmp_path)) == (in_store, to_compute, before)


def test_it_counts_lost_cells_as_work(tmp_path, unsampled):
    fill(small(), store := tmp_path / "s.zarr")
    next((store / "stderr").glob("c.*")).unlink()
    before = files(tmp_path)
    assert (sweep.plan(small(), store).to_compute, files(tmp_path)) == (16, before)


@pytest.mark.parametrize("seeds", [5, 450])
def test_a_run_that_cannot_be_split_is_one_task(unsampled, seeds):
    config = small({"er": ER}, ["simulation"], variance=0, beta=1e5, seeds=seeds)
    plan = sweep.plan(config, workers=10_000)
    assert plan.tasks == seeds
    assert plan.seconds > plan.computing_seconds / seeds


def test_a_sample_of_long_work_is_made_small():
    (block,) = list_blocks(
        small({"er": ER | {"nodes": 10**7}}, ["simulation"], variance=0, seeds=1)
    )
    sample = sampling._shorten_window(sampling._shrink_network(block))
    assert sample.seconds() < 3 < block.seconds() / 30
    assert sample.topology.size[1] == 2 * sample.topology.size[0]


def test_samples_are_taken_and_give_the_memory():
    plan = sweep.plan(small(methods=["hmf"]))
    assert re.search(r"memory: about \d+", str(plan))
    assert "guess" not in str(plan)
    assert 100e6 < plan.worker_bytes < 1e9


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"beta": 1e6, "process": {"duration": 1e6}}, "beta = 1e.06.*lower the rates"),
        ({"beta": 1e3, "record": {"trajectory": [1e9]}}, "End the trajectory sooner"),
    ],
)
def test_a_run_of_months_is_refused_with_the_cause(tmp_path, settings, advice):
    for command in (sweep.plan, sweep.run):
        with pytest.raises(sweep.InputError, match=f"`simulation` on `er`.* days.*{advice}"):
            command(small({"er": ER}, **settings), tmp_path / "s.zarr")
    assert not files(tmp_path)


@pytest.mark.parametrize(
    ("command", "stop"),
    [
        ("plan", signal.SIGTERM),
        pytest.param("plan", signal.SIGINT, marks=pytest.mark.slow),
        pytest.param("run", signal.SIGINT, marks=pytest.mark.slow),
        pytest.param("run", signal.SIGTERM, marks=pytest.mark.slow),
    ],
)
def test_a_command_stops_in_the_midst_of_a_long_run(tmp_path, command, stop):
    (tmp_path / "fast.toml").write_text(FAST)
    with Processes(tmp_path) as processes:
        process = processes.start("sweep", command, "fast.toml")
        busy = 1 if command == "plan" else 6

        def list_busy():
            children = psutil.Process(process.pid).children(recursive=True)
            return [child for child in children if child.cpu_times().user > busy]

        children = wait_for(list_busy)
        process.send_signal(stop)
        assert process.wait(60) == 130
        assert not psutil.wait_procs(children, 10)[1]


def test_a_command_that_is_deaf_to_signals_still_ends(tmp_path):
    deaf = (
        "import hashlib, sweep.store.reading as r; r.status = lambda store: "
        "[open('begun', 'w'), hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1)]"
    )
    with Processes(tmp_path) as processes:
        process = processes.sweep_with(deaf, "status", "s.zarr")
        wait_for((tmp_path / "begun").exists)
        process.terminate()
        assert process.wait(30) == 130
