"""The `[[figure]]` tables: the figures that a sweep's report shows."""

from typing import Any, Literal

from sweep.errors import InputError
from sweep.section import Section, parse

Axis = Literal[
    "method", "topology", "distribution", "variance", "alpha", "shuffled", "beta", "contacts",
    "reinfection", "delta",
]  # fmt: skip
Statistic = Literal["prevalence", "zeta", "survival", "surviving_prevalence"]


class FigureOptions(Section):
    kind: Literal["curves", "heatmap", "trajectory", "nodes", "network"] = "curves"
    x: Axis | Literal["tau", "prevalence"] | None = None
    y: Statistic = "prevalence"
    hue: Axis | None = None
    sel: dict[str, Any] | None = None
    title: str = ""
    logx: bool = False
    logy: bool = False


def read_figures(tables: object) -> list[dict[str, Any]]:
    """Checked, as plain JSON values."""
    if not isinstance(tables, list | tuple):
        raise InputError("figures are a list of tables; start each with [[figure]]")
    figures = [parse(FigureOptions, table, "[[figure]]") for table in tables]
    return [figure.model_dump(mode="json", exclude_defaults=True) for figure in figures]
