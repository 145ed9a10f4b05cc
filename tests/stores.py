"""Small sweeps, and ways to look at their stores."""

import warnings
from pathlib import Path

import xarray as xr

import sweep
from tests.plain import REFERENCE

TOPOLOGIES = {
    "er": {"model": "er", "nodes": 40, "mean_degree": 4},
    "file": REFERENCE / "tiny10.txt",
}


def small(topology=None, methods=("simulation", "nimfa"), process=None, record=None, **grid):
    grid = {"variance": [0, 1], "delta": [0.5, 1], "seeds": 2} | grid
    return sweep.Sweep(
        grid, topology=topology or TOPOLOGIES, methods=methods, process=process, record=record
    )


def run(config, store):
    return sweep.run(config, store, progress=False).load()


def open_plainly(store):
    with warnings.catch_warnings(action="error"):
        return xr.open_zarr(store, chunks=None).load()


def files(store):
    return {path: path.read_bytes() for path in Path(store).rglob("*") if path.is_file()}


def assert_same_cells(part, whole):
    """`whole` holds every value of `part`, at the same coordinates."""
    xr.testing.assert_equal(part, whole.reindex(dict(part.indexes)))
