"""The report's figures as plain data, which figures.js draws in the reader's browser."""

import base64
import logging
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.bands import pick_statistic, statistic
from sweep.analysis.charts import (
    MOST_NODES,
    Chart,
    describe_setting,
    find_longest_axis,
    make_charts,
    read_options,
    select_for_figure,
)
from sweep.analysis.labels import SIMULATORS, name_value, title_axis
from sweep.axes.table import AXES
from sweep.errors import InputError
from sweep.spec.selection import label

# In one figure. Each takes about 20 bytes of the page.
MOST_POINTS = 100_000

log = logging.getLogger("sweep")


def list_figures(data: xr.Dataset, configured: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The options of each figure. Those of a config may show only a part, so the whole follows."""
    scale = {"logx": _is_spaced_by_factors(data[find_longest_axis(data)].values)}
    if configured:
        yield from configured
        yield {"title": "The whole sweep", **scale}
        return
    methods = data["method"].values.tolist()
    compares = "simulation" in methods and len(methods) > 1
    yield {"title": "Prevalence", **scale}
    if compares:
        yield {"title": "Error against simulation", "y": "zeta", "logy": True, **scale}
    if "simulation" in methods:
        yield {"title": "Survival", "y": "survival", **scale}
    if "trajectory" in data:
        yield {"title": "Trajectories", "kind": "trajectory"}
    if "node_prevalence" in data and compares:
        yield {"title": "Node by node", "kind": "nodes"}


def _is_spaced_by_factors(values: Any) -> bool:
    """Whether they would lie more evenly on a logarithmic axis."""
    values = np.sort(values[np.isfinite(values)])
    if len(values) < 4 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    steps, factors = np.diff(values), np.diff(np.log(values))
    return bool(factors.std() / factors.mean() < steps.std() / steps.mean())


def encode_figure(data: xr.Dataset, stats: xr.Dataset, table: Mapping[str, Any]) -> dict[str, Any]:
    """`stats` is the summary of all of `data`. It spares most figures a reading of the store."""

    def find(part: xr.Dataset, y: str) -> xr.Dataset:
        is_whole = not options.sel and part.sizes == data.sizes
        return pick_statistic(stats, y) if is_whole else statistic(part, y)

    title = table.get("title") or "Figure"
    try:
        options = read_options(table)
        chosen = select_for_figure(data, options)
        kept = _thin_grid(chosen, options.kind)
        charts = make_charts(kept, options, find)
    except InputError as error:  # one figure must not cost the page
        log.warning("the report lacks `%s`: %s", title, error)
        return {"title": title, "problem": str(error), "charts": []}
    return {
        "title": title,
        "setting": describe_setting(kept, options),
        "thinned": [dim for dim, size in kept.sizes.items() if size < chosen.sizes[dim]],
        "charts": [_encode_chart(chart) for chart in charts],
    }


def _thin_grid(data: xr.Dataset, kind: str) -> xr.Dataset:
    """Every other value of the longest axis is left out, until the figure fits in a page."""
    if kind == "network":
        return data
    sizes = {dim: data.sizes[dim] for dim in AXES if dim in data.dims and dim != "seed"}
    extra = {"trajectory": "time", "nodes": "node"}.get(kind, "")
    if extra in data.dims:
        sizes[extra] = min(data.sizes[extra], MOST_NODES) if kind == "nodes" else data.sizes[extra]
    thinned, weights = {}, {extra: 1 / 40}
    while math.prod(sizes.values()) > MOST_POINTS:
        # Nodes and times are many by nature, so they count as a short axis.
        dim = max(sorted(sizes.keys() - {"method"}), key=lambda d: sizes[d] * weights.get(d, 1))
        sizes[dim] = -(-sizes[dim] // 2)
        thinned[dim] = np.linspace(0, data.sizes[dim] - 1, sizes[dim]).round().astype(int)
    return data.isel(thinned)


def _encode_chart(chart: Chart) -> dict[str, Any]:
    table = chart.table.compute()
    has_axis_as_x = chart.along in AXES and chart.x_title == title_axis(chart.along)
    return {
        "kind": chart.kind,
        "along": chart.along,
        "hue": chart.hue,
        "xTitle": chart.x_title,
        "yTitle": chart.y_title,
        "logx": chart.logx,
        "logy": chart.logy,
        "diagonal": chart.diagonal,
        "top": chart.top,
        "axes": [_encode_axis(table[dim]) for dim in table["y"].dims],
        # Without `x` the script takes the axis's own values, and lets the reader choose another.
        "arrays": {
            name: {"dims": array.dims, "values": _encode_numbers(array.values)}
            for name, array in table.data_vars.items()
            if not (name == "x" and has_axis_as_x)
        },
    }


def _encode_axis(coord: xr.DataArray) -> dict[str, Any]:
    dim, values = str(coord.name), coord.values.tolist()
    axis = {"name": dim, "title": title_axis(dim), "size": len(values), "isGrid": dim in AXES}
    if dim in AXES:
        axis["labels"] = [label(value) for value in values]
        axis["names"] = [name_value(dim, value) for value in values]
        axis["numbers"] = _encode_numbers(coord.values) if coord.dtype.kind == "f" else None
    if dim == "method":
        axis["simulated"] = [value in SIMULATORS for value in values]
    return axis


def _encode_numbers(values: Any) -> str:
    """Single precision is enough for a picture, and JSON has no NaN."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()
