"""What all figures share: symbols, colours, and a panel for each combination of leftover axes."""

import itertools
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from sweep.analysis.selection import label
from sweep.axes.table import AXES
from sweep.errors import InputError

_TITLES = {
    "tau": "effective infection rate τ",
    "prevalence": r"prevalence $y_\infty$",
    "zeta": "relative error ζ",
    "survival": "survival $p^*$",
    "surviving_prevalence": r"prevalence of survivors $y^*_\infty$",
}
MOST_PANELS = 12

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_PANEL = (4.4, 3.3)


def symbol(dim: Any) -> str:
    return str(AXES[dim].symbol or dim) if dim in AXES else "τ" if dim == "tau" else str(dim)


def axis_title(name: str) -> str:
    if name in AXES:
        return f"{AXES[name].long_name} {AXES[name].symbol}".strip()
    return _TITLES.get(name, name)


def place_values(axis: Any, values: Any) -> Any:
    """Where the values lie on a matplotlib axis. Infinity gets a tick past the largest other."""
    if values.dtype.kind not in "if":
        return [literal(label(value)) for value in values]
    if not np.isinf(values).any():
        return values
    finite = np.unique(values[np.isfinite(values)])
    end = 1.25 * finite.max() + 1 if len(finite) else 1
    ticks = finite[:: len(finite) // 8 + 1]
    axis.set_ticks([*ticks, end], [*map(label, ticks), "∞"])
    return np.where(np.isinf(values), end, values)


def colours(count: int) -> list[Any]:
    if count <= len(_COLOURS):
        return _COLOURS[:count]
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)))


def literal(text: str) -> str:
    """Users' text, kept from matplotlib's mathematics."""
    return text.replace("$", r"\$")


def named(dim: Any, value: Any) -> str:
    text = literal(label(value))
    return text if isinstance(value, str) else f"{symbol(dim)} = {text}"


class Sheet:
    """A figure being drawn. A narrow one, for a phone, has its panels one above another."""

    def __init__(self, narrow: bool) -> None:
        self.figure = Figure(layout="constrained", dpi=110)
        self._narrow = narrow

    def axes(self, count: int) -> list[Any]:
        columns = 1 if self._narrow else 2 if count == 4 else min(count, 3)
        rows = math.ceil(count / columns)
        width = _PANEL[0] if self._narrow else max(6.0, _PANEL[0] * columns)
        self.figure.set_size_inches(width, _PANEL[1] * rows + 1.2)
        made = [self.figure.add_subplot(rows, columns, k + 1) for k in range(count)]
        for axes in made:
            axes.grid(alpha=0.25)
        return made

    def panels(self, data: xr.Dataset, inside: list[Any]) -> Iterator[tuple[Any, xr.Dataset]]:
        """Axes and their data, which keeps only the dimensions `inside`."""
        outer = [dim for dim in data.sizes if dim not in inside]
        varied = [dim for dim in outer if data.sizes[dim] > 1]
        if (count := math.prod(data.sizes[dim] for dim in varied)) > MOST_PANELS:
            raise InputError(
                f"that would be {count} panels; choose values of "
                f"{', '.join(map(str, varied))} with --sel"
            )
        places = itertools.product(*(range(data.sizes[dim]) for dim in outer))
        first, *others = self.axes(count)
        for axes in others:
            axes.sharey(first)  # or the eye would compare panels wrongly
        for axes, place in zip([first, *others], places, strict=True):
            part = data.isel(dict(zip(outer, place, strict=True)))
            title = ", ".join(named(dim, part[dim].item()) for dim in varied)
            axes.set_title(textwrap.fill(title, 44), fontsize=10)
            yield axes, part

    def finished(self, title: str) -> Figure:
        """With the title, and one legend below the panels."""
        figure = self.figure
        entries = {
            text: handle
            for axes in figure.axes
            for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        width, height = figure.get_size_inches()
        if entries:
            fitting = int(width / (0.7 + 0.085 * max(map(len, entries))))
            columns = max(1, min(len(entries), fitting))
            figure.legend(
                entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
            )
            figure.set_size_inches(width, height + 0.22 * (len(entries) // columns))
        if title:
            figure.suptitle(textwrap.fill(literal(title), int(10 * width)))
        return figure
