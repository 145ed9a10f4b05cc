"""The coordinates of a sweep's dataset."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.axes.table import AXES
from sweep.axes.values import round_digits
from sweep.spec.description import Description


class Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: NDArray[Any]
    attributes: dict[str, str]


def name_dims(description: Description, dims: Iterable[str]) -> tuple[str, ...]:
    """As the dataset calls them."""
    return tuple(description.method_dim if dim == "method" else dim for dim in dims)


def tau_coordinate(betas: ArrayLike, deltas: ArrayLike) -> Coordinate:
    """β / δ, along `delta` alone if there is one β."""
    with np.errstate(divide="ignore", invalid="ignore"):
        taus = np.vectorize(round_digits)(np.divide.outer(betas, deltas))
    named = {"long_name": "effective infection rate"}
    if len(taus) > 1:
        return Coordinate(("beta", "delta"), taus, named)
    return Coordinate(("delta",), taus[0], named)


def grid_coordinates(description: Description) -> dict[str, Coordinate]:
    """Each axis, `tau`, and `solver` whatever the methods' dimension is called."""
    found = {}
    for dim, values in description.axes.items():
        (name,), axis = name_dims(description, [dim]), AXES[dim]
        array: NDArray[Any] = np.array(
            values, object if axis.reader.type is str else axis.reader.type
        )
        found[name] = Coordinate((name,), array, {"long_name": axis.long_name})
    return found | {
        "solver": found[description.method_dim],
        "tau": tau_coordinate(description.values("beta"), description.axes["delta"]),
    }


def all_coordinates(description: Description) -> dict[str, Coordinate]:
    """Also those that `[record]` adds."""
    record, sizes = description.record, description.recorded_sizes
    recorded: dict[str, tuple[NDArray[Any], str]] = {
        "node": (np.arange(sizes.get("node", 0)), "node"),
        "time": (np.array(record.trajectory), "time"),
        "node_time": (np.array(record.node_trajectory), "time of the nodes' states"),
    }
    return grid_coordinates(description) | {
        dim: Coordinate((dim,), values, {"long_name": name})
        for dim, (values, name) in recorded.items()
        if dim in sizes
    }
