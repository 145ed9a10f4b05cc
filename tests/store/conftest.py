import os

import pytest

from sweep.running import compute
from sweep.store import chunking


@pytest.fixture
def store(tmp_path):
    return tmp_path / "s.zarr"


@pytest.fixture
def computed(monkeypatch):
    """The number of cells in each task computed."""
    counts, original = [], compute.compute

    def counting(task, network):
        counts.append(task.cells)
        return original(task, network)

    monkeypatch.setattr(compute, "compute", counting)
    return counts


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda file: None)


@pytest.fixture
def small_chunks(monkeypatch):
    """So that a tiny store has several."""
    monkeypatch.setattr(chunking, "_CHUNK_CELLS", 16)
    monkeypatch.setattr(chunking, "_CHUNK_RECORDED", 320)
