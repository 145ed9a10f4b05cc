import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.methods.table import METHODS
from sweep.running.verification import verify
from tests.stores import TOPOLOGIES, assert_same_cells, files, open_plainly, run, small


def test_plain_xarray_finds_the_promised_layout(store):
    run(
        small(distribution=["gamma", "uniform"], record={"nodes": True, "trajectory": [0, 1]}),
        store,
    )
    found = open_plainly(store)
    dims = ("method", "topology", "distribution", "variance", "alpha", "delta", "seed")
    assert found.prevalence.dims == found.status.dims == dims
    assert found.threshold.dims == dims[:5] + dims[6:]
    assert (found.node_prevalence.dims, found.trajectory.dims) == ((*dims, "node"), (*dims, "time"))
    assert found.status.dtype == np.int8
    assert found.status.flag_meanings == "pending done undefined failed unsettled skipped"
    assert all(variable.attrs["long_name"] for variable in found.variables.values())
    assert found.coords["tau"].values.tolist() == [2, 1]
    undefined = (found.distribution == "uniform") & (found.variance == 1)
    assert ((found.status == 2) == undefined).all()
    assert (found.prevalence.isnull() == undefined).all()
    assert (found.nodes.values == [[40], [10]]).all()
    assert (found.node_degree.sum("node") == 2 * found.links).all()
    assert (found.node_prevalence.count("node").where(~undefined, found.nodes) == found.nodes).all()
    assert found.node_name.sel(topology="file").values[:11].tolist() == [*"0123456789", ""]
    assert found.attrs["format_version"] == 2
    assert json.loads(found.attrs["config"])["process"]["max_time"] == 1600
    assert list(json.loads(found.attrs["network_hashes"])) == ["file"]


def test_a_second_run_computes_and_changes_nothing(store, computed):
    run(small(), store)
    before, _ = files(store), computed.clear()
    run(small(), store)
    run(small(seeds=1, delta=1), store)
    assert (computed, files(store)) == ([], before)


@pytest.mark.parametrize(
    "more",
    [
        {"seeds": 40},
        {"delta": [0.25, 0.5, 0.75, 1]},
        {"variance": [0, 0.5, 1], "distribution": ["lognormal", "two-point"]},
        {"methods": ["pair", "simulation", "nimfa"]},
        {"topology": TOPOLOGIES | {"a much longer label": {"model": "star", "nodes": 70}}},
        {"shuffled": [False, True]},
        {"beta": [0.5, 1], "shuffled": [False, True], "seeds": 3},
    ],
)
def test_extending_computes_only_the_new_cells(store, tmp_path, computed, more):
    record = {"nodes": True}
    before = run(small(record=record), store)
    computed.clear()
    after = run(small(record=record, **more), store)
    assert sum(computed) == after.status.size - before.status.size
    assert_same_cells(run(small(record=record, **more), tmp_path / "whole.zarr"), after)
    assert open_plainly(store).sizes == after.sizes
    assert after.indexes["delta"].is_monotonic_increasing


def test_a_config_fills_its_own_cells_and_resume_the_rest(store):
    run(small(), store)
    found = run(small(variance=4, delta=3, beta=2), store)
    assert found.status.sel(beta=1, variance=[0, 1], delta=[0.5, 1]).all()
    assert (found.status > 0).sum() == 32 + 8
    assert sweep.resume(store, progress=False).status.all()


def test_resume_needs_no_files(store, tmp_path):
    file = Path(shutil.copy(TOPOLOGIES["file"], tmp_path))
    run(small({"f": file}), store)
    run(small({"f": file}, variance=2, delta=2), store)
    whole = run(small({"f": file}, variance=[0, 1, 2], delta=[0.5, 1, 2]), tmp_path / "whole.zarr")
    file.unlink()
    xr.testing.assert_equal(sweep.resume(store, progress=False), whole)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"process": {"initial": 0.2}}, "`initial` is 0.1 in the store, and 0.2 now"),
        ({"topology": {"er": TOPOLOGIES["er"] | {"nodes": 41}}}, "`nodes` is 40 in the store"),
        ({"topology": {"file": np.ones((10, 10))}}, "holds another network"),
        ({"topology": {"er": TOPOLOGIES["file"]}}, "`model` is"),
        ({"process": {"max_time": 200}}, "`max_time` is 1600.* in the store, and 200"),
    ],
)
def test_a_change_of_meaning_is_refused(store, change, message):
    run(small(), store)
    before = files(store)
    with pytest.raises(sweep.InputError, match=message):
        run(small(**change), store)
    assert files(store) == before


@pytest.mark.parametrize("name", ["thesis.txt", "zarr.json", "status/notes.txt", ""])
def test_what_is_not_our_store_is_left_alone(store, tmp_path, name):
    (store / name).parent.mkdir(parents=True, exist_ok=True)
    (store / name).write_text('{"attributes": {}}')
    before = files(tmp_path)
    with pytest.raises(sweep.InputError, match="not a sweep's store"):
        run(small(), store)
    with pytest.raises(sweep.InputError):
        sweep.open(store)
    assert files(tmp_path) == before


def test_a_newer_format_is_refused(store):
    run(small(), store)
    root = store / "zarr.json"
    root.write_text(root.read_text().replace('"format_version": 2', '"format_version": 3'))
    for use in (sweep.open, sweep.resume, sweep.status):
        with pytest.raises(sweep.InputError, match=r"format_version 3.*upgrade"):
            use(store)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("consolidated", [True, False])
def test_a_dataset_saved_by_xarray_is_left_alone(store, consolidated):
    export = store.with_name("export.zarr")
    run(small(), store).sel(variance=[1]).to_zarr(export, consolidated=consolidated)
    before = files(export)
    for attempt in (sweep.resume, sweep.status, lambda path: run(small(), path)):
        with pytest.raises(sweep.InputError, match="saved by xarray"):
            attempt(export)
    assert files(export) == before


def test_each_cell_records_its_scheme_and_verify_repeats_only_todays(store, monkeypatch):
    run(small(), store)
    methods = METHODS["continuous"]
    before = methods["simulation"].scheme
    monkeypatch.setitem(methods, "simulation", replace(methods["simulation"], scheme=99))
    schemes = run(small(seeds=3), store).scheme.sel(solver="simulation")
    assert (schemes == xr.DataArray([before, before, 99], dims="seed")).all()
    verdict = verify(str(store), False, 1000)
    assert (verdict.problems, verdict.recomputed) == ([], 48 - 16)
