"""A task's results, as a worker gathers them."""

from typing import Any

import numpy as np

from sweep.methods.outcome import Array, Doubt, Outcome
from sweep.methods.table import Method
from sweep.networks.network import Network
from sweep.running.task import Results, Task
from sweep.store.status import Status
from sweep.store.variables import VARIABLES, Mark, output_bits, recorded_variables

Place = dict[str, Any]  # an index into some of the task's axes

_LONGEST_MESSAGE = 300


class ResultSheet:
    def __init__(self, task: Task) -> None:
        self.results: Results = {}
        self._task, description = task, task.description
        self._sizes, self._bits = description.sizes, output_bits()
        self._dims = {n: VARIABLES[n].dims(description) for n in recorded_variables(description)}
        self._nodes = slice(None)

    def index(self, place: Place, name: str = "status") -> tuple[Any, ...]:
        return tuple([place.get(dim, slice(None)) for dim in self._dims[name]])

    def enter_network(self, place: Place, network: Network) -> None:
        if network.nodes > self._sizes.get("node", network.nodes):
            raise ValueError(
                f"this seed's network has {network.nodes} nodes, and the store has room for the "
                f"{self._sizes['node']} of the model's trial; give the model a fixed size"
            )
        self._nodes, degrees = slice(network.nodes), network.degrees
        self._enter(place, {
            "nodes": network.nodes, "links": network.links, "mean_degree": degrees.mean(),
            "mean_square_degree": np.mean(degrees**2), "max_degree": degrees.max(),
            "node_degree": degrees,
        })  # fmt: skip
        if "node_name" in self._dims and network.names is not None:
            self._enter(place, {"node_name": network.names.astype(object)})

    def enter_rates(self, place: Place, rates: Array) -> None:
        rates = rates if len(rates) else np.zeros(1)
        self._enter(place, {"rate_mean": rates.mean(), "rate_variance": rates.var()})

    def enter_outcome(self, points: Place, method: Method, outcome: Outcome) -> None:
        count = len(points["delta"])
        outputs = np.full(count, Mark.COMPUTED.value, np.int32)
        values: dict[str, Any] = {"outputs": outputs}
        for name in method.outputs & self._dims.keys():
            if (output := outcome.get(name)) is not None:
                varies = "beta" in self._dims[name] or "delta" in self._dims[name]
                values[name] = output if varies else np.ravel(output)[0]
                outputs |= self._bits[name]
                if np.count_nonzero(gaps := np.isnan(output)):
                    lacking = gaps.reshape(count, -1).any(axis=1) if gaps.ndim else slice(None)
                    outputs[lacking] ^= self._bits[name]
        doubts = np.asarray(outcome.get("unsettled", Doubt.NONE), np.int8)
        values |= {
            "prevalence": outcome["prevalence"],
            "scheme": method.scheme,
            "unsettled_reason": doubts,
            "status": np.where(doubts, Status.UNSETTLED.value, Status.DONE.value),
        }
        self._enter(points, values | ({"failure": ""} if self._task.retry else {}))

    def fail(self, points: Place, error: Exception) -> None:
        self._enter(points, {"status": Status.FAILED, "failure": _describe(error)})

    def fail_unfinished(self, place: Place, error: Exception) -> None:
        unfinished = np.zeros_like(self._task.wanted)
        unfinished[self.index(place)] = True
        unfinished &= self._task.wanted & ~VARIABLES["status"].given(self._array("status"))
        self._array("status")[unfinished] = Status.FAILED
        self._array("failure")[unfinished] = _describe(error)

    def _enter(self, place: Place, values: dict[str, Any]) -> None:
        place = place | {"node": self._nodes}
        for name in values.keys() & self._dims.keys():
            self._array(name)[self.index(place, name)] = values[name]

    def _array(self, name: str) -> Array:
        if name not in self.results:
            shape = tuple(self._sizes[dim] for dim in self._dims[name])
            self.results[name] = VARIABLES[name].blank(shape)
        return self.results[name]


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]
