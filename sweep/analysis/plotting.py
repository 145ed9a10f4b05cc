"""Figures of a sweep, in matplotlib. Simulation is drawn as points, and theory as lines."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.analysis.charts import (
    Chart,
    describe_setting,
    make_charts,
    read_options,
    select_for_figure,
)
from sweep.analysis.datasets import Source, open_source, restore_axes
from sweep.analysis.labels import SIMULATORS, title_axis
from sweep.analysis.panels import Sheet, colours, named, place_values

_DASHES = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3))]
_MATHEMATICS = {"y*∞": r"$y^*_\infty$", "y∞": r"$y_\infty$", "p*": "$p^*$"}


def plot(
    ds: Source,
    *,
    kind: str = "curves",
    x: str | None = None,
    y: str = "prevalence",
    hue: str | None = None,
    sel: Mapping[str, Any] | None = None,
    title: str = "",
    logx: bool = False,
    logy: bool = False,
    **spellings: Any,
) -> Figure:
    """Draw one figure of a sweep.

    Each axis that has several values, and that the figure does not show, makes panels.

    Parameters
    ----------
    ds
        A store's path or URL, or a dataset from `open`, `run`, `simulate` or `solve`.
    kind
        "curves", "heatmap", "trajectory", "nodes" or "network".
    x
        An axis, "tau" or "prevalence". The default is the numeric axis with the most values.
    y
        "prevalence", "zeta", "survival" or "surviving_prevalence".
    hue
        The axis that colours tell apart. In a heat map it is the vertical axis.
    sel
        The values to keep, by axis, such as `{"variance": [0, 4], "solver": "nimfa"}`.
    title
        The figure's title.
    logx, logy
        Whether the horizontal and the vertical axis are logarithmic.
    **spellings
        Other spellings of these options, such as `log_x`. Anything else is refused.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it as a picture, and `savefig` writes it to a file.

    Examples
    --------
    >>> import sweep
    >>> theory = sweep.solve({"model": "star", "nodes": 50}, delta=[1, 2, 4, 6])
    >>> figure = sweep.plot(theory, x="tau", title="A star")
    >>> figure.axes[0].get_xlabel()
    'effective infection rate τ'
    """
    named_options = {
        "kind": kind, "x": x, "y": y, "hue": hue, "sel": sel, "title": title, "logx": logx,
        "logy": logy,
    }  # fmt: skip
    defaults = plot.__kwdefaults__ or {}
    given = {key: value for key, value in named_options.items() if value != defaults[key]}
    options = read_options(given | spellings)
    data, sheet = select_for_figure(restore_axes(open_source(ds)), options), Sheet()
    charts = make_charts(data, options)
    if len(charts) > 1:
        for axes, chart in zip(sheet.axes(len(charts)), charts, strict=True):
            _draw_panel(sheet, axes, chart, chart.table)
    else:
        for axes, part in sheet.panels(charts[0].table, charts[0].shown):
            _draw_panel(sheet, axes, charts[0], part)
    if charts[0].kind == "heatmap":
        sheet.figure.colorbar(
            axes.collections[0], ax=sheet.figure.axes, label=_typeset(charts[0].y_title),
            extend="max" if options.y == "zeta" else "neither",
        )  # fmt: skip
    title, setting = options.title, describe_setting(data, options)
    return sheet.finished(f"{title} ({setting})" if title and setting else title or setting)


def _typeset(title: str) -> str:
    for plain, mathematics in _MATHEMATICS.items():
        title = title.replace(plain, mathematics)
    return title


def _draw_panel(sheet: Sheet, axes: Any, chart: Chart, part: xr.Dataset) -> None:
    if chart.kind == "heatmap":
        _draw_heat(axes, chart, part)
    else:
        (_draw_curves if chart.kind == "curves" else _draw_dots)(sheet, axes, chart, part)
    y_title = title_axis(chart.hue) if chart.kind == "heatmap" else chart.y_title
    axes.set(xlabel=_typeset(chart.x_title), ylabel=_typeset(y_title))
    for axis, is_logarithmic in ((axes.xaxis, chart.logx), (axes.yaxis, chart.logy)):
        if is_logarithmic:
            ticks, labels = axis.get_ticklocs(), [text.get_text() for text in axis.get_ticklabels()]
            axes.set(**{f"{axis.axis_name}scale": "log"})
            if "∞" in labels:  # a new scale forgets the ticks
                axis.set_ticks(ticks, labels)


def _draw_curves(sheet: Sheet, axes: Any, chart: Chart, part: xr.Dataset) -> None:
    hue = chart.hue
    palette, dashes = colours(part.sizes[hue]), itertools.cycle(_DASHES)
    for m, method in enumerate(part["method"].values.tolist()):
        style: dict[str, Any] = {"linestyle": "", "markersize": 3.5}
        if method in SIMULATORS:
            style["marker"] = "o" if method == "simulation" else "s"
        else:
            style = {"linestyle": next(dashes), "marker": "x" * (part.sizes[chart.along] == 1)}
        colour = palette[m] if hue == "method" else "0.3"
        sheet.add_entry(named("method", method), Line2D([], [], color=colour, **style))
        for h in [m] if hue == "method" else range(part.sizes[hue]):
            curve = part.isel({"method": m, hue: h})
            places = place_values(axes.xaxis, curve["x"].values)
            axes.plot(places, curve["y"], color=palette[h], **style)
            _draw_band(axes, places, curve, palette[h], chart.logy)
            if "unsettled" in curve:
                _ring_unsettled(axes, places, curve["y"].values, curve["unsettled"].values)
    if hue != "method":
        for value, colour in zip(part[hue].values.tolist(), palette, strict=True):
            sheet.add_entry(named(hue, value), Line2D([], [], color=colour, linewidth=6))


def _draw_band(axes: Any, places: Any, curve: xr.Dataset, colour: Any, logarithmic: bool) -> None:
    """A logarithmic axis has no 0, so an interval that reaches it is a line to the panel's foot."""
    low, high = curve["low"].values, curve["high"].values
    bottomless = (low <= 0) & (high > 0) & logarithmic
    axes.fill_between(places, low, high, ~bottomless, color=colour, alpha=0.15, linewidth=0)
    if bottomless.any():
        ends = [[(x, 0), (x, y)] for x, y in zip(axes.convert_xunits(places), high, strict=True)]
        lines = LineCollection(list(itertools.compress(ends, bottomless)), colors=[colour])
        lines.set(alpha=0.3, linewidth=0.7)
        axes.add_collection(lines, autolim=False)


