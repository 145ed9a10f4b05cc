"""Every variable of a store, declared once."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.spec.grid import DIMS
from sweep.spec.record import Record


class Status(IntEnum):
    PENDING = 0
    DONE = 1
    UNDEFINED = 2
    FAILED = 3
    UNSETTLED = 4


def has_value(status: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray((status == Status.DONE) | (status == Status.UNSETTLED))


def is_missing(status: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray((status == Status.PENDING) | (status == Status.FAILED))


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]  # a store leaves out the optional axes that it does not have
    long_name: str
    dtype: type = np.float64

    @property
    def fill(self) -> Any:
        return {np.float64: np.nan, np.int8: 0, str: ""}[self.dtype]

    def blank(self, shape: tuple[int, ...]) -> NDArray[Any]:
        """An array that gives no value yet."""
        if self.dtype is str:
            return np.full(shape, None, object)
        return np.full(shape, self.fill, self.dtype)

    def given(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        """Where such an array has since got a value."""
        if self.dtype is str:
            return np.asarray(np.not_equal(values, np.array(None)))
        return np.asarray(values > 0 if self.dtype is np.int8 else ~np.isnan(values))


_CURVE = tuple(dim for dim in DIMS if dim != "delta")
_NETWORK = ("topology", "seed")
_RATES = ("topology", "distribution", "variance", "alpha", "seed")

VARIABLES = {
    "prevalence": Variable(DIMS, "fraction of nodes infected"),
    "status": Variable(DIMS, "state of the cell", np.int8),
    "failure": Variable(DIMS, "why the cell failed", str),
    "stderr": Variable(DIMS, "standard error of one run's prevalence"),
    "extinction_time": Variable(DIMS, "time of extinction; inf if the run outlived its window"),
    "window_start": Variable(DIMS, "start of the window that was averaged"),
    "susceptibility": Variable(DIMS, "quasi-stationary susceptibility"),
    "threshold": Variable(_CURVE, "critical effective infection rate"),
    "nodes": Variable(_NETWORK, "number of nodes"),
    "links": Variable(_NETWORK, "number of links"),
    "mean_degree": Variable(_NETWORK, "mean degree"),
    "mean_square_degree": Variable(_NETWORK, "mean of the squared degree"),
    "max_degree": Variable(_NETWORK, "largest degree"),
    "rate_mean": Variable(_RATES, "mean of the link rates, at beta = 1"),
    "rate_variance": Variable(_RATES, "variance of the link rates, at beta = 1"),
    "node_prevalence": Variable((*DIMS, "node"), "probability that the node is infected"),
    "node_degree": Variable((*_NETWORK, "node"), "degree of the node"),
    "node_name": Variable(("topology", "node"), "the node's name in its file or graph", str),
    "trajectory": Variable((*DIMS, "time"), "fraction of nodes infected at the time"),
}

COORDINATE_NAMES = {
    "method": "method",
    "topology": "topology",
    "distribution": "distribution of the link rates",
    "variance": "variance of the link rates' random factor",
    "alpha": "degree correlation exponent",
    "shuffled": "rates shuffled over the links",
    "beta": "infection rate",
    "contacts": "contacts per step",
    "reinfection": "reinfection within a step",
    "delta": "recovery rate",
    "seed": "seed",
    "tau": "effective infection rate",
    "node": "node",
    "time": "time",
}


def recorded_variables(record: Record) -> list[str]:
    """The variables that a sweep has, given its `[record]`."""
    present = {*DIMS, *["node"] * record.nodes, *["time"] * bool(record.trajectory)}
    return [name for name, variable in VARIABLES.items() if variable.dims[-1] in present]


def attributes(name: str) -> dict[str, Any]:
    if name in COORDINATE_NAMES:
        return {"long_name": COORDINATE_NAMES[name]}
    found: dict[str, Any] = {"long_name": VARIABLES[name].long_name}
    if name == "status":
        found["flag_values"] = [state.value for state in Status]
        found["flag_meanings"] = " ".join(state.name.lower() for state in Status)
    return found
