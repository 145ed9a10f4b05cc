"""Small sweeps, and ways to look at their stores."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import sweep
from sweep.running import driver
from sweep.spec.sweep import describe_sweep
from sweep.store.documents import require_manifest
from sweep.store.location import Location
from tests.plain import REFERENCE

TOPOLOGIES = {
    "er": {"model": "er", "nodes": 40, "mean_degree": 4},
    "file": REFERENCE / "tiny10.txt",
}


def small(
    topology=None, methods=("simulation", "nimfa"), process=None, record=None, more=None, **grid
):
    grid = {"variance": [0, 1], "delta": [0.5, 1], "seeds": 2} | grid
    return sweep.Sweep(
        grid,
        topology=topology or TOPOLOGIES,
        methods=methods,
        process=process,
        record=record,
        **more or {},
    )


def run(config, store):
    return sweep.run(config, store, progress=False).load()


def fill(config, store):
    """As `run`, without the opening, which takes longer than a tiny sweep does."""
    driver.drive(config and describe_sweep(config), store, driver.Settings(driver.Cluster(), False))
    return store


def read_values(store):
    """The variables as NumPy arrays, with the axes in their stored order. Quicker than xarray."""
    location, found = Location(store), {}
    for name, array in require_manifest(location).arrays.items():
        found[name] = array.full(array.shape)
        for index in array.indices():
            found[name][array.region(index)] = array.read_or_blank(location, index)
    return found


def assert_same_values(store, other):
    """But for a solver's rounding."""
    found, expected = read_values(store), read_values(other)
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        if values.dtype.kind == "f":
            np.testing.assert_allclose(found[name], values, 0, 2e-9, err_msg=name, strict=True)
        else:
            np.testing.assert_array_equal(found[name], values, name)


def open_plainly(store):
    with warnings.catch_warnings(action="error"):
        return xr.open_zarr(store, chunks=None).load()


def files(store):
    return {path: path.read_bytes() for path in Path(store).rglob("*") if path.is_file()}


def assert_same_cells(part, whole):
    """`whole` holds every value of `part`, at the same coordinates."""
    xr.testing.assert_equal(part, whole.reindex(dict(part.indexes)))


RELEASE = Path(__file__).with_name("released") / "8e1c8b6"


def unpack_released(kind, folder):
    shutil.unpack_archive(RELEASE / f"{kind}.tar.gz", folder, filter="data")
    return folder / f"{kind}.zarr"


def assert_kept(old, new):
    """Whatever value `old` has, `new` has too, but for rounding where later cells share it."""
    new = new.reindex(dict(old.indexes))
    for name, before in old.data_vars.items():
        before, after = before.values, new[name].values
        given = (
            ~np.isnan(before) if before.dtype.kind == "f" else before.astype(object).astype(bool)
        )
        if name in ("threshold", "rate_mean", "rate_variance"):
            np.testing.assert_allclose(after[given], before[given], rtol=1e-9)
        else:
            np.testing.assert_array_equal(after[given].tolist(), before[given].tolist(), name)


def damage(path, how):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data if how == "flip" else data[: len(data) // 3])
    if how == "delete":
        path.unlink()
