"""The points at which a threshold is sought: a config's grid without δ, seeds and solvers."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from sweep.axes.table import AXES
from sweep.errors import InputError
from sweep.methods.process import Process
from sweep.methods.table import METHODS
from sweep.spec.config import read_config
from sweep.spec.definedness import explain_undefined
from sweep.spec.description import Description
from sweep.spec.grid import match_grid_keys
from sweep.spec.record import Record
from sweep.spec.sweep import Sweep, describe_sweep

SIMULATOR = "quasistationary"
_ON_REQUEST = "memory-pair"  # its threshold can cost more than the search
_DEFAULTS = {dim: axis.default for dim, axis in AXES.items()} | {"initial": Process().initial}


class Point(frozenset[tuple[str, Any]]):
    """Axes with their values. Those at their default are left out, as in every identity."""

    @classmethod
    def at(cls, values: Mapping[str, Any]) -> "Point":
        return cls((dim, value) for dim, value in values.items() if value != _DEFAULTS[dim])


class Question(NamedTuple):
    description: Description  # its solvers are the simulator and the approximations
    deltas: tuple[float, float] | None  # the config's lowest and highest

    @property
    def simulated(self) -> Description:
        """Without the approximations, which need not be defined."""
        return replace(self.description, axes=self.description.axes | {"method": [SIMULATOR]})


def read_question(
    config: Sweep | str | PathLike[str], overrides: Mapping[str, Any] | None = None
) -> Question:
    has_deltas, changes = True, dict(overrides or {})
    if not isinstance(config, Sweep):
        grid = read_config(Path(config).expanduser(), changes).get("grid", {})
        given = match_grid_keys(grid, "method", "solver", "topology")
        has_deltas = bool(given.keys() & {"delta", "tau"})
        config = Sweep.from_toml(config, changes | ({} if has_deltas else {"grid.delta": 1}))
    asked = describe_sweep(config)
    if asked.process.discrete:
        raise InputError(
            "a threshold is found from quasi-stationary runs, which need continuous time; in "
            "discrete time, `sweep run` stores the approximations' `threshold`"
        )
    approximations = [
        name
        for name, method in METHODS["continuous"].items()
        if "threshold" in method.outputs and (name != _ON_REQUEST or name in asked.axes["method"])
    ]
    # The search chooses these itself, so no change to them tells two stores apart.
    axes = asked.axes | {"method": [SIMULATOR, *approximations], "delta": [1.0], "seed": [0]}
    description = replace(
        asked, axes=axes, process=Process(), record=Record(), figures=(), precision=None
    )
    deltas = min(asked.axes["delta"]), max(asked.axes["delta"])
    question = Question(description, deltas if has_deltas else None)
    explain_undefined(question.simulated)
    return question


def list_point_dims(description: Description) -> list[str]:
    return [dim for dim in description.dims if dim not in ("method", "delta", "seed")]


def list_points(description: Description) -> list[Point]:
    """In the order of an array's elements."""
    dims = list_point_dims(description)
    places = itertools.product(*(description.axes[dim] for dim in dims))
    return [Point.at(dict(zip(dims, place, strict=True))) for place in places]


def narrow_to(description: Description, point: Point) -> Description:
    values = dict(point)
    axes = {dim: [values.get(dim, _DEFAULTS[dim])] for dim in list_point_dims(description)}
    return replace(description, axes=description.axes | axes)
