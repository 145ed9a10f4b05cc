"""`sweep plan` against the work itself, for every method."""

import time
from typing import Any

import sweep
from benchmarks.common import row
from sweep.methods.table import METHODS
from sweep.running.batching import Batcher
from sweep.running.compute import compute
from sweep.running.forecast import plan_sweep
from sweep.running.planning import missing_work
from sweep.spec.description import Description
from sweep.spec.sweep import describe_sweep
from sweep.store.manifest import Manifest

_GRIDS: dict[str, dict[str, Any]] = {
    "continuous": {"beta": [0.5, 4], "delta": [0.5, 1, 2, 4, 8]},
    "discrete": {"beta": [0.05, 0.3], "delta": [0.1, 0.2, 0.4, 0.8], "contacts": 3},
}
_CHEAP = ("hmf", "nphmf", "mean-field", "modified-mean-field")


def forecasts() -> None:
    for kind, methods in METHODS.items():
        for name, method in methods.items():
            grid = _GRIDS[kind] | {"variance": [0, 2], "seeds": 40 if name in _CHEAP else 3}
            if "mean-field" in name:
                grid.pop("contacts", None)
            topology = {"model": "er", "nodes": 11 if name == "exact" else 1000, "mean_degree": 4}
            record = {"trajectory": [0, 200]} if "trajectory" in method.outputs else {}
            config = sweep.Sweep(
                grid, topology={"er": topology}, solvers=[name], process={"time": kind},
                record=record,
            )  # fmt: skip
            _compare(f"`{name}` in {kind} time", describe_sweep(config))


def _compare(what: str, description: Description) -> None:
    plan = plan_sweep(description, None, 1)
    blocks = [
        task for task, _ in missing_work(Manifest.for_new_store(description), description, None)
    ]
    compute(blocks[0].cut(0)[0], None)  # loads the kernels
    batcher, lengths = Batcher(blocks, sum(block.seconds() for block in blocks)), []
    for task in batcher.tasks(lambda: 1):
        started = time.process_time()
        compute(task, None)
        lengths.append(time.process_time() - started)
        batcher.learn(task, lengths[-1])
    row(f"`sweep plan` for {what}", "the tasks", "within 2×",
        f"{plan.computing_seconds / sum(lengths):.2f}× of {sum(lengths):.1f} s; "
        f"{plan.tasks} tasks for {len(lengths)}")  # fmt: skip
