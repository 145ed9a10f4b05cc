"""What a worker does with a task: network, then rates, then methods."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sweep.axes.table import AXES, Stage, dims_at
from sweep.methods.case import Case
from sweep.methods.contagion import Contagion, Draw
from sweep.methods.outcome import Outcome
from sweep.networks.network import Network
from sweep.networks.rates import RateSetting, link_rates
from sweep.networks.streams import Streams
from sweep.networks.user_distributions import find_distribution
from sweep.running.compiling import watch_compiler
from sweep.running.results import Place, ResultSheet
from sweep.running.task import Results, Task

# Outcomes on one network with its rates, by everything else that a method is given.
_Memory = dict[Any, Outcome]


def compute(task: Task, network: Network | None) -> Results:
    """The task's cells; `network` is its topology's own, if that has one.

    A cell that raises is marked failed, and the others go on.
    """
    watch_compiler()
    return _Computation(task, network).sheet.results


class _Computation:
    def __init__(self, task: Task, network: Network | None) -> None:
        self.sheet = ResultSheet(task)
        self._task, self._description = task, task.description
        self._betas = np.array(task.description.values("beta"))
        self._deltas = np.array(task.axes["delta"])
        self._find_distribution = partial(find_distribution, task.description.code)
        self._seedless = np.broadcast_to(task.same_for_every_seed(), task.wanted.shape)
        self._for_every_seed: dict[RateSetting, _Memory] = defaultdict(dict)
        self._dynamics = list(self._combine(Stage.DYNAMICS))
        self._rates = list(self._combine(Stage.RATES))
        topology, draw = replace(task.topology, network=network), None
        for s, seed in enumerate(task.axes["seed"]):
            place = {"topology": 0, "seed": s}
            if not self._wanted(place).any():
                continue
            try:
                if draw is None or topology.random:
                    draw = Draw(topology.drawn(seed))
                self._on_network(draw, Streams(topology.key, seed), place)
            except Exception as error:
                self.sheet.fail_unfinished(place, error)

    def _combine(self, stage: Stage) -> Iterator[tuple[Place, dict[str, Any]]]:
        """Each place on a stage's axes, with its values. Idle axes take their default."""
        description, dims = self._description, dims_at(stage)
        for numbers in itertools.product(*(range(len(description.values(dim))) for dim in dims)):
            place = dict(zip(dims, numbers, strict=True))
            values = {dim: description.values(dim)[k] for dim, k in place.items()}
            for dim in dims:
                if (needed := AXES[dim].idle_without) and values[needed] == AXES[needed].default:
                    values[dim] = AXES[dim].default
            yield {dim: k for dim, k in place.items() if dim in description.axes}, values

    def _on_network(self, draw: Draw, streams: Streams, place: Place) -> None:
        network = draw.network
        self.sheet.enter_network(place, network)
        groups: dict[RateSetting, list[Place]] = defaultdict(list)
        for rates_place, values in self._rates:
            if self._wanted(here := place | rates_place).any():
                groups[RateSetting(**values).simplest(network.weights is not None)].append(here)
        for setting, places in groups.items():
            try:
                rates = link_rates(network, setting, streams, self._find_distribution)
            except Exception as error:
                for here in places:
                    self.sheet.fail_unfinished(here, error)
                continue
            contagion, for_this_seed = Contagion(draw, rates), _Memory()
            for here in places:
                self.sheet.enter_rates(here, rates)
                for points, settings in self._list_curves(here):
                    is_seedless = self._seedless[self.sheet.index(points)].all()
                    memory = self._for_every_seed[setting] if is_seedless else for_this_seed
                    self._on_curve(
                        self._make_case(contagion, streams, points, settings), points, memory
                    )

    def _list_curves(self, place: Place) -> Iterator[tuple[Place, dict[str, Any]]]:
        """The wanted (β, δ) that a method takes in one call, as arrays of indices."""
        methods = range(len(self._task.axes["method"]))
        for (dynamics_place, settings), m in itertools.product(self._dynamics, methods):
            here = place | dynamics_place | {"method": m}
            b, d = np.nonzero(self._wanted(here).reshape(len(self._betas), len(self._deltas)))
            order = np.lexsort((self._deltas[d], b))
            together = self._description.process.discrete
            for group in [order] if together else [order[b[order] == k] for k in set(b)]:
                if len(group):
                    yield here | {"beta": b[group], "delta": d[group]}, settings

    def _make_case(
        self, contagion: Contagion, streams: Streams, points: Place, settings: dict[str, Any]
    ) -> Case:
        process, record = self._description.process, self._description.record
        return Case(
            contagion, streams, process, self._betas[points["beta"]], self._deltas[points["delta"]],
            settings, record.nodes, np.array(record.trajectory, float),
            np.array(record.node_trajectory, float), self._find_distribution,
        )  # fmt: skip

    def _on_curve(self, case: Case, points: Place, memory: _Memory) -> None:
        name = self._task.axes["method"][points["method"]]
        key = name, *case.settings.values(), case.betas.tobytes(), case.deltas.tobytes()
        try:
            if key not in memory:
                memory[key] = self._call(name, case)
        except Exception as error:
            if len(case.deltas) == 1:
                self.sheet.fail(points, error)
                return
            for k in range(len(case.deltas)):
                one = slice(k, k + 1)
                alone = replace(case, betas=case.betas[one], deltas=case.deltas[one])
                point = points | {"beta": points["beta"][one], "delta": points["delta"][one]}
                self._on_curve(alone, point, memory)
            return
        self.sheet.enter_outcome(points, self._description.method(name), memory[key])

    def _call(self, name: str, case: Case) -> Outcome:
        method = self._description.method(name)
        if case.network.nodes > method.most_nodes:  # a user's model may vary in size
            raise ValueError(f"`{name}` needs at most {method.most_nodes} nodes")
        outcome = self._description.load_method(name)(case)
        if not np.isfinite(np.asarray(outcome["prevalence"], float)).all():
            raise ArithmeticError("the prevalence is not a number")
        return outcome

    def _wanted(self, place: Place) -> Any:
        return self._task.wanted[self.sheet.index(place)]
