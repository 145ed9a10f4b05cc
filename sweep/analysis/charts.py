"""What a figure shows, apart from how it is drawn: matplotlib and the report both draw from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from sweep.analysis.bands import mean_trajectory, statistic
from sweep.analysis.datasets import pick_method, require_variable
from sweep.analysis.labels import name_value, title_axis
from sweep.axes.table import AXES, Stage
from sweep.errors import InputError, unknown
from sweep.section import parse_table
from sweep.spec.figures import FigureOptions
from sweep.spec.selection import select, split_off_methods
from sweep.store.reading import read_description

MOST_NODES = 5000
_MOST_COLOURS = 7

Statistic = Callable[[xr.Dataset, str], xr.Dataset]


@dataclass(frozen=True)
class Chart:
    """Each dimension of `table` that the chart does not show makes panels."""

    kind: Literal["curves", "dots", "heatmap"]
    # `x` and `y`; and where they apply, the interval from `low` to `high`, and `unsettled`.
    table: xr.Dataset
    along: str  # the dimension along which `x` changes
    hue: str  # the dimension told by colour, or a heat map's vertical one
    x_title: str
    y_title: str  # of a heat map, the title of its colours
    logx: bool = False
    logy: bool = False
    diagonal: bool = False
    top: float = 1.0  # the value of a heat map's brightest colour

    @property
    def shown(self) -> list[str]:
        return [self.along, self.hue, *["method"] * (self.kind == "curves")]


def read_options(options: Mapping[str, Any]) -> FigureOptions:
    given = {key: value for key, value in options.items() if value is not None}
    return parse_table(FigureOptions, given, "the figure")


def select_for_figure(data: xr.Dataset, options: FigureOptions) -> xr.Dataset:
    """A figure that compares with the simulation keeps it, whichever methods are chosen."""
    methods, others = split_off_methods(options.sel)
    data = select(data, others)
    for name in filter(None, (options.x, options.hue)):
        if name != "prevalence" and name not in data.coords:
            raise InputError(unknown("axis", name, data.coords))
    kept = set(select(data, methods)["method"].values.tolist())
    if options.y == "zeta" or options.x == "prevalence" or options.kind == "nodes":
        kept.add("simulation")
    return data.isel(method=[k for k, name in enumerate(data["method"].values) if name in kept])


def make_charts(
    data: xr.Dataset, options: FigureOptions, find: Statistic = statistic
) -> list[Chart]:
    """The charts of one figure. `data` is in the standard form, and already selected."""
    if options.kind == "network":
        return _chart_networks(data)
    if options.kind == "nodes":
        chart = _chart_nodes(data)
    elif options.kind == "trajectory":
        chart = _chart_trajectories(data, options)
    else:
        chart = (_chart_curves if options.kind == "curves" else _chart_heat)(data, options, find)
    return [replace(chart, logx=options.logx, logy=options.logy)]


def describe_setting(data: xr.Dataset, options: FigureOptions) -> str:
    """The axes that have one value in this figure, unless that goes without saying."""
    if options.kind == "network":
        return ""
    fixed = [dim for dim in (*list_numeric_axes(data), *AXES) if data.sizes.get(dim) == 1]
    return ", ".join(
        name_value(dim, data[dim].item())
        for dim in dict.fromkeys(fixed)
        if dim not in ("method", "seed") and data[dim].item() not in ("", AXES[dim].default)
    )


def list_numeric_axes(data: xr.Dataset) -> list[str]:
    """δ first, then β, then the others."""
    dims = dict.fromkeys(["delta", "beta", *AXES])
    return [dim for dim in dims if dim in data.dims and AXES[dim].reader.type is float]


def find_longest_axis(data: xr.Dataset, besides: str | None = None) -> str:
    return max(
        (dim for dim in list_numeric_axes(data) if dim != besides),
        key=lambda dim: data.sizes[dim],
        default="delta",
    )


def _choose_x(data: xr.Dataset, options: FigureOptions) -> tuple[str, str]:
    """What lies on the horizontal axis, and the dimension along which that changes."""
    x = options.x or find_longest_axis(data, options.hue)
    return x, {"tau": "delta", "prevalence": find_longest_axis(data)}.get(x, x)


def _choose_hue(data: xr.Dataset, options: FigureOptions, along: str) -> str:
    if options.hue == along:
        raise InputError(f"`{along}` cannot be both x and hue; change one")
    dynamics = [name for name, axis in AXES.items() if axis.stage is Stage.DYNAMICS]
    dims = ["variance", "alpha", "distribution", *dynamics]
    several = (dim for dim in dims if 2 <= data.sizes.get(dim, 1) <= _MOST_COLOURS)
    return options.hue or next((dim for dim in several if dim != along), "method")


def _with_x(table: xr.Dataset, name: str) -> xr.Dataset:
    table = table.assign(x=table[name].variable.to_base_variable())
    return table.drop_vars("simulated", errors="ignore")


def _chart_curves(data: xr.Dataset, options: FigureOptions, find: Statistic) -> Chart:
    x, along = _choose_x(data, options)
    if along == "method":
        raise InputError("`solver` cannot be x; solvers are told apart by their lines")
    x_title = title_axis(x)
    if x == "prevalence":
        pick_method(data, "simulation")
        x, x_title = "simulated", f"simulated {x_title}"
    table, hue = _with_x(find(data, options.y), x), _choose_hue(data, options, along)
    return Chart("curves", table, along, hue, x_title, title_axis(options.y))


def _chart_trajectories(data: xr.Dataset, options: FigureOptions) -> Chart:
    table = _with_x(mean_trajectory(data), "time")
    hue = options.hue or (
        "delta" if data.sizes["delta"] > 1 else _choose_hue(data, options, "time")
    )
    return Chart("curves", table, "time", hue, "time", "infected fraction")


def _chart_heat(data: xr.Dataset, options: FigureOptions, find: Statistic) -> Chart:
    x, along = _choose_x(data, options)
    up, numeric = options.hue or find_longest_axis(data, along), list_numeric_axes(data)
    if (
        x not in (*numeric, "tau")
        or up not in numeric
        or up == along
        or min(data.sizes[up], data.sizes[along]) < 2
    ):
        raise InputError(
            "a heat map needs two numeric axes with several values; give them as x and hue"
        )
    table = _with_x(find(data, options.y)[["y", "unsettled"]], x)
    # ζ grows without bound near the threshold, and would leave all else one colour.
    top = float(table["y"].fillna(0).quantile(0.95 if options.y == "zeta" else 1)) or 1
    return Chart("heatmap", table, along, up, title_axis(x), title_axis(options.y), top=top)


def _chart_nodes(data: xr.Dataset) -> Chart:
    """At the first seed, since each seed may have another network."""
    require_variable(data, "node_prevalence", "nodes = true under [record]")
    step = -(-data.sizes["node"] // MOST_NODES)
    nodes = data[["node_prevalence"]].isel(seed=0, node=slice(None, None, step))
    simulated = pick_method(nodes, "simulation")["node_prevalence"]
    others = [k for k, name in enumerate(data["method"].values.tolist()) if name != "simulation"]
    if not others:
        raise InputError("this figure needs a solver besides `simulation`; add one to the sweep")
    table = xr.Dataset({"x": simulated, "y": nodes["node_prevalence"].isel(method=others)})
    titles = "simulated infection probability", "predicted infection probability"
    return Chart("dots", table, "node", "method", *titles, diagonal=True)


def _chart_networks(data: xr.Dataset) -> list[Chart]:
    if "store" not in data.encoding:
        raise InputError("a network's figure needs the store; give its path, or sweep.open of it")
    topologies = read_description(data.encoding["store"]).topologies
    labels = data["topology"].values.tolist()
    degrees, weights = [], []
    for label in labels:
        network = topologies[label].drawn(int(data["seed"][0]))
        found = np.ones(network.links) if network.weights is None else network.weights
        degrees.append(_find_tail(network.degrees))
        weights.append(_find_tail(found / found.mean() if network.links else found))
    return [
        Chart("dots", _stack_tails(tails, labels), "rank", "topology", x, y, True, True)
        for tails, x, y in (
            (degrees, "degree d", "share of nodes with degree ≥ d"),
            (weights, "weight w, at mean 1", "share of links with weight ≥ w"),
        )
    ]


def _find_tail(values: Any) -> xr.Dataset:
    """The share of the values at or above each, thinned evenly on a logarithmic axis."""
    found, counts = np.unique(values, return_counts=True)
    tail = counts[::-1].cumsum()[::-1] / max(len(values), 1)
    kept = np.flatnonzero(found > 0)
    if len(kept) > MOST_NODES:
        kept = kept[-np.unique(np.geomspace(1, len(kept), MOST_NODES).round().astype(int))]
    points = {"x": ("rank", found[kept] * 1.0), "y": ("rank", tail[kept])}
    return xr.Dataset(points, {"rank": np.arange(len(kept))})


def _stack_tails(tails: list[xr.Dataset], labels: list[str]) -> xr.Dataset:
    return xr.concat(tails, "topology", join="outer").assign_coords(topology=labels)
