import shutil

import numpy as np
import pytest

import sweep
from sweep.store import copying
from tests.processes import Processes, ends
from tests.stores import (
    TOPOLOGIES,
    assert_kept,
    assert_same_cells,
    assert_same_values,
    files,
    fill,
    open_plainly,
    small,
    unpack_released,
)


@pytest.fixture
def make(tmp_path):
    """Stores in the folder `sources`."""

    def make_stores(*configs):
        paths = [tmp_path / "sources" / f"{k}.zarr" for k in range(len(configs))]
        for config, path in zip(configs, paths, strict=True):
            fill(config, path)
        return paths

    return make_stores


def test_overlapping_cells_count_once(make, store, tmp_path, small_chunks):
    record = {"nodes": True}
    renamed = {"b": TOPOLOGIES["file"], "a": TOPOLOGIES["er"]}
    later = sweep.Sweep(
        {"variance": [1, 0], "delta": [1, 0.5], "seed": [2, 1]}, topology=renamed, record=record,
        solvers=["nimfa", "simulation"],
    )  # fmt: skip
    sources = make(small(record=record), later)
    before = files(tmp_path / "sources")
    copying.merge_stores(sources, store)
    assert_same_values(store, fill(small(seeds=3, record=record), tmp_path / "whole.zarr"))
    assert files(tmp_path / "sources") == before
    assert sweep.verify(store, sample=2).problems == []


def test_a_merged_store_resumes_between_the_grids(make, store, tmp_path, computed):
    record = {"trajectory": [1]}
    sources = make(small(), small({"er": TOPOLOGIES["er"]}, beta=2, record=record))
    copying.merge_stores(sources, store)
    shutil.rmtree(tmp_path / "sources")
    counts, _ = sweep.status(store), computed.clear()
    assert (counts["pending"], counts["awaiting_record"]) == (16, 32)
    fill(None, store)
    assert sum(computed) == 48
    assert_same_values(store, fill(small(beta=[1, 2], record=record), tmp_path / "w.zarr"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"process": {"initial": 0.2}}, "`initial` is 0.1 in .*0.zarr, and 0.2 in .*1.zarr"),
        ({"topology": {"er": TOPOLOGIES["er"] | {"nodes": 41}}}, "`nodes` is 40 in"),
        ({"topology": {"file": np.ones((10, 10))}}, "holds another network"),
        ({"process": {"duration": 50}, "beta": 0.1, "delta": 0.1}, "fixes the window in .*1.zarr"),
    ],
)
def test_stores_that_mean_different_things_are_refused(make, store, change, message):
    sources = make(small(methods=["nimfa"]), small(methods=["nimfa"], **change))
    with pytest.raises(sweep.InputError, match=message):
        sweep.merge(sources, store)
    assert not store.exists()


def test_no_existing_thing_is_written_to(make, tmp_path):
    one, other = make(small(seeds=1), small(seeds=1))
    (tmp_path / "notes.txt").write_text("mine")
    before = files(tmp_path)
    for target in (one, one / "inner.zarr", other, tmp_path / "notes.txt", tmp_path):
        with pytest.raises(sweep.InputError, match="--store"):
            sweep.merge([one], target)
    assert files(tmp_path) == before


def test_a_released_store_is_merged_and_dropped_from(tmp_path, store):
    source = unpack_released("continuous", tmp_path)
    old, before = open_plainly(source), files(source)
    assert_kept(old, sweep.merge([source, source], store).load())
    fewer = sweep.drop(source, {"solver": "nimfa"}, tmp_path / "fewer.zarr").load()
    assert_kept(old.drop_sel({"method": "nimfa"}), fewer)
    assert sweep.verify(store, sample=2).problems == []
    assert files(source) == before


def test_drop_leaves_the_store_of_the_smaller_config(make, store, tmp_path):
    record = {"nodes": True}
    figures = {"figures": [{"sel": {"variance": 0}}, {"sel": {"variance": 1}}]}
    (source,) = make(small(delta=[0.5, 1, 2], seeds=3, record=record, more=figures))
    sel = {"topology": "er", "tau": 1, "seed": [0, 2], "variance": 0}
    found = sweep.drop(source, sel, store)
    grid = {"variance": 1, "delta": [0.5, 2], "seed": [1]}
    config = sweep.Sweep(grid, topology={"file": TOPOLOGIES["file"]}, record=record)
    assert_same_values(store, fill(config, tmp_path / "whole.zarr"))
    assert '"figure": [{"sel": {"variance": 1}}]' in found.attrs["config"]
    assert sweep.verify(store, sample=2).problems == []


@pytest.mark.parametrize(
    ("sel", "message"),
    [({"delta": 7}, "there is no delta = 7"), ({"delta": [0.5, 1]}, "every delta"),
     ({"delta": 1, "tau": 2}, "every delta"), ({"colour": 1}, "unknown axis"), ({}, "name the")],
)  # fmt: skip
def test_a_bad_selection_is_refused(make, store, sel, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.drop(*make(small(methods=["nimfa"])), sel, store)
    assert not store.exists()


@pytest.mark.slow
def test_the_commands(make, store, tmp_path):
    sources = make(small(), small(delta=2))
    with Processes(tmp_path) as processes:
        ends(processes.start("sweep", "merge", *sources, "--store", store))
        ends(processes.start("sweep", "drop", store, "--sel", "delta=0.5,1", "--store", "d.zarr"))
    assert_same_cells(sweep.open(sources[1]), sweep.open(tmp_path / "d.zarr"))
