import shutil

import pytest

import sweep
from sweep.running.verification import verify
from sweep.store import chunking, documents
from sweep.store.location import Location
from tests.stores import assert_same_values, damage, files, fill, small

CONFIG = {"seeds": 3, "record": {"nodes": True, "trajectory": [0, 1]}}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """In four chunks, the first of 16 cells."""
    store = tmp_path_factory.mktemp("sound") / "s.zarr"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunking, "_CHUNK_CELLS", 16)
        patch.setattr(chunking, "_CHUNK_RECORDED", 320)
        return fill(small(**CONFIG), store)


@pytest.fixture
def store(original, tmp_path):
    shutil.copytree(original, tmp_path / "s.zarr")
    return tmp_path / "s.zarr"


def test_a_sound_store_passes_untouched(store):
    before, verdict = files(store), verify(str(store), False, 8)
    assert (verdict.problems, verdict.recomputed, files(store)) == ([], 8, before)


@pytest.mark.parametrize(
    ("name", "how", "cells"),
    [("prevalence", "delete", 16), ("status", "flip", 16), ("stderr", "truncate", 8),
     ("threshold", "delete", 4), ("links", "flip", 2), ("node_prevalence", "delete", 8),
     ("delta", "delete", 0), ("scheme", "truncate", 16), ("outputs", "delete", 16)],
)  # fmt: skip
def test_damage_is_found_and_only_its_cells_are_reset(store, original, name, cells, how):
    chunk = sorted((store / name).glob("c.*"))[0]
    damage(chunk, how)
    before = files(store)
    (problem,) = verify(str(store), False, 0).problems
    assert f"{name}/{chunk.name}" in problem
    assert files(store) == before
    assert verify(str(store), True, 0).reset == sweep.status(store)["pending"] == cells
    assert verify(str(store), False, 0).problems == []
    assert_same_values(fill(None, store), original)


@pytest.mark.parametrize("how", ["truncate", "delete"])
def test_the_root_document_is_restored(store, original, how):
    damage(store / "zarr.json", how)
    with pytest.raises(sweep.SweepError, match="verify --repair"):
        fill(small(**CONFIG), store)
    assert verify(str(store), True, 0).problems == ["zarr.json is damaged"]
    assert (store / "zarr.json").read_bytes() == (original / "zarr.json").read_bytes()


def test_a_lost_network_comes_back_from_the_config(store):
    damage(store / "inputs" / "network-1" / "c.0", "flip")
    assert not verify(str(store), True, 0).mendable
    with pytest.raises(sweep.SweepError, match="lost its copy of the network `file`"):
        sweep.resume(store)
    fill(small(**CONFIG), store)
    assert verify(str(store), False, 2).problems == []


def test_recomputing_finds_a_wrong_value_under_a_good_checksum(store):
    location = Location(store)
    array = documents.require_manifest(location).arrays["prevalence"]
    index = next(array.indices())
    values = array.read(location, index)
    values.flat[3] += 1e-12
    location.put(array.key(index), array.encode(values))
    assert verify(str(store), True, 1000).reset == 1
