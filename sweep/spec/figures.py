"""The `[[figure]]` tables: the figures that a sweep's report shows."""

import math
from typing import Any, Literal, get_args

import numpy as np

from sweep.errors import InputError
from sweep.section import Section, parse_table
from sweep.spec.record import Record
from sweep.spelling import format_value, match_keys

Axis = Literal[
    "method", "topology", "distribution", "variance", "alpha", "shuffled", "beta", "contacts",
    "reinfection", "delta",
]  # fmt: skip
Statistic = Literal["prevalence", "zeta", "survival", "surviving_prevalence"]
_SELECTABLE = (*get_args(Axis), "tau", "seed", "time", "node")
_WHERE = "`sel` in [[figure]]"


class FigureOptions(Section):
    kind: Literal["curves", "heatmap", "trajectory", "nodes", "network"] = "curves"
    x: Axis | Literal["tau", "prevalence"] | None = None
    y: Statistic = "prevalence"
    hue: Axis | None = None
    sel: dict[str, Any] | None = None
    title: str = ""
    logx: bool = False
    logy: bool = False


def read_figures(tables: object, record: Record) -> list[dict[str, Any]]:
    """Checked, as plain JSON values."""
    if not isinstance(tables, list | tuple):
        raise InputError("figures are a list of tables; start each with [[figure]]")
    figures = [parse_table(FigureOptions, table, "[[figure]]") for table in tables]
    for kind in ("nodes", "trajectory"):
        if any(figure.kind == kind for figure in figures) and not getattr(record, kind):
            raise InputError(f'[[figure]]: `kind = "{kind}"` needs `{kind}` under [record]; add it')
    return [
        figure.model_dump(exclude_defaults=True)
        | ({"sel": _choices(figure.sel)} if figure.sel else {})
        for figure in figures
    ]


def _choices(sel: dict[str, Any]) -> dict[str, Any]:
    """Only the store can tell whether the values exist, since it may hold more than this config."""

    def plain(axis: str, value: Any) -> Any:
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        if isinstance(value, list | tuple) and value:
            return [plain(axis, item) for item in value]
        if not isinstance(value, str | int | float):
            raise InputError(
                f"{_WHERE}: `{axis} = {format_value(value)}` must be a value or a list of them"
            )
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    return {axis: plain(axis, v) for axis, v in match_keys(sel, _SELECTABLE, _WHERE).items()}
