"""What a worker does with a task: network, then rates, then methods."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.methods.case import Case
from sweep.methods.contagion import Contagion, Draw
from sweep.methods.outcome import Array
from sweep.methods.table import Method
from sweep.networks.network import Network
from sweep.networks.rates import RateSetting, link_rates
from sweep.networks.streams import Streams
from sweep.running.task import Results, Task
from sweep.spec.grid import DIMS
from sweep.store.variables import VARIABLES, Status, recorded_variables

_RATE_DIMS = ("distribution", "variance", "alpha", "shuffled")
_LONGEST_MESSAGE = 300

Place = dict[str, Any]  # an index into each of the task's axes


def compute(task: Task, network: Network | None) -> Results:
    """The task's cells; `network` is that of a topology without a model.

    A cell that raises is marked failed, and the others go on.
    """
    return _Computation(task, network).results


class _Computation:
    def __init__(self, task: Task, network: Network | None) -> None:
        self.results: Results = {}
        self._task = task
        self._names = set(recorded_variables(task.record))
        self._sizes = dict(zip(DIMS, task.wanted.shape, strict=True))
        self._sizes |= {"node": task.topology.size[0], "time": len(task.record.trajectory)}
        self._times = np.array(task.record.trajectory, float)
        self._betas, self._deltas = np.array(task.axes["beta"]), np.array(task.axes["delta"])
        self._seedless = np.broadcast_to(task.same_for_every_seed(), task.wanted.shape)
        self._known: dict[Any, Any] = {}  # outcomes that hold for every seed
        draw = None if network is None else Draw(network)
        key = task.topology.key
        for s, seed in enumerate(task.axes["seed"]):
            if not task.wanted[..., s].any():
                continue
            streams = Streams(key, seed)
            try:
                if draw is None or task.topology.random:
                    draw = Draw(task.topology.drawn(seed))
                self._on_network(draw, streams, {"topology": 0, "seed": s})
            except Exception as error:
                unfinished = task.wanted[..., s] & (self._array("status")[..., s] == 0)
                self._array("status")[..., s][unfinished] = Status.FAILED
                self._array("failure")[..., s][unfinished] = _message(error)

    def _on_network(self, draw: Draw, streams: Streams, place: Place) -> None:
        network, degrees = draw.network, draw.network.degrees
        self._set(place, {
            "nodes": network.nodes, "links": network.links, "mean_degree": degrees.mean(),
            "mean_square_degree": np.mean(degrees**2), "max_degree": degrees.max(),
            "node_degree": degrees,
        })  # fmt: skip
        if "node_name" in self._names and network.names is not None:
            self._set(place, {"node_name": network.names.astype(object)})
        for setting, places in self._settings(network, place).items():
            contagion = Contagion(draw, link_rates(network, setting, streams))
            rates = contagion.rates if network.links else np.zeros(1)
            facts = {"rate_mean": rates.mean(), "rate_variance": rates.var()}
            known: dict[Any, Any] = {}
            for here in places:
                self._set(here, facts)
                for m, method in enumerate(self._task.methods):
                    for points in self._curves(here | {"method": m}):
                        seedless = self._seedless[self._index(DIMS, points)].all()
                        memory = self._known.setdefault(setting, {}) if seedless else known
                        self._on_curve(
                            method, self._case(contagion, streams, points), points, memory
                        )

    def _settings(self, network: Network, place: Place) -> dict[RateSetting, list[Place]]:
        """The wanted places on the rates' axes, grouped where they give the same rates."""
        axes, groups = self._task.axes, defaultdict(list)
        for numbers in itertools.product(*(range(len(axes[dim])) for dim in _RATE_DIMS)):
            here = place | dict(zip(_RATE_DIMS, numbers, strict=True))
            if self._task.wanted[self._index(DIMS, here)].any():
                setting = RateSetting(*(axes[dim][here[dim]] for dim in _RATE_DIMS))
                groups[setting.simplest(network.weights is not None)].append(here)
        return groups

    def _curves(self, place: Place) -> Iterator[Place]:
        """The wanted (β, δ) that a method takes in one call, as arrays of indices."""
        wanted = self._task.wanted[self._index(DIMS, place)]
        for c, r in np.ndindex(wanted.shape[1:3]):
            b, d = np.nonzero(wanted[:, c, r])
            order = np.lexsort((self._deltas[d], b))
            groups = (
                [order] if self._task.process.discrete else [order[b[order] == k] for k in set(b)]
            )
            for group in filter(len, groups):
                yield place | {"beta": b[group], "contacts": c, "reinfection": r, "delta": d[group]}

    def _case(self, contagion: Contagion, streams: Streams, points: Place) -> Case:
        task = self._task
        return Case(
            contagion, streams, task.process, self._betas[points["beta"]],
            self._deltas[points["delta"]],
            {dim: task.axes[dim][points[dim]] for dim in ("contacts", "reinfection")},
            task.record.nodes, self._times,
        )  # fmt: skip

    def _on_curve(self, method: Method, case: Case, points: Place, memory: dict[Any, Any]) -> None:
        key = (
            method.function,
            case.contacts,
            case.reinfection,
            case.betas.tobytes(),
            case.deltas.tobytes(),
        )
        try:
            if key not in memory:
                memory[key] = method.load()(case)
            outcome = memory[key]
            if not np.isfinite(outcome["prevalence"]).all():
                raise ArithmeticError("the prevalence is not a number")
        except Exception as error:
            if len(case.deltas) == 1:
                self._set(points, {"status": Status.FAILED, "failure": _message(error)})
                return
            for k in range(len(case.deltas)):
                one = slice(k, k + 1)
                alone = replace(case, betas=case.betas[one], deltas=case.deltas[one])
                point = points | {"beta": points["beta"][one], "delta": points["delta"][one]}
                self._on_curve(method, alone, point, memory)
            return
        values = {name: outcome[name] for name in method.outputs & self._names | {"prevalence"}}
        if self._task.retry:
            values["failure"] = ""
        state = np.where(outcome.get("unsettled", False), Status.UNSETTLED, Status.DONE)
        self._set(points, values | {"status": state})

    def _set(self, place: Place, values: dict[str, Any]) -> None:
        for name in values.keys() & self._names:
            self._array(name)[self._index(VARIABLES[name].dims, place)] = values[name]

    def _array(self, name: str) -> Array:
        if name not in self.results:
            variable = VARIABLES[name]
            self.results[name] = variable.blank(tuple(self._sizes[dim] for dim in variable.dims))
        return self.results[name]

    @staticmethod
    def _index(dims: tuple[str, ...], place: Place) -> tuple[Any, ...]:
        return tuple([place.get(dim, slice(None)) for dim in dims])


def _message(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]
