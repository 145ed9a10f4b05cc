"""Stores of directed and temporal networks, node values and slow processes."""

import shutil

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.running.verification import verify
from tests.plain import REFERENCE
from tests.stores import RELEASE, TOPOLOGIES, run, small, unpack_released


def test_resume_needs_no_node_file_or_contact_list(tmp_path):
    for name in ("arrows8.txt", "arrows8-nodes.csv", "contacts6.txt"):
        shutil.copy(REFERENCE / name, tmp_path)
    nodes = {"node_file": str(tmp_path / "arrows8-nodes.csv")}
    topology = {
        "arrows": {"file": tmp_path / "arrows8.txt", "directed": True, "absolute": True} | nodes,
        "ring": {"model": "lattice", "shape": 8} | nodes,
        "contacts": {"file": tmp_path / "contacts6.txt", "temporal": True},
    }

    def config(**grid):
        record = {"node_trajectory": [0, 1]}
        return small(topology, ["simulation", "nimfa", "hmf"], record=record, variance=0, **grid)

    store = tmp_path / "s.zarr"
    run(config(delta=0.5, seeds=1, epsilon=0), store)
    run(config(delta=1, seeds=2, epsilon=0.1), store)
    whole = run(config(epsilon=[0, 0.1]), tmp_path / "whole.zarr")
    for path in tmp_path.glob("*.[tc]*"):
        path.unlink()
    xr.testing.assert_allclose(sweep.resume(store, progress=False), whole)
    assert ((whole.status == 2) == (whole.solver == "hmf")).all()
    assert whole.node_trajectory.dims[-2:] == ("node", "node_time")
    assert verify(str(store), False, 10).problems == []
    assert "could not be drawn" not in sweep.report(store, tmp_path / "r.html").read_text()


def test_a_start_that_is_given_twice_is_refused():
    named = {"t": {"model": "star", "nodes": 5, "infected": [0]}}
    with pytest.raises(sweep.InputError, match="names its infected nodes"):
        small(named, initial=0.5)
    with pytest.raises(sweep.InputError, match=r"under \[grid\] and under \[process\]"):
        small(initial=0.5, process={"initial": 0.5})


def test_a_default_window_lengthens_but_not_in_a_released_store(tmp_path):
    slow = {"methods": "simulation", "variance": 0, "beta": 0.001, "delta": 0.001}
    store, topology = tmp_path / "s.zarr", {"er": TOPOLOGIES["er"]}
    run(small(topology, **slow), store)
    run(small(topology, **slow | {"variance": 1, "seeds": 3}), store)
    assert (sweep.resume(store, progress=False).window_start > 10_000).all()
    with pytest.raises(sweep.InputError, match="fixes the window"):
        run(small(topology, process={"burn_in": 50}, **slow), store)

    changes = {"solvers": "simulation", "grid.beta": 0.001, "grid.delta": 0.001}
    config = sweep.Sweep.from_toml(RELEASE / "continuous.toml", changes)
    found = run(config, unpack_released("continuous", tmp_path))
    cells = found.sel(solver="simulation", beta=0.001, delta=0.001, seed=[0, 1], variance=0.25)
    assert (cells.window_duration == 50).all()
    assert (cells.status == 4).where(cells.prevalence > 0, True).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "deltas"),
    [
        ("flights-airport.csv", {"directed": True}, [5, 20, 200]),
        ("detailed_list_of_contacts_Hospital.dat_.gz", {"temporal": True, "time_unit": 3600},
         [0.02, 0.05, 2]),
    ],
)  # fmt: skip
def test_real_networks_run_to_a_report(shared, tmp_path, name, options, deltas):
    topology = {"real": {"file": shared / "data" / "formats" / name} | options}
    found = run(small(topology, variance=0, delta=deltas, seeds=4), tmp_path / "s.zarr")
    means = found.prevalence.mean("seed").squeeze()
    assert (np.diff(means.sel(solver="nimfa")) < 0).all()
    assert means.sel(solver="simulation")[0] > 0
    assert "could not be drawn" not in sweep.report(found, tmp_path / "r.html").read_text()