def _ring_unsettled(axes: Any, xs: Any, ys: Any, unsettled: Any) -> None:
    if unsettled.any():
        axes.scatter(
            np.asarray(xs)[unsettled], ys[unsettled], 60, facecolors="none", edgecolors="0.2",
            linewidths=0.7, zorder=3, label="unsettled",
        )  # fmt: skip


def _draw_dots(sheet: Sheet, axes: Any, chart: Chart, part: xr.Dataset) -> None:
    values = part[chart.hue].values.tolist()
    for k, (value, colour) in enumerate(zip(values, colours(len(values)), strict=True)):
        dots = part.isel({chart.hue: k})
        (drawn,) = axes.plot(dots["x"], dots["y"], ".", color=colour, alpha=0.7, markersize=4)
        sheet.add_entry(named(chart.hue, value), drawn)
    if chart.diagonal:
        axes.axline((0.5, 0.5), (1, 1), color="0.5", linewidth=0.8)


def _draw_heat(axes: Any, chart: Chart, part: xr.Dataset) -> None:
    xs, ys, values, unsettled = (
        np.asarray(array.transpose(chart.hue, chart.along))
        for array in xr.broadcast(part["x"], part[chart.hue], part["y"], part["unsettled"])
    )
    xs, ys = place_values(axes.xaxis, xs), place_values(axes.yaxis, ys)
    axes.pcolormesh(xs, ys, values, shading="nearest", vmin=0, vmax=chart.top)
    _ring_unsettled(axes, xs, ys, unsettled)
    axes.grid(False)
