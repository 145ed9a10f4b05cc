"""No damage lets a wrong or incomplete result pass for a whole one."""

import contextlib
import json
import pickle
import shutil

import pytest
import xarray as xr

import sweep
from sweep.store import copying, documents, reading
from sweep.store.location import Location
from tests.processes import Processes, ends
from tests.stores import (
    assert_same_values,
    damage,
    files,
    fill,
    run,
    small,
    unpack_released,
)

RECORD = {"nodes": True, "trajectory": [0, 1]}
REPAIR = "is damaged.*verify --repair"


@pytest.mark.parametrize("step", [43, pytest.param(1, marks=pytest.mark.slow)])
def test_every_file_is_deleted_cut_and_flipped(tmp_path, store, monkeypatch, small_chunks, step):
    config = small(variance=1, seeds=3, record=RECORD if step == 1 else None)
    original = fill(config, tmp_path / "original.zarr")
    whole, counts = sweep.open(original).load(), sweep.status(original)
    names = sorted(path.relative_to(original) for path in files(original))
    cases = [(name, how) for name in names for how in ("delete", "cut", "flip")]
    for number, (name, how) in enumerate(cases[::step]):
        shutil.rmtree(store, ignore_errors=True)
        damage(shutil.copytree(original, store) / name, how)
        # In turn as a small store is read, and as a large one is.
        monkeypatch.setattr(reading, "_CHECKED_AT_ONCE", (number + 1) % 2 * 2**24)
        # With no cell unsettled, these chunks hold only what a missing one reads as.
        is_blank = how == "delete" and name.parts[0] == "unsettled_reason"
        is_noticed = name.name.startswith("c.") and name.parts[0] != "inputs" and not is_blank
        with pytest.raises(sweep.SweepError, match=REPAIR) if is_noticed else allow_damage():
            assert sweep.status(store) == counts
        with pytest.raises(sweep.SweepError, match=REPAIR) if is_noticed else allow_damage():
            xr.testing.assert_identical(sweep.open(store).load(), whole)
        with pytest.raises(sweep.SweepError, match=REPAIR) if is_noticed else allow_damage():
            copying.merge_stores([store], tmp_path / f"{number}")
            assert_same_values(tmp_path / f"{number}", original)
        verdict = sweep.verify(store, repair=str(name) == "zarr.json", sample=0)
        assert not verdict or is_blank or (how == "flip" and name.name == "zarr.json"), name
        assert_same_values(fill(config, store), original)
        assert sweep.verify(store, sample=0).problems == []


@contextlib.contextmanager
def allow_damage():
    """What is not harmless must be refused with the way to mend it."""
    try:
        yield
    except sweep.SweepError as error:
        if "verify --repair" not in str(error) and "restores it" not in str(error):
            raise


@pytest.mark.parametrize("step", [1499, pytest.param(29, marks=pytest.mark.slow)])
@pytest.mark.parametrize("version", [1, 2])
def test_a_flipped_bit_of_the_root_is_caught_or_harmless(tmp_path, store, version, step):
    if version == 1:
        store = unpack_released("discrete", tmp_path)
    else:
        fill(small(methods=["nimfa"], variance=0, seeds=1), store)
    location, root = Location(store), (store / "zarr.json").read_bytes()
    expected, caught = drop_descriptions(json.loads(root)), 0
    for bit in range(0, 8 * len(root), step):
        flipped = bytearray(root)
        flipped[bit // 8] ^= 1 << bit % 8
        try:
            assert documents.parse_manifest(location, bytes(flipped))
        except sweep.SweepError:
            caught += 1
        else:
            assert drop_descriptions(json.loads(flipped)) == expected
    assert caught > 0.7 * 8 * len(root) / step


def drop_descriptions(root):
    """Without the attributes of arrays that only say in words what those are."""
    for member in root["consolidated_metadata"]["metadata"].values():
        member["attributes"] = member["attributes"].get("coordinates")
    return root


@pytest.mark.parametrize(
    ("old", "new"), [("zstd", "zste"), ('"format_version": 2', '"format_version": 3')]
)
def test_a_flipped_root_is_repaired(store, old, new):
    root = fill(small(), store) / "zarr.json"
    before = files(store)
    root.write_text(root.read_text().replace(old, new, 1))
    assert sweep.verify(store, repair=True, sample=0).problems == ["zarr.json is damaged"]
    assert files(store) == before


@pytest.mark.parametrize("stale", ["prevalence", "stderr", "links", "outputs"])
def test_a_copy_made_during_a_run_is_noticed_and_resumes(tmp_path, store, stale):
    fill(small(variance=1, delta=1, seeds=1), store)
    early = shutil.copytree(store / stale, tmp_path / "early")
    whole = shutil.copytree(fill(small(variance=1, delta=1, seeds=2), store), tmp_path / "whole")
    for chunk in early.glob("c.*"):
        shutil.copy(chunk, store / stale)
    for read in (sweep.status, sweep.summarize):
        with pytest.raises(sweep.SweepError, match=f"damaged: {stale}/"):
            read(store)
    assert_same_values(fill(None, store), whole)


def test_a_shared_value_is_missed_in_an_unfinished_store_too(store):
    fill(small(), store)
    fill(small(variance=4, delta=3), store)
    next((store / "links").glob("c.*")).unlink()
    with pytest.raises(sweep.SweepError, match="damaged: links/"):
        sweep.open(store)


def test_a_hole_in_a_released_store_is_noticed_and_filled(tmp_path):
    store = unpack_released("discrete", tmp_path)
    next((store / "stderr").glob("c.*")).unlink()
    with pytest.raises(sweep.SweepError, match=REPAIR):
        sweep.status(store)
    assert sweep.status(fill(None, store))["pending"] == 0


@pytest.mark.slow
def test_commands_exit_1_and_name_the_repair(tmp_path, store):
    fill(small(), store)
    next((store / "prevalence").glob("c.*")).unlink()
    with Processes(tmp_path) as processes:
        for command, *options in (
            ["status"], ["summary"], ["verify"], ["report", "--output", "a.html"],
            ["plot", "--output", "a.png"], ["merge", "--store", "new.zarr"],
            ["drop", "--sel", "delta=1", "--store", "new.zarr"],
        ):  # fmt: skip
            assert "verify --repair" in ends(processes.start("sweep", command, store, *options), 1)


def test_a_large_store_is_checked_only_where_it_is_read(store, monkeypatch):
    whole = run(small(), store)
    monkeypatch.setattr(reading, "_CHECKED_AT_ONCE", 0)
    sorted((store / "prevalence").glob("c.*"))[0].unlink()
    stats = sweep.summarize(pickle.loads(pickle.dumps(data := sweep.open(store))))
    xr.testing.assert_equal(data.stderr, whole.stderr)
    with pytest.raises(sweep.SweepError, match=REPAIR) as raised:
        stats.compute()
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_an_open_dataset_outlives_an_extension_but_not_a_replacement(store):
    expected, lazy = run(small(record=RECORD), store), sweep.open(store)
    fill(small(record={"trajectory": [0.5]}, beta=[1, 2]), store)
    xr.testing.assert_equal(lazy.compute(), expected)
    shutil.rmtree(store)
    fill(small(delta=[2, 3]), store)
    with pytest.raises(sweep.SweepError, match="replaced after it was opened"):
        lazy.compute()
