import itertools
import json
import shutil

import igraph
import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.running import compute
from sweep.store.location import Location
from sweep.thresholds.listing import list_records, tabulate
from tests.peaks import tabulate_complete_graph
from tests.processes import Processes, ends
from tests.stores import files, open_plainly

SIZES = '[topology.k]\nmodel = "complete"\nnodes = [40, 80]\n'
COMPLETE = {"k": {"model": "complete", "nodes": 40}}


def find(store, topology=COMPLETE, tolerance=0.1, **grid):
    config = sweep.Sweep({"delta": 30} | grid, topology=topology)
    return sweep.threshold(config, store, tolerance=tolerance, progress=False)


def list_runs(store):
    stored = open_plainly(store)
    runs = stored[[name for name in stored if name.startswith("run_")]]
    return runs.sortby(["run_solver", "run_seed"]).drop_attrs()


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr("sweep.running.computer.CLUSTER_START_SECONDS", 1e9)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    store = tmp_path_factory.mktemp("threshold") / "whole.zarr"
    return store, find(store)


@pytest.fixture
def copy(whole, tmp_path):
    return shutil.copytree(whole[0], tmp_path / "copy.zarr")


def test_the_peak_is_found_and_stored_beside_the_approximations(whole):
    store, found = whole
    assert found.verdict.item() == "found"
    assert found.low.item() < 1 / tabulate_complete_graph(40)[1] < found.high.item()
    assert found.high.item() - found.low.item() <= 0.2 * found.tau_c.item()
    assert found.approximation.sel(solver="nimfa").item() == pytest.approx(1 / 39)
    xr.testing.assert_equal(open_plainly(store)[list(found)], found)


def test_a_finished_search_is_left_alone(whole, copy):
    before = files(copy)
    xr.testing.assert_equal(find(copy), whole[1])
    assert files(copy) == before


def test_crashes_at_any_write_leave_a_store_that_opens_and_goes_on(whole, tmp_path, monkeypatch):
    class Crash(BaseException):
        pass

    put, store = Location.put, tmp_path / "s.zarr"
    monkeypatch.setattr("sweep.thresholds.rounds._FLUSH_SECONDS", 0)
    for last in (0, 1, 9, 20, 31, 45, 70, 110):
        writes = itertools.count()

        def dying(*arguments, writes=writes, last=last):
            if next(writes) >= last:
                raise Crash
            put(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(Location, "put", dying)
            try:
                find(store)
            except Crash:
                assert last == 0 or open_plainly(store).attrs["generator"]
    xr.testing.assert_equal(find(store), whole[1])
    xr.testing.assert_equal(list_runs(store), list_runs(whole[0]))


def test_a_damaged_chunk_is_computed_again(whole, copy, caplog):
    (copy / "run_susceptibility" / "c.0").write_bytes(b"damaged")
    xr.testing.assert_equal(find(copy), whole[1])
    assert "computed again" in caplog.text


def test_a_new_axis_reuses_the_runs_and_odd_points_get_no_number(whole, copy):
    found = find(copy, beta=[0, 1], recovery_shape=[1, 2]).squeeze()
    assert found.verdict.values.tolist() == [["no peak", "undefined"], ["found", "undefined"]]
    assert found.tau_c.count() == 1
    assert found.tau_c.max() == whole[1].tau_c.item()
    before, after = (list_runs(store).run_susceptibility.count() for store in (whole[0], copy))
    assert before == after


def test_a_failed_run_gives_no_number_and_is_tried_again(whole, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(compute, "link_rates", lambda *_: 1 / 0)
        failed = find(tmp_path / "s.zarr")
    assert (failed.verdict.item(), failed.tau_c.count()) == ("failed", 0)
    assert "ZeroDivisionError" in failed.failure.item()
    xr.testing.assert_equal(find(tmp_path / "s.zarr"), whole[1])


def test_two_communities_give_several_peaks_and_no_number(tmp_path):
    graph = igraph.Graph.Full(40) + igraph.Graph.Lattice([8, 8, 8])
    graph.add_edge(0, 40)
    found = find(tmp_path / "s.zarr", {"two": graph})
    (record,) = list_records(found)
    assert [record[key] for key in ("verdict", "tau_c", "low")] == ["several peaks", None, None]
    assert "several peaks: " in tabulate(found)


def test_what_is_not_its_own_is_refused_and_left_alone(copy, tmp_path):
    config = sweep.Sweep({"delta": 1}, topology=COMPLETE, solvers=["hmf"])
    sweep.run(config, tmp_path / "run.zarr", progress=False)
    before = files(tmp_path)
    with pytest.raises(sweep.InputError, match="not the store of a threshold search"):
        find(tmp_path / "run.zarr")
    with pytest.raises(sweep.InputError, match="left alone"):
        sweep.run(config, copy)
    with pytest.raises(sweep.InputError, match="holds a search for thresholds"):
        sweep.open(copy)
    with pytest.raises(sweep.InputError, match="`nodes` is 40 in the store"):
        find(copy, {"k": {"model": "complete", "nodes": 41}})
    with pytest.raises(sweep.InputError, match=r"1% is 0\.01"):
        find(copy, tolerance=1)
    with pytest.raises(sweep.InputError, match="continuous time"):
        steps = sweep.Sweep({"delta": 1}, topology=COMPLETE, process={"time": "discrete"})
        sweep.threshold(steps, copy)
    assert files(tmp_path) == before


def test_the_command_runs_on_dask_and_gives_a_limit(tmp_path):
    (tmp_path / "k.toml").write_text(SIZES)
    with Processes(tmp_path) as processes:
        arguments = "threshold", "k.toml", "--tolerance", "0.1", "--workers", "2", "--json"
        text = ends(processes.start("sweep", *arguments))
    records = json.loads(text[text.index("[\n") : text.rindex("\n]") + 2])
    assert [record["topology"] for record in records] == ["k-nodes=40", "k-nodes=80"]
    for record, nodes in zip(records, (40, 80), strict=True):
        assert record["low"] < 1 / tabulate_complete_graph(nodes)[1] < record["high"]
        assert record["limit_low"] == 0
    assert (tmp_path / "k-threshold.png").read_bytes().startswith(b"\x89PNG")
    assert np.isfinite(open_plainly(tmp_path / "k-threshold.zarr").tau_c).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "known", "margin"),
    [
        ('model = "complete"\nnodes = 100', 0.01169, None),
        ('model = "ring"\nnodes = 1000', 1.649, 0.02),
        ('model = "lattice"\nshape = [64, 64]\nperiodic = true', 0.4122, 0.01),
    ],
    ids=["complete", "ring", "lattice"],
)
def test_known_thresholds_are_found_with_no_tuning(tmp_path, table, known, margin):
    (tmp_path / "c.toml").write_text(f"[topology.t]\n{table}\n")
    found = sweep.threshold(tmp_path / "c.toml", tmp_path / "s.zarr", progress=False)
    assert found.verdict.item() == "found"
    if margin is None:
        assert found.low.item() < known < found.high.item()
    else:
        assert found.tau_c.item() == pytest.approx(known, rel=margin)
