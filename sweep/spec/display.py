"""A sweep's grid as a notebook shows it."""

from html import escape
from typing import Any

from sweep.axes.table import AXES
from sweep.spec.coordinates import name_dims
from sweep.spec.description import Description
from sweep.spelling import format_plain

_MOST_VALUES = 8


def format_grid(description: Description) -> str:
    """As an HTML table, with a row for each axis."""
    names = name_dims(description, description.dims)
    rows = [
        (name, AXES[dim].long_name * (AXES[dim].long_name != dim), len(values), _list_some(values))
        for name, (dim, values) in zip(names, description.axes.items(), strict=True)
    ]
    cell = '<td style="text-align: left">{}</td>'
    body = "".join(
        f"<tr>{''.join(cell.format(escape(str(text))) for text in row)}</tr>" for row in rows
    )
    title = escape(description.title or "Sweep")
    head = "".join(f"<th>{name}</th>" for name in ("axis", "meaning", "size", "values"))
    return (
        f"<p><b>{title}</b>: {description.cells:,} cells in {description.process.time} time</p>"
        f"<table><tr>{head}</tr>{body}</table>"
    )


def _list_some(values: list[Any]) -> str:
    shown = values if len(values) <= _MOST_VALUES else [*values[:3], "…", values[-1]]
    return ", ".join(map(format_plain, shown))
