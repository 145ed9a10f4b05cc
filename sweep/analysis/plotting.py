"""Figures of a sweep. Simulation is drawn as points, and theory as lines."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sweep.analysis.bands import mean_trajectory, statistic
from sweep.analysis.datasets import Source, open_source, pick_method, require_variable, restore_axes
from sweep.analysis.panels import Sheet, axis_title, colours, named, place_values, symbol
from sweep.analysis.selection import label, select, split_off_methods
from sweep.axes.table import AXES, Stage
from sweep.errors import InputError, unknown
from sweep.methods.table import METHODS
from sweep.section import parse_table
from sweep.spec.figures import FigureOptions
from sweep.store.reading import read_description

_RANDOM = {name for table in METHODS.values() for name, method in table.items() if method.random}
_DASHES = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3))]
_MOST_POINTS = 5000


def plot(ds: Source, **options: Any) -> Figure:
    """A matplotlib figure of a store or its dataset.

    `kind` is "curves", "heatmap", "trajectory", "nodes" or "network". `x` is an axis, "tau" or
    "prevalence"; `y` is "prevalence", "zeta", "survival" or "surviving_prevalence"; `hue` is the
    axis told by colour, or a heat map's vertical one. `sel` maps axes to the values to keep. There
    are also `title`, `logx` and `logy`. Every other axis with several values makes panels.
    """
    return draw(restore_axes(open_source(ds)), options, [Sheet(narrow=False)])[0]


def draw(data: xr.Dataset, options: Mapping[str, Any], sheets: list[Sheet]) -> list[Figure]:
    """The same figure on each sheet, from one reading of the data."""
    chosen = parse_table(
        FigureOptions, {k: v for k, v in options.items() if v is not None}, "the figure"
    )
    data = _selected(data, chosen)
    for name in filter(None, (chosen.x, chosen.hue)):
        if name != "prevalence" and name not in data.coords:
            raise InputError(unknown("axis", name, data.coords))
    _KINDS[chosen.kind](sheets, data, chosen)
    for axes in (axes for sheet in sheets for axes in sheet.figure.axes):
        if axes.get_label() != "<colorbar>":
            _set_scales(axes, chosen)
    fixed = [dim for dim in (*_numeric_axes(data), "topology") if data.sizes.get(dim) == 1]
    shown = [dim for dim in fixed if data[dim].item() and chosen.kind != "network"]
    setting = ", ".join(
        data[d].item() if d == "topology" else f"{symbol(d)} = {label(data[d].item())}"
        for d in shown
    )
    title = f"{chosen.title} ({setting})" if chosen.title and setting else chosen.title or setting
    return [sheet.finished(title) for sheet in sheets]


def _selected(data: xr.Dataset, options: FigureOptions) -> xr.Dataset:
    """A figure that compares with the simulation keeps it, whichever methods are chosen."""
    methods, others = split_off_methods(options.sel)
    data = select(data, others)
    kept = set(select(data, methods)["method"].values.tolist())
    if options.y == "zeta" or options.x == "prevalence" or options.kind == "nodes":
        kept.add("simulation")
    return data.isel(method=[k for k, name in enumerate(data["method"].values) if name in kept])


def _set_scales(axes: Any, options: FigureOptions) -> None:
    for axis, is_logarithmic in ((axes.xaxis, options.logx), (axes.yaxis, options.logy)):
        if is_logarithmic:
            ticks, labels = axis.get_ticklocs(), [text.get_text() for text in axis.get_ticklabels()]
            axes.set(**{f"{axis.axis_name}scale": "log"})
            if "∞" in labels:  # a new scale forgets the ticks
                axis.set_ticks(ticks, labels)


def _numeric_axes(data: xr.Dataset) -> list[str]:
    """δ first, then β, then the others."""
    dims = dict.fromkeys(["delta", "beta", *AXES])
    return [dim for dim in dims if dim in data.dims and AXES[dim].reader.type is float]


def longest_axis(data: xr.Dataset, besides: Any = None) -> str:
    return max(
        (dim for dim in _numeric_axes(data) if dim != besides),
        key=lambda dim: data.sizes[dim],
        default="delta",
    )


def _along(data: xr.Dataset, x: str) -> str:
    return {"tau": "delta", "prevalence": longest_axis(data)}.get(x, x)


def _hue(data: xr.Dataset, options: FigureOptions, along: str) -> str:
    if options.hue == along:
        raise InputError(f"`{along}` cannot be both x and hue; change one")
    dynamics = [name for name, axis in AXES.items() if axis.stage is Stage.DYNAMICS]
    dims = ["variance", "alpha", "distribution", *dynamics]
    several = (dim for dim in dims if data.sizes.get(dim) in range(2, 8))
    return options.hue or next((dim for dim in several if dim != along), "method")


def _band(axes: Any, places: Any, curve: xr.Dataset, colour: Any, logarithmic: bool) -> None:
    """A logarithmic axis has no 0, so an interval that reaches it is a line to the panel's foot."""
    low, high = curve["low"].values, curve["high"].values
    bottomless = (low <= 0) & (high > 0) & logarithmic
    axes.fill_between(places, low, high, ~bottomless, color=colour, alpha=0.15, linewidth=0)
    if bottomless.any():
        ends = [[(x, 0), (x, y)] for x, y in zip(axes.convert_xunits(places), high, strict=True)]
        lines = LineCollection(list(itertools.compress(ends, bottomless)), colors=[colour])
        lines.set(alpha=0.3, linewidth=0.7)
        axes.add_collection(lines, autolim=False)


