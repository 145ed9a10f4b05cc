"""The `[[figure]]` tables: the figures that a sweep's report shows."""

import math
from typing import Any

import numpy as np
from pydantic import ValidationInfo, field_validator

from sweep.axes.table import AXES
from sweep.errors import InputError
from sweep.section import Section, parse_table
from sweep.spec.grid import axis_aliases
from sweep.spec.record import Record
from sweep.spelling import format_value, match_keys, match_name

KINDS = ("curves", "heatmap", "trajectory", "nodes", "network")
STATISTICS = ("prevalence", "zeta", "survival", "surviving_prevalence")

_WHERE = "`sel` in [[figure]]"


def dimension_aliases() -> dict[str, str]:
    """The other names under which a dataset's dimensions may be chosen."""
    return axis_aliases() | dict.fromkeys(["solver", "solvers", "methods"], "method")


class FigureOptions(Section):
    kind: str = "curves"
    x: str | None = None
    y: str = "prevalence"
    hue: str | None = None
    sel: dict[str, Any] | None = None
    title: str = ""
    logx: bool = False
    logy: bool = False

    @field_validator("kind", "x", "y", "hue", mode="before")
    @classmethod
    def _standard_name(cls, given: Any, field: ValidationInfo) -> str | None:
        if given is None:
            return None
        axes = [name for name in AXES if name != "seed"]
        kind, choices = {
            "kind": ("kind of figure", KINDS),
            "x": ("axis", (*axes, "tau", "prevalence")),
            "y": ("statistic", STATISTICS),
            "hue": ("axis", tuple(axes)),
        }[str(field.field_name)]
        return match_name(kind, given, choices, dimension_aliases())


def read_figures(tables: object, record: Record) -> tuple[dict[str, Any], ...]:
    """Checked, as plain JSON values."""
    if not isinstance(tables, list | tuple):
        raise InputError("figures are a list of tables; start each with [[figure]]")
    figures = [parse_table(FigureOptions, table, "[[figure]]") for table in tables]
    for kind in ("nodes", "trajectory"):
        if any(figure.kind == kind for figure in figures) and not getattr(record, kind):
            raise InputError(f'[[figure]]: `kind = "{kind}"` needs `{kind}` under [record]; add it')
    return tuple(
        figure.model_dump(exclude_defaults=True)
        | ({"sel": _read_choices(figure.sel)} if figure.sel else {})
        for figure in figures
    )


def _read_choices(sel: dict[str, Any]) -> dict[str, Any]:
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

    selectable = [*AXES, "tau", "time", "node", "node_time"]
    chosen = match_keys(sel, selectable, _WHERE, dimension_aliases())
    return {axis: plain(axis, value) for axis, value in chosen.items()}
