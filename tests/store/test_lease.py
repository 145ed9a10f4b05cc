import json
import shutil
import time

import psutil
import pytest

import sweep
from sweep.store import lease
from sweep.store.location import Location


@pytest.fixture
def take(monkeypatch):
    monkeypatch.setattr(lease, "EXPIRY", 1.0)
    holds = []

    def take(store):
        holds.append(hold := lease.Lease(Location(store)))
        hold.acquire()
        return hold

    yield take
    for hold in holds:
        hold.release()


def test_a_copy_is_free_at_once_and_another_name_is_not(take, tmp_path, caplog):
    original = take(tmp_path / "a.zarr")
    with original._lock:
        shutil.copytree(tmp_path / "a.zarr", tmp_path / "copy.zarr")
    take(tmp_path / "copy.zarr").renew()
    assert not caplog.text
    (tmp_path / "link.zarr").symlink_to(tmp_path / "a.zarr")
    with pytest.raises(sweep.InputError, match="is being written by"):
        take(tmp_path / "link.zarr")
    original.renew()


@pytest.mark.parametrize("machine", [lease._machine(), "elsewhere"], ids=["here", "elsewhere"])
@pytest.mark.parametrize("step", [-3600, 3600])
def test_a_step_of_the_clock_does_not_end_a_hold(take, tmp_path, monkeypatch, machine, step):
    holder = take(tmp_path)
    now, created = time.time, psutil.Process.create_time
    monkeypatch.setattr(time, "time", lambda: now() + step)
    # The system gives a process's start as the time since booting, which moves with the clock.
    monkeypatch.setattr(psutil.Process, "create_time", lambda self: created(self) + step)
    monkeypatch.setattr(lease, "_machine", lambda: machine)
    with pytest.raises(sweep.InputError, match="is being written by"):
        take(tmp_path)
    holder.renew()


def test_a_dead_drivers_id_in_another_process_holds_nothing(take, tmp_path):
    claim = {"machine": lease._machine(), "pid": psutil.Process().pid, "started": 0}
    Location(tmp_path).put("status/writer-1.json", json.dumps(claim).encode())
    take(tmp_path)
    assert Location(tmp_path).names("status") == ["writer-2.json"]
