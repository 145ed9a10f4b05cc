import contextlib
import errno
import itertools
import math
import shutil
import threading
from functools import partial

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.running import driver
from sweep.spec.sweep import describe_sweep
from sweep.store import chunking, copying, lease, location
from sweep.store.location import Location
from sweep.store.writer import hold_store
from tests.stores import (
    TOPOLOGIES,
    assert_same_values,
    files,
    fill,
    open_plainly,
    run,
    small,
)


class Crash(BaseException):
    pass


def crash_at_write(monkeypatch, number, work):
    """Work, with nothing reaching the store from that write on. Counts the writes tried."""
    writes = itertools.count()

    def dying(write):
        def wrapper(*arguments):
            if next(writes) >= number:
                raise Crash
            return write(*arguments)

        return wrapper

    with monkeypatch.context() as patch, contextlib.suppress(Crash):
        for name in ("put", "create", "delete"):
            patch.setattr(Location, name, dying(getattr(Location, name)))
        work()
    return next(writes)


def list_crashes(writes, thorough):
    assert writes >= 8
    return range(writes) if thorough else [writes // 3, 2 * writes // 3]


def relative_files(store):
    return {path.relative_to(store): data for path, data in files(store).items()}


def assert_sound(found, whole):
    whole = whole.sel({dim: 1 for dim in ["beta"] if dim not in found.dims and dim in whole.dims})
    whole = whole.sel(dict(found.indexes))
    finished = found.status.isin([1, 4]).variable
    for name in ("prevalence", "stderr", "threshold", "links", "rate_mean"):
        values, expected = found[name].variable, whole[name].variable
        missing = values.isnull()
        assert ((values == expected) | missing).all()
        assert not (missing & expected.notnull() & finished).any()


ONE = {"er": TOPOLOGIES["er"]}
DRIFTING = {"burn_in": 0, "duration": 1, "initial": 0.03}
WIDE = {"er": TOPOLOGIES["er"] | {"nodes": 200}}
# What the store was made with, and what the run that crashes asks for.
CHANGES = {
    "creating": (None, {}),
    "extending": ({"topology": ONE}, {"beta": [0.5, 1], "delta": [0.25, 0.5, 1]}),
    "continuing": (
        {"topology": WIDE, "process": DRIFTING | {"max_time": 1}},
        {"topology": WIDE, "process": DRIFTING | {"max_time": 64}},
    ),
    "filling in": (
        {"record": {"trajectory": [2]}},
        {"record": {"trajectory": [1, 2], "nodes": True}},
    ),
    "rechunking": (
        {"topology": {"file": TOPOLOGIES["file"]}, "record": {"nodes": True}},
        {"topology": WIDE, "record": {"nodes": True}},
    ),
    "renaming": ({"topology": ONE}, {"topology": {"mine": TOPOLOGIES["er"]}}),
}
THOROUGH = pytest.mark.parametrize("thorough", [False, pytest.param(True, marks=pytest.mark.slow)])


@pytest.fixture
def crashing(monkeypatch):
    monkeypatch.setattr(chunking, "_CHUNK_CELLS", 64)  # small chunks are quicker to write
    monkeypatch.setattr(chunking, "_CHUNK_RECORDED", 2**12)
    monkeypatch.setattr(lease, "_is_running", lambda holder: False)


@THOROUGH
@pytest.mark.parametrize("change", CHANGES)
def test_a_crash_at_every_write(tmp_path, monkeypatch, crashing, change, thorough):
    first, config = (
        None if settings is None else small(variance=1, seeds=1, **settings)
        for settings in CHANGES[change]
    )
    start, store = tmp_path / "start.zarr", tmp_path / "s.zarr"
    before = open_plainly(fill(first, start)) if first else None
    start.mkdir(exist_ok=True)
    work = partial(fill, config, store)
    shutil.copytree(start, store)
    writes = crash_at_write(monkeypatch, math.inf, work)
    whole, expected = open_plainly(store), relative_files(store)
    for number in list_crashes(writes, thorough):
        shutil.rmtree(store)
        shutil.copytree(start, store)
        crash_at_write(monkeypatch, number, work)
        if first or "config" in (Location(store).get("zarr.json") or b"").decode():
            counts, found = sweep.status(store), open_plainly(store)  # no crash reads as damage
            assert counts["done"] >= ((before.status == 1).sum() if first else 0)
            is_old = first and found.attrs["config"] == before.attrs["config"]
            assert_sound(found, before if is_old else whole)
        work()
        assert relative_files(store) == expected


@THOROUGH
@pytest.mark.parametrize("command", ["merge", "drop"])
def test_a_crash_at_every_write_of_a_copy(tmp_path, monkeypatch, crashing, command, thorough):
    sources, store = tmp_path / "sources", tmp_path / "s.zarr"
    fill(small(), sources / "a.zarr")
    fill(small(delta=2), sources / "b.zarr")
    before = files(sources)
    work = partial(copying.merge_stores, sorted(sources.iterdir()), store)
    if command == "drop":
        work = partial(copying.drop_values, sources / "a.zarr", {"variance": 0}, store)
    writes = crash_at_write(monkeypatch, math.inf, work)
    whole = shutil.copytree(store, tmp_path / "whole.zarr")
    for number in list_crashes(writes, thorough):
        shutil.rmtree(store, ignore_errors=True)
        crash_at_write(monkeypatch, number, work)
        if number < writes - 1:  # the last write only lets go of the store
            with pytest.raises(sweep.InputError, match=r"holds no sweep|does not exist"):
                sweep.status(store)
            work()
        assert sweep.verify(store, sample=0)
        assert_same_values(store, whole)
    assert files(sources) == before


def test_a_run_takes_no_cell_from_an_unfinished_merge(tmp_path, monkeypatch, crashing, store):
    fill(small(), tmp_path / "a.zarr")
    crash_at_write(monkeypatch, 40, partial(sweep.merge, [tmp_path / "a.zarr"], store))
    assert list(store.glob("prevalence/c.*"))
    other = small(delta=[2, 3])
    assert_same_values(fill(other, store), fill(other, tmp_path / "whole.zarr"))


def test_a_polling_reader_sees_no_wrong_value(tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "_FLUSH_SECONDS", 0)
    monkeypatch.setattr(driver, "_FLUSH_SHARE", 1)
    monkeypatch.setattr("sweep.running.batching._TASK_SECONDS", 0.001)
    monkeypatch.setattr("sweep.running.batching._TASKS_PER_SECOND", 1000)
    config, store = small(seeds=6, delta=[0.25, 0.5, 1]), tmp_path / "s.zarr"
    whole = open_plainly(fill(config, tmp_path / "whole.zarr"))
    fill(small(), store)
    writing = threading.Thread(target=fill, args=(config, store))
    writing.start()
    counts = set()
    while writing.is_alive():
        found = xr.open_zarr(store, chunks=None)
        counts.add(int((found.status.load() > 0).sum()))  # status first, as the docs advise
        assert_sound(found.load(), whole)
        assert sweep.status(store)["done"]  # a writer at work is no damage
    assert len(counts) > 2


def test_a_full_disk_is_explained_and_resumes(tmp_path, monkeypatch):
    store, write = tmp_path / "s.zarr", location.write_atomically

    def full(path, data, exclusive):
        if path.parent.name == "stderr" and path.name != "zarr.json":
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data, exclusive)

    with monkeypatch.context() as patch:
        patch.setattr(location, "write_atomically", full)
        with pytest.raises(sweep.SweepError, match=r"No space left on device.*again"):
            fill(small(), store)
    assert not open_plainly(store).status.any()
    xr.testing.assert_identical(run(small(), store), run(small(), tmp_path / "whole.zarr"))


def test_a_driver_that_lost_its_hold_writes_nothing(tmp_path, monkeypatch):
    store = tmp_path / "s.zarr"
    with (
        pytest.raises(sweep.SweepError, match="lost its hold"),
        hold_store(Location(store)) as first,
    ):
        first.adopt(describe_sweep(small()))
        with pytest.raises(sweep.InputError, match="is being written by process"):
            fill(small(), store)
        positions = dict.fromkeys(first.manifest.description.dims, np.arange(1))
        first.add(positions, {"status": np.full((1,) * len(positions), 3, np.int8)})
        monkeypatch.setattr(lease, "_is_running", lambda holder: False)
        fill(small(), store)
        after = files(store)
    assert files(store) == after


def test_a_hold_from_another_machine_ends_when_it_is_not_renewed(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "EXPIRY", 1.5)
    store = tmp_path / "s.zarr"
    with monkeypatch.context() as patch:
        patch.setattr(lease, "_machine", lambda: "elsewhere")
        other = lease.Lease(Location(store))
    other.acquire()
    with pytest.raises(sweep.InputError, match="is being written by"):
        fill(small(), store)
    other._released.set()
    assert run(small(), store).status.all()