def _mark_unsettled(axes: Any, xs: Any, ys: Any, unsettled: Any) -> None:
    if unsettled.any():
        axes.scatter(
            np.asarray(xs)[unsettled], ys[unsettled], 60, facecolors="none", edgecolors="0.2",
            linewidths=0.7, zorder=3, label="unsettled (`sweep status` says why)",
        )  # fmt: skip


def _series(
    sheet: Sheet, table: xr.Dataset, x: str, along: str, hue: str, y_title: str, logy: bool
) -> None:
    for axes, part in sheet.panels(table, [along, hue, "method"]):
        palette, dashes = colours(part.sizes[hue]), itertools.cycle(_DASHES)
        for m, method in enumerate(part["method"].values.tolist()):
            style: dict[str, Any] = (
                {"linestyle": next(dashes)}
                if method not in _RANDOM
                else {
                    "linestyle": "",
                    "marker": "o" if method == "simulation" else "s",
                    "markersize": 3.5,
                }
            )
            if part.sizes[along] == 1:
                style.setdefault("marker", "x")
            if hue != "method":
                axes.plot([], [], color="0.3", label=method, **style)
            for h in [m] if hue == "method" else range(part.sizes[hue]):
                curve = part.isel({"method": m, hue: h})
                along_x = curve["simulated" if x == "prevalence" else x].values
                places = place_values(axes.xaxis, along_x)
                axes.plot(
                    places,
                    curve["y"],
                    color=palette[h],
                    label=method if hue == "method" else None,
                    **style,
                )
                _band(axes, places, curve, palette[h], logy)
                if "unsettled" in curve:
                    _mark_unsettled(axes, places, curve["y"].values, curve["unsettled"].values)
        for value, colour in (
            zip(part[hue].values.tolist(), palette, strict=True) if hue != "method" else ()
        ):
            axes.plot([], [], color=colour, linewidth=6, label=named(hue, value))
        axes.set(xlabel=("simulated " if x == "prevalence" else "") + axis_title(x), ylabel=y_title)


def _curves(sheets: list[Sheet], data: xr.Dataset, options: FigureOptions) -> None:
    x = options.x or longest_axis(data, options.hue)
    if (along := _along(data, x)) == "method":
        raise InputError("`solver` cannot be x; solvers are told apart by their lines")
    if x == "prevalence":
        pick_method(data, "simulation")
    table, hue = statistic(data, options.y), _hue(data, options, along)
    for sheet in sheets:
        _series(sheet, table, x, along, hue, axis_title(options.y), options.logy)


def _trajectory(sheets: list[Sheet], data: xr.Dataset, options: FigureOptions) -> None:
    table = mean_trajectory(data)
    hue = options.hue or ("delta" if data.sizes["delta"] > 1 else _hue(data, options, "time"))
    for sheet in sheets:
        _series(sheet, table, "time", "time", hue, "infected fraction", options.logy)


