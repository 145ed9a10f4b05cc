"""A config that renames, corrects or asks more of a store."""

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.running import compute
from sweep.store.variables import Mark
from tests.stores import (
    RELEASE,
    TOPOLOGIES,
    assert_kept,
    assert_same_values,
    files,
    fill,
    open_plainly,
    read_values,
    run,
    small,
    unpack_released,
)

ER = TOPOLOGIES["er"]


def test_a_renamed_topology_keeps_its_cells(store, computed):
    figures = {"figures": [{"sel": {"topology": "er"}}]}
    before = read_values(fill(small(more=figures), store))
    computed.clear()
    after = open_plainly(fill(small({"file": ER, "er": TOPOLOGIES["file"]}), store))
    assert (computed, after.topology.values.tolist()) == ([], ["file", "er"])
    np.testing.assert_array_equal(after.prevalence, before["prevalence"])
    assert '"topology": "file"' in after.attrs["config"]
    assert sweep.verify(store)


def test_a_parameter_turned_into_a_list_keeps_its_cells(store, tmp_path, computed):
    fill(small({"er": ER}), store)
    computed.clear()
    config = small({"er": ER | {"nodes": [40, 50]}})
    fill(config, store)
    assert sum(computed) == 16
    assert_same_values(store, fill(config, tmp_path / "whole.zarr"))


def test_a_topology_without_a_finished_cell_can_be_corrected(store, tmp_path, monkeypatch):
    record = {"nodes": True}
    fill(small({"file": TOPOLOGIES["file"]}, record=record), store)
    with monkeypatch.context() as patch:
        patch.setattr(compute._Computation, "_call", lambda *_: 1 / 0)
        fill(small({"er": ER | {"nodes": 400}}, record=record), store)
    config = small({"file": TOPOLOGIES["file"], "er": ER}, record=record)
    assert_same_values(fill(config, store), fill(config, tmp_path / "whole.zarr"))


def test_a_larger_max_time_continues_just_the_unsettled_cells(store, tmp_path, computed):
    def config(max_time):
        process = {"burn_in": 0, "duration": 2, "initial": 0.03, "max_time": max_time}
        return small({"er": ER | {"nodes": 200}}, process=process, delta=[0.5, 1, 30], seeds=4)

    before = read_values(fill(config(6), store))
    drifting = before["unsettled_reason"] == 3
    assert 0 < drifting.sum() < drifting.size / 2
    computed.clear()
    after = read_values(fill(config(64), store))
    assert sum(computed) == drifting.sum()
    fresh = read_values(fill(config(64), tmp_path / "whole.zarr"))
    for name in ("prevalence", "status", "window_start", "start_gap"):
        np.testing.assert_array_equal(after[name], np.where(drifting, fresh[name], before[name]))
    assert sweep.verify(store, sample=100).problems == []


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ({}, {"nodes": True}),
        ({"nodes": True}, {"nodes": True, "trajectory": [0, 1], "node_trajectory": [1]}),
        ({"trajectory": [1, 3]}, {"trajectory": [1, 2, 3, 200]}),
    ],
)
def test_asking_later_for_a_record_fills_it_in(store, tmp_path, computed, first, later):
    methods = ["simulation", "nimfa", "mean-field"]
    fill(small(methods=methods, record=first), store)
    fill(small(methods=methods, record=later, seeds=1), store)
    assert sweep.status(store)["awaiting_record"] == 24
    whole = fill(small(methods=methods, record=later), tmp_path / "whole.zarr")
    assert_same_values(fill(None, store), whole)
    before, _ = files(store), computed.clear()
    fill(small(methods=methods, record=first), store)
    assert (computed, files(store)) == ([], before)


def test_only_the_methods_that_have_a_trajectory_are_run_again(store, computed):
    fill(small(methods=["nimfa", "memory-pair"]), store)
    computed.clear()
    fill(small(methods=["nimfa", "memory-pair"], record={"trajectory": [1]}), store)
    assert sum(computed) == np.isfinite(read_values(store)["trajectory"]).sum() == 16


def test_a_fill_that_fails_loses_nothing(store, monkeypatch):
    before = read_values(fill(small(), store))
    monkeypatch.setattr(compute._Computation, "_call", lambda *_: 1 / 0)
    after = read_values(fill(small(record={"nodes": True}), store))
    for name in before.keys() - {"outputs"}:
        np.testing.assert_array_equal(after[name], before[name], name)
    assert sweep.status(store)["awaiting_record"] == 32


def test_a_cell_of_an_older_scheme_keeps_its_prevalence_and_is_marked(tmp_path, caplog):
    store = unpack_released("continuous", tmp_path)
    old = open_plainly(store)
    changes = {"record.node_trajectory": [1]}
    found = run(sweep.Sweep.from_toml(RELEASE / "continuous.toml", changes), store)
    assert_kept(old, found)
    filled = found.node_trajectory.notnull().any(["node", "node_time"])
    other = found.outputs & Mark.RECORD_OF_OTHER_RUN.value > 0
    assert (filled & other).sel(solver="simulation").any()
    assert not other.sel(solver="nimfa").any()
    assert f"{int(other.sum())} cells keep the prevalence" in caplog.text
    assert sweep.verify(store).problems == []


def test_a_store_begun_with_a_small_network_takes_no_more_files(store, tmp_path):
    def config(**more):
        topology = {"file": TOPOLOGIES["file"], **more}
        return small(topology, ["hmf"], record={"nodes": True}, variance=0, seeds=1)

    fill(config(), store)
    large = config(er=ER | {"nodes": 10_000})
    assert_same_values(fill(large, store), whole := fill(large, tmp_path / "whole.zarr"))
    for name in ("node_prevalence", "node_degree", "node_name"):
        assert len(files(store / name)) == len(files(whole / name))
    xr.testing.assert_equal(open_plainly(store), open_plainly(whole))
