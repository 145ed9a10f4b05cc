"""The table of variables. A new one is one entry here, and a name in some method's outputs.

The table says what a store gets when it is made or added to. What it holds, it says itself.
"""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.axes.table import AXES, Stage
from sweep.methods.outcome import Doubt
from sweep.spec.description import Description
from sweep.store.status import Status

# Text with a `missing_value` is read as objects, which xarray can mask and merge; NumPy's own
# strings it cannot.
MASKABLE_TEXT = {"missing_value": "<no value>"}

_NETWORK = (Stage.NETWORK,)
_RATES = (Stage.NETWORK, Stage.RATES)


class Mark(IntFlag):
    """What a cell's `outputs` says besides which variables its method gave."""

    COMPUTED = 1 << 28  # so that no finished cell has the fill value there
    AWAITS_RECORD = 1 << 29  # values that it owes are missing, and the next run supplies them
    RECORD_OF_OTHER_RUN = 1 << 30  # they were supplied by a run with another prevalence


@dataclass(frozen=True)
class Variable:
    long_name: str
    dtype: str = "float64"  # NumPy's name, or "str"
    stages: tuple[Stage, ...] = tuple(Stage)  # it has their axes as dimensions
    without: tuple[str, ...] = ()  # but for these
    recorded_dims: tuple[str, ...] = ()  # and then these, if `[record]` gives them
    bit: int | None = None  # for a method's output, its place in `outputs`; never changed
    codes: type[IntEnum] | None = None

    @property
    def is_of_one_cell(self) -> bool:
        return self.stages == tuple(Stage) and not self.without

    def dims(self, description: Description) -> tuple[str, ...]:
        axes = [dim for dim in description.dims if AXES[dim].stage in self.stages]
        return (*(dim for dim in axes if dim not in self.without), *self.recorded_dims)

    def blank(self, shape: tuple[int, ...]) -> NDArray[Any]:
        """An array of results that gives no value yet."""
        if self.dtype == "str":
            return np.full(shape, None, object)
        return np.full(shape, -1 if self.dtype.startswith("int") else np.nan, self.dtype)

    def given(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        """Where such an array has since got a value."""
        if self.dtype == "str":
            return np.asarray(np.not_equal(values, np.array(None)))
        return np.asarray(values >= 0 if self.dtype.startswith("int") else ~np.isnan(values))


VARIABLES = {
    "prevalence": Variable("fraction of nodes infected"),
    "status": Variable("state of the cell", "int8", codes=Status),
    "failure": Variable("why the cell failed", "str"),
    "unsettled_reason": Variable("why the cell is unsettled", "int8", codes=Doubt),
    "scheme": Variable("revision of the method that computed the cell", "int8"),
    "outputs": Variable("which variables the cell's method gave", "int32"),
    "stderr": Variable("standard error of one run's prevalence", bit=0),
    "extinction_time": Variable("time of extinction; inf if the run outlived its window", bit=1),
    "window_start": Variable("start of the window that was averaged", bit=2),
    "window_duration": Variable("length of the window that was averaged", bit=7),
    "start_gap": Variable("how far a run begun with all nodes infected lies above this one", bit=8),
    "susceptibility": Variable("quasi-stationary susceptibility", bit=3),
    "threshold": Variable("critical effective infection rate", without=("delta",), bit=4),
    "growth_rate": Variable("growth rate of the linearised equations over one loop", bit=9),
    "nodes": Variable("number of nodes", stages=_NETWORK),
    "links": Variable("number of links", stages=_NETWORK),
    "mean_degree": Variable("mean degree", stages=_NETWORK),
    "mean_square_degree": Variable("mean of the squared degree", stages=_NETWORK),
    "max_degree": Variable("largest degree", stages=_NETWORK),
    "rate_mean": Variable(
        "mean of the link rates, at beta = 1", stages=_RATES, without=("shuffled",)
    ),
    "rate_variance": Variable(
        "variance of the link rates, at beta = 1", stages=_RATES, without=("shuffled",)
    ),
    "node_prevalence": Variable(
        "probability that the node is infected", recorded_dims=("node",), bit=5
    ),
    "node_degree": Variable("degree of the node", stages=_NETWORK, recorded_dims=("node",)),
    "node_name": Variable(
        "the node's name in its file or graph", "str", _NETWORK, ("seed",), ("node",)
    ),
    "trajectory": Variable(
        "fraction of nodes infected at the time", recorded_dims=("time",), bit=6
    ),
    "node_trajectory": Variable(
        "the node's state, or probability of being infected, at the time",
        recorded_dims=("node", "node_time"),
        bit=10,
    ),
}


def fill_value(dtype: str) -> Any:
    """What a store holds where nothing was written."""
    return "" if dtype == "str" else 0 if dtype.startswith("int") else np.nan


def recorded_variables(description: Description) -> list[str]:
    """The variables that a sweep has, given its `[record]`."""
    present = description.recorded_sizes.keys()
    return [
        name
        for name, variable in VARIABLES.items()
        if set(variable.recorded_dims) <= present
        and (name != "node_prevalence" or description.record.nodes)
    ]


def output_bits() -> dict[str, int]:
    """The mask of each method's output in a cell's `outputs`."""
    return {name: 1 << v.bit for name, v in VARIABLES.items() if v.bit is not None}


def variable_attributes(name: str) -> dict[str, Any]:
    variable = VARIABLES[name]
    found: dict[str, Any] = {"long_name": variable.long_name}
    if variable.codes is not None:
        found["flag_values"] = [code.value for code in variable.codes]
        found["flag_meanings"] = " ".join(code.name.lower() for code in variable.codes)
    if name == "outputs":
        masks = output_bits() | {str(mark.name).lower(): mark.value for mark in Mark}
        found["flag_masks"] = list(masks.values())
        found["flag_meanings"] = " ".join(masks)
    return found