def _heatmap(sheets: list[Sheet], data: xr.Dataset, options: FigureOptions) -> None:
    x = options.x or longest_axis(data, options.hue)
    along = _along(data, x)
    up = options.hue or longest_axis(data, along)
    if (
        x not in (*_numeric_axes(data), "tau")
        or up not in _numeric_axes(data)
        or up == along
        or min(data.sizes[up], data.sizes[along]) < 2
    ):
        raise InputError(
            "a heat map needs two numeric axes with several values; give them as x and hue"
        )
    table = statistic(data, options.y)[["y", "unsettled"]]
    top = float(table["y"].fillna(0).quantile(0.95 if options.y == "zeta" else 1)) or 1
    for sheet in sheets:
        for axes, part in sheet.panels(table, [along, up]):
            xs, ys, values, unsettled = (
                np.asarray(array.transpose(up, along))
                for array in xr.broadcast(part[x], part[up], part["y"], part["unsettled"])
            )
            xs, ys = place_values(axes.xaxis, xs), place_values(axes.yaxis, ys)
            mesh = axes.pcolormesh(xs, ys, values, shading="nearest", vmin=0, vmax=top)
            _mark_unsettled(axes, xs, ys, unsettled)
            axes.set(xlabel=axis_title(x), ylabel=axis_title(up))
            axes.grid(False)
        sheet.figure.colorbar(
            mesh,
            ax=sheet.figure.axes,
            label=axis_title(options.y),
            extend="max" if options.y == "zeta" else "neither",
        )


def _nodes(sheets: list[Sheet], data: xr.Dataset, options: FigureOptions) -> None:
    """At the first seed, since each seed may have another network."""
    require_variable(data, "node_prevalence", "nodes = true under [record]")
    step = -(-data.sizes["node"] // _MOST_POINTS)
    table = data[["node_prevalence"]].isel(seed=0, node=slice(None, None, step))
    for axes, part in (p for sheet in sheets for p in sheet.panels(table, ["method", "node"])):
        simulated = pick_method(part := part.compute(), "simulation")["node_prevalence"]
        others = [name for name in part["method"].values.tolist() if name != "simulation"]
        for name, colour in zip(others, colours(len(others)), strict=True):
            axes.plot(
                simulated,
                pick_method(part, name)["node_prevalence"],
                ".",
                color=colour,
                alpha=0.6,
                markersize=4,
                label=name,
            )
        axes.axline((0, 0), (1, 1), color="0.5", linewidth=0.8)
        axes.set(xlabel="simulated infection probability", ylabel="predicted infection probability")


def _network(sheets: list[Sheet], data: xr.Dataset, options: FigureOptions) -> None:
    if "store" not in data.encoding:
        raise InputError("a network's figure needs the store; give its path, or sweep.open of it")
    topologies = read_description(data.encoding["store"]).topologies
    degrees, weights = zip(*(sheet.axes(2) for sheet in sheets), strict=True)
    labels = data["topology"].values.tolist()
    for name, colour in zip(labels, colours(len(labels)), strict=True):
        network = topologies[name].drawn(int(data["seed"][0]))
        rates = (
            np.ones(network.links)
            if network.weights is None
            else network.weights / network.weights.mean()
        )
        for panels, values in ((degrees, network.degrees), (weights, rates)):
            found, counts = np.unique(values, return_counts=True)
            tail = counts[::-1].cumsum()[::-1] / max(len(values), 1)
            points = found[found > 0], tail[found > 0]
            for axes in panels:
                axes.loglog(*points, ".", color=colour, label=named("topology", name))
    for axes in degrees:
        axes.set(xlabel="degree d", ylabel="share of nodes with degree ≥ d")
    for axes in weights:
        axes.set(xlabel="weight w, at mean 1", ylabel="share of links with weight ≥ w")


_KINDS = {
    "curves": _curves,
    "heatmap": _heatmap,
    "trajectory": _trajectory,
    "nodes": _nodes,
    "network": _network,
}
