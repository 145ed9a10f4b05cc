"""Sums over the nodes of each degree, a chunk at a time."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

_CHUNK_SIZE = "8 MB"  # for values that are in memory


def sum_by_degree(values: xr.DataArray, degrees: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The total of the values over nodes and seeds, and their count. Lazy where the values are."""
    import dask.array

    if "node" not in values.dims:
        values, degrees = values.expand_dims("node"), degrees.expand_dims("node")
    values = values.transpose(..., "seed", "node")
    blocks = (values if values.chunks else values.chunk(_CHUNK_SIZE)).data
    lengths = dict(zip(values.dims, blocks.chunks, strict=True))
    aligned = degrees.variable.chunk({dim: lengths[dim] for dim in degrees.dims})
    found = np.unique(_list_distinct(aligned.data))
    occurring = np.asarray(found[np.isfinite(found)], int)
    spread = aligned.set_dims(values.dims).data
    sums = dask.array.map_blocks(
        _sum_block, blocks, spread, occurring, meta=np.empty((0,) * (blocks.ndim + 2)),
        new_axis=[blocks.ndim, blocks.ndim + 1],
        chunks=(*blocks.chunks[:-2], *((1,) * n for n in blocks.numblocks[-2:]), len(occurring), 2),
    ).sum(axis=(-4, -3))  # fmt: skip
    sums = sums.compute() if values.chunks is None else sums
    coords = {name: c for name, c in values.coords.items() if not {"seed", "node"} & {*c.dims}}
    dims, coords = (*values.dims[:-2], "degree"), coords | {"degree": occurring}
    total, count = sums[..., 0], sums[..., 1].astype(int)
    return xr.DataArray(total, coords, dims), xr.DataArray(count, coords, dims)


def _list_distinct(array: Any) -> NDArray[Any]:
    from dask.base import compute
    from dask.delayed import delayed

    return np.concatenate(compute(*map(delayed(np.unique), array.to_delayed().ravel())))


def _sum_block(values: NDArray[Any], degrees: NDArray[Any], occurring: NDArray[Any]) -> Any:
    """From (..., seeds, nodes) to (..., 1, 1, degrees, 2): the totals, and the counts."""
    points = values.shape[:-2]
    given = ~np.isnan(values) & ~np.isnan(degrees)
    firsts = len(occurring) * np.arange(math.prod(points)).reshape(*points, 1, 1)
    bins = np.broadcast_to(firsts + np.searchsorted(occurring, degrees), values.shape)[given]
    size = math.prod(points) * len(occurring)
    sums = np.stack([np.bincount(bins, terms, size) for terms in (values[given], None)], axis=-1)
    return sums.reshape(*points, 1, 1, len(occurring), 2).astype(float)
