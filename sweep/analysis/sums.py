"""The sums over seeds from which every statistic follows. Each chunk is read once."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.store.status import Status

# `y` is a solver's prevalence and `s` the simulation's. The `paired` sums cover the seeds that both
# have, and the `alive` sums those of them in which the simulation survived.
_SUMS = (
    "count", "survivors", "unsettled", "y", "yy",
    "paired", "paired_y", "paired_yy",
    "alive", "alive_s", "alive_ss", "alive_y", "alive_yy", "alive_ys",
)  # fmt: skip


def sum_over_seeds(data: xr.Dataset) -> xr.Dataset:
    """Lazy where the data is. It must have the dimensions `method` and `seed`."""
    values, status = xr.broadcast(data["prevalence"], data["status"])
    dims = values.dims
    values, status = (array.transpose("method", ..., "seed") for array in (values, status))
    methods = data["method"].values.tolist()
    simulation = methods.index("simulation") if "simulation" in methods else None
    if values.chunks is None:
        sums = _sum_block(values.values, status.values, simulation)
    else:
        import dask.array

        blocks = values.data.rechunk({0: -1})
        sums = dask.array.map_blocks(
            _sum_block, blocks, dask.array.asarray(status.data).rechunk(blocks.chunks), simulation,
            new_axis=blocks.ndim, meta=np.empty((0,) * (blocks.ndim + 1)),
            chunks=(*blocks.chunks[:-1], (1,) * blocks.numblocks[-1], (len(_SUMS),)),
        )  # fmt: skip
    coords = {k: c.variable.compute() for k, c in values.coords.items() if "seed" not in c.dims}
    found = xr.DataArray(sums.sum(axis=-2), coords, (*values.dims[:-1], "sum"))
    found = found.transpose(*(dim for dim in dims if dim != "seed"), "sum")
    return found.assign_coords(sum=list(_SUMS)).to_dataset("sum")


def _sum_block(values: NDArray[Any], status: NDArray[Any], simulation: int | None) -> NDArray[Any]:
    """From (methods, ..., seeds) to (methods, ..., 1, sums)."""
    given = ~np.isnan(values)
    y = np.where(given, values, 0)
    paired = given & given[simulation] if simulation is not None else np.zeros_like(given)
    s = paired * y[simulation or 0]
    alive = s > 0
    terms = (
        given, y > 0, given & (status == Status.UNSETTLED), y, y * y,
        paired, paired * y, paired * y * y,
        alive, s, s * s, alive * y, alive * y * y, y * s,
    )  # fmt: skip
    return np.stack([term.sum(axis=-1, keepdims=True) for term in terms], axis=-1)
