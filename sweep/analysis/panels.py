"""A matplotlib figure with a panel for each combination of the axes that a chart does not show."""

import io
import itertools
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from sweep.analysis.labels import PALETTE, name_value
from sweep.errors import InputError
from sweep.spec.selection import label

MOST_PANELS = 12

_PANEL = (4.4, 3.3)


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
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)))


def literal(text: str) -> str:
    """Users' text, kept from matplotlib's mathematics."""
    return text.replace("$", r"\$")


def named(dim: Any, value: Any) -> str:
    return literal(name_value(dim, value))


class NotebookFigure(Figure):
    """A notebook shows a plain `Figure` as a picture only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


class Sheet:
    """A figure being drawn. Its legend shows the labels of all that is drawn on its panels."""

    def __init__(self) -> None:
        self.figure = NotebookFigure(layout="constrained", dpi=110)
        self._entries: dict[str, Any] = {}

    def axes(self, count: int) -> list[Any]:
        columns = 2 if count == 4 else min(count, 3)
        rows = math.ceil(count / columns)
        self.figure.set_size_inches(max(6.0, _PANEL[0] * columns), _PANEL[1] * rows + 1.2)
        made = [self.figure.add_subplot(rows, columns, k + 1) for k in range(count)]
        for axes in made:
            axes.grid(alpha=0.25)
        return made

    def panels(self, data: xr.Dataset, inside: list[Any]) -> Iterator[tuple[Any, xr.Dataset]]:
        """Axes and their data, which keeps only the dimensions `inside`."""
        outer = [dim for dim in data.sizes if dim not in inside]
        varied = [dim for dim in outer if data.sizes[dim] > 1]
        if (count := math.prod(data.sizes[dim] for dim in varied)) > MOST_PANELS:
            names = ", ".join("solver" if dim == "method" else str(dim) for dim in varied)
            raise InputError(
                f"that would be {count} panels; choose values of {names} with --sel, or explore "
                "them all with `sweep report`"
            )
        places = itertools.product(*(range(data.sizes[dim]) for dim in outer))
        first, *others = self.axes(count)
        for axes in others:
            axes.sharey(first)  # or the eye would compare panels wrongly
        for axes, place in zip([first, *others], places, strict=True):
            part = data.isel(dict(zip(outer, place, strict=True)))
            title = ", ".join(named(dim, part[dim].item()) for dim in varied)
            axes.set_title(textwrap.fill(title, 44), fontsize=10)
            yield axes, part.compute()

    def add_entry(self, text: str, handle: Any) -> None:
        """For users' text, since matplotlib leaves a label such as `_pilot` out of legends."""
        self._entries[text] = handle

    def finished(self, title: str) -> Figure:
        """With the title, and one legend below the panels."""
        figure = self.figure
        entries = self._entries | {
            text: handle
            for axes in figure.axes
            for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
            if text not in self._entries
        }
        width, height = figure.get_size_inches()
        if entries:
            fitting = int(width / (0.7 + 0.085 * max(map(len, entries))))
            columns = max(1, min(len(entries), fitting))
            legend = figure.legend(
                entries.values(), ["entry"] * len(entries), loc="outside lower center",
                ncols=columns, frameon=False,
            )  # fmt: skip
            for shown, text in zip(legend.texts, entries, strict=True):
                shown.set_text(text)
            figure.set_size_inches(width, height + 0.22 * (len(entries) // columns))
        if title:
            figure.suptitle(textwrap.fill(literal(title), int(10 * width)))
        return figure
