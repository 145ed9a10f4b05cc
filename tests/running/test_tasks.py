"""A cell's value is its own, however the cells are grouped into tasks."""

from collections import Counter

import numpy as np
import pytest

import sweep
from sweep.methods import node_level, simulation
from sweep.running.batching import Batcher
from sweep.running.planning import Workload, missing_work
from sweep.spec.sweep import describe_sweep
from sweep.store.manifest import Manifest
from tests.stores import TOPOLOGIES, run, small

CONTINUOUS = {
    "methods": ["simulation", "quasistationary", "exact", "nimfa", "pair", "hmf", "mean-field"],
    "delta": [0.3, 1, 2.5, 3, 6, 40],
    "beta": [1, 2],
}
DISCRETE = {
    "methods": ["simulation", "mmca", "nphmf", "hmf", "mean-field", "modified-mean-field"],
    "process": {"time": "discrete", "burn_in": 20, "duration": 32},
    "delta": [0.2, 0.3, 0.5, 0.9],
    "beta": [0.1, 0.2, 0.4, 0.6, 0.9],
    "contacts": [2, np.inf],
    "reinfection": [False, True],
}


@pytest.mark.filterwarnings("ignore:at contacts = inf")
@pytest.mark.parametrize("grid", [CONTINUOUS, DISCRETE])
def test_a_cell_alone_equals_that_cell_in_a_grid(tmp_path, grid):
    whole = run(small(**grid, shuffled=[False, True], alpha=0.5), tmp_path / "s.zarr")
    assert not whole.status.isin([0, 3]).any()
    rng = np.random.default_rng(0)
    for method in grid["methods"]:
        cells = whole.sel({"method": [method]})
        for place in rng.permutation(np.argwhere(cells.status.values != 2))[:12]:
            cell = cells.isel(dict(zip(cells.status.dims, place, strict=True)))
            point = {dim: cell[dim].item() for dim in cells.status.dims[2:]}
            network = TOPOLOGIES[cell.topology.item()]
            alone = sweep.solve(network, method, **point, **grid.get("process", {}))
            if "stderr" in alone:
                for name in ("prevalence", "stderr", "window_start", "status"):
                    assert alone[name].item() == cell[name].item()
            assert abs(alone.prevalence - cell.prevalence) < 1e-9


def test_the_order_of_values_and_the_label_do_not_matter(tmp_path):
    er = TOPOLOGIES["er"]
    one = run(small({"a": er}, distribution=["gamma", "lognormal"]), tmp_path / "1.zarr")
    backwards = {"distribution": ["lognormal", "gamma"], "methods": ["nimfa", "simulation"]}
    run(
        small({"z": TOPOLOGIES["file"], "b": er}, delta=1, variance=1, **backwards),
        tmp_path / "2.zarr",
    )
    other = run(small({"b": er}, **backwards), tmp_path / "2.zarr")
    other = other.sel(topology=["b"]).assign_coords(topology=["a"]).sel(dict(one.indexes))
    np.testing.assert_array_equal(one.prevalence, other.prevalence)


def test_identical_cells_are_computed_once(tmp_path, monkeypatch):
    calls = Counter()
    for module, name in ((node_level, "nimfa"), (simulation, "continuous")):

        def counting(case, name=name, function=getattr(module, name)):  # noqa: B008
            calls[name] += 1
            return function(case)

        monkeypatch.setattr(module, name, counting)
    config = small(
        {"f": TOPOLOGIES["file"]}, distribution=["gamma", "uniform"], variance=0, seeds=5
    )
    assert run(config, tmp_path / "s.zarr").prevalence.notnull().all()
    assert calls == {"nimfa": 1, "continuous": 5}


@pytest.mark.filterwarnings("ignore:at contacts = inf")
@pytest.mark.parametrize("grid", [CONTINUOUS, DISCRETE])
def test_tasks_cover_every_cell_once(grid):
    config = small({"er": TOPOLOGIES["er"] | {"nodes": 100_000}}, **grid, alpha=[0, 1])
    config = describe_sweep(config)
    work = list(missing_work(Manifest.for_new_store(config), config, None))
    batcher = Batcher([task for task, defined in work if defined], Workload.of(work).seconds)
    tasks = [*batcher.tasks(lambda: 2), *(task for task, defined in work if not defined)]
    covered = np.zeros(
        [max(t.positions[dim].max() for t in tasks) + 1 for dim in tasks[0].axes], int
    )
    for task in tasks:
        covered[np.ix_(*task.positions.values())] += task.wanted
    assert len(tasks) > 20
    assert covered.size == config.cells
    assert (covered == 1).all()


def test_a_cell_that_raises_fails_alone_and_is_retried(tmp_path, monkeypatch):
    store, nimfa = tmp_path / "s.zarr", node_level.nimfa

    def broken(case):
        if 1 in case.deltas and case.streams.seed == 1 and case.network.nodes == 40:
            raise MemoryError("no room")
        return nimfa(case)

    with monkeypatch.context() as patch:
        patch.setattr(node_level, "nimfa", broken)
        found = run(small(), store)
    counts = sweep.status(store)
    assert counts["failures"] == [{"message": "MemoryError: no room", "cells": 2}]
    assert (counts["pending"], found.prevalence.isnull().sum()) == (0, 2)
    assert run(small(), store).identical(run(small(), tmp_path / "whole.zarr"))
