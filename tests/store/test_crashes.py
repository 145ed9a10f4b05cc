import errno
import itertools
import shutil
import threading

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.running import driver
from sweep.spec.sweep import describe_sweep
from sweep.store import chunking, lease, location
from sweep.store.location import Location
from sweep.store.writer import hold_store
from tests.stores import TOPOLOGIES, files, open_plainly, run, small


class Crash(BaseException):
    pass


def run_until_write(monkeypatch, number, config, store):
    """Run, with nothing reaching the store from that write on. Says whether it was reached."""
    writes = itertools.count()

    def dying(write):
        def wrapper(*arguments):
            if next(writes) >= number:
                raise Crash
            return write(*arguments)

        return wrapper

    with monkeypatch.context() as patch:
        for name in ("put", "create", "delete"):
            patch.setattr(Location, name, dying(getattr(Location, name)))
        try:
            driver.drive(
                describe_sweep(config), store, driver.Settings(driver.Cluster(), progress=False)
            )
        except Crash:
            return True
    return False


def assert_sound(found, whole):
    whole = whole.sel({dim: 1 for dim in ["beta"] if dim not in found.dims and dim in whole.dims})
    whole = whole.sel(dict(found.indexes))
    finished = found.status.isin([1, 4]).variable
    for name in ("prevalence", "stderr", "threshold", "links", "rate_mean"):
        values, expected = found[name].variable, whole[name].variable
        missing = values.isnull()
        assert ((values == expected) | missing).all()
        assert not (missing & expected.notnull() & finished).any()


@pytest.mark.parametrize("extending", [False, True])
def test_a_crash_at_every_write(tmp_path, monkeypatch, extending):
    monkeypatch.setattr(lease, "_is_running", lambda holder: False)
    monkeypatch.setattr(chunking, "_CHUNK_CELLS", 64)  # small chunks are quicker to write
    first = small({"er": TOPOLOGIES["er"]}, variance=1, seeds=1)
    config = small(
        variance=1, seeds=1, **{"beta": [0.5, 1], "delta": [0.25, 0.5, 1]} if extending else {}
    )
    start, store = tmp_path / "start.zarr", tmp_path / "s.zarr"
    kept = int((run(first, start).status > 0).sum()) if extending else 0
    start.mkdir(exist_ok=True)
    whole = run(config, shutil.copytree(start, tmp_path / "whole.zarr"))
    expected = {
        path.relative_to(tmp_path / "whole.zarr"): data
        for path, data in files(tmp_path / "whole.zarr").items()
    }
    for number in itertools.count():
        shutil.rmtree(store, ignore_errors=True)
        if not run_until_write(monkeypatch, number, config, shutil.copytree(start, store)):
            break
        if extending or (store / "prevalence").exists():
            found = open_plainly(store)
            assert (found.status > 0).sum() >= kept
            assert_sound(found, whole)
        driver.drive(
            describe_sweep(config), store, driver.Settings(driver.Cluster(), progress=False)
        )
        assert {path.relative_to(store): data for path, data in files(store).items()} == expected
    assert number > 40


def test_a_polling_reader_sees_no_wrong_value(tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "_FLUSH_SECONDS", 0)
    monkeypatch.setattr(driver, "_FLUSH_SHARE", 1)
    monkeypatch.setattr("sweep.running.batching._TASK_SECONDS", 0.001)
    monkeypatch.setattr("sweep.running.batching._TASKS_PER_SECOND", 1000)
    config, store = small(seeds=12, delta=[0.25, 0.5, 1]), tmp_path / "s.zarr"
    whole = run(config, tmp_path / "whole.zarr")
    run(small(), store)
    writing = threading.Thread(target=run, args=(config, store))
    writing.start()
    counts = set()
    while writing.is_alive():
        found = xr.open_zarr(store, chunks=None)
        counts.add(int((found.status.load() > 0).sum()))  # status first, as the docs advise
        assert_sound(found.load(), whole)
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
            run(small(), store)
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
            run(small(), store)
        positions = dict.fromkeys(first.manifest.description.dims, np.arange(1))
        first.add(positions, {"status": np.full((1,) * len(positions), 3, np.int8)})
        monkeypatch.setattr(lease, "_is_running", lambda holder: False)
        run(small(), store)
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
        run(small(), store)
    other._released.set()
    assert run(small(), store).status.all()
