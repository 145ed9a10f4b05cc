"""SIS with Weibull or gamma waiting times, event by event, at one recovery rate.

A node's recovery time is drawn when it is infected, so it is infected at t when that time lies
after t, and recoveries need not be events. Its links then make attempts as renewal processes until
it recovers. A heap holds each link's next attempt, except those that are known to meet an infected
target, which are passed over at once.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from kernels.arcs import Arcs
from kernels.jit import Array, inline, kernel

_WORK_PER_CALL = 2**22  # draws between returns to Python, which then notices an interrupt
_MOST_PASSED_OVER = 16  # in one go, or a long infection would be followed far past the run's end
_NO_ARC = 2**32 - 1
_STATE = np.dtype([("queued", np.int64), ("next_outside", float), ("seeded", np.int64)])
_NODE = np.dtype([("recovers", float), ("since", float), ("spent", float), ("scale", float)])
_ARC = np.dtype([("scale", float), ("source", np.uint32), ("target", np.uint32)])


class Waiting(NamedTuple):
    """The family of both waiting times, and their shapes."""

    gamma: bool  # or else Weibull
    infection_shape: float
    recovery_shape: float

    def find_unit_mean(self, shape: float) -> float:
        """The mean of the distribution at scale 1."""
        return shape if self.gamma else math.gamma(1 + 1 / shape)


class _Epidemic(NamedTuple):
    state: Array  # one _STATE record
    nodes: Array  # (N,) _NODE: `spent` is the time infected before `since`, the last infection
    first: Array  # (N + 1,)
    arcs: Array  # (A,) _ARC
    seeds: Array  # the nodes infected at time 0
    due: Array  # the heap's times, from index 1, with inf in every free place
    due_arc: Array  # the heap's arcs


class Snapshots(NamedTuple):
    """Of an epidemic at each of T times."""

    infected: Array  # (T,): how many are infected
    spent: Array  # (T,): the time spent infected so far, summed over the nodes


class RenewalEpidemic:
    """One run, from the nodes of the mask `infected` at time 0. Looking at it changes nothing."""

    def __init__(
        self,
        arcs: Arcs,
        infected: Array,
        delta: float,
        epsilon: float,
        waiting: Waiting,
        random: np.random.Generator,
    ) -> None:
        nodes, links = np.zeros(arcs.nodes, _NODE), np.empty(len(arcs.rate), _ARC)
        with np.errstate(divide="ignore", over="ignore"):  # what never happens takes forever
            nodes["scale"] = 1 / (
                delta * arcs.recovery * waiting.find_unit_mean(waiting.recovery_shape)
            )
            links["scale"] = 1 / (arcs.rate * waiting.find_unit_mean(waiting.infection_shape))
        links["source"], links["target"] = arcs.source, arcs.target
        room = len(links) + 3
        self._epidemic = _Epidemic(
            np.zeros(1, _STATE), nodes, arcs.first, links,
            np.flatnonzero(infected).astype(np.uint32), np.full(room, np.inf),
            np.zeros(room, np.uint32),
        )  # fmt: skip
        self._waiting, self._random, self._outside = waiting, random, float(epsilon * arcs.nodes)
        self._state = self._epidemic.state[0]
        self._state["next_outside"] = (
            random.exponential() / self._outside if self._outside else np.inf
        )
        self._time = 0.0

    def run_through(self, times: Array) -> Snapshots:
        """Run on to the last of the ascending `times`."""
        seen, passed = Snapshots(np.zeros(len(times)), np.zeros(len(times))), 0
        while passed < len(times):
            passed += _advance(
                self._epidemic, self._waiting, self._outside, times[passed:],
                seen.infected[passed:], seen.spent[passed:], self._random,
            )  # fmt: skip
        self._time = float(times[-1])
        return seen

    @property
    def infected(self) -> Array:
        return np.asarray(self._epidemic.nodes["recovers"] > self._time)

    @property
    def time_infected(self) -> Array:
        """(N,): so far."""
        nodes = self._epidemic.nodes
        return np.asarray(
            nodes["spent"] + np.minimum(nodes["recovers"], self._time) - nodes["since"]
        )

    @property
    def extinction_time(self) -> float:
        """inf while the epidemic lives, or can return from outside."""
        last = float(self._epidemic.nodes["recovers"].max(initial=0))
        return last if last <= self._time and not self._outside else math.inf


@inline
def _draw(random: np.random.Generator, gamma: bool, shape: float) -> Any:
    """A waiting time at scale 1."""
    if shape == 1:
        return random.standard_exponential()
    if not gamma:
        return np.exp(np.log(random.standard_exponential()) / shape)
    # Marsaglia and Tsang, ACM Trans. Math. Softw. 26, 363 (2000).
    centre = (shape + 1 if shape < 1 else shape) - 1 / 3
    while True:
        normal, uniform = random.standard_normal(), random.random()
        cube = (1 + normal / np.sqrt(9 * centre)) ** 3
        if cube > 0 and (
            uniform < 1 - 0.0331 * normal**4
            or np.log(uniform) < normal**2 / 2 + centre * (1 - cube + np.log(cube))
        ):
            break
    return centre * cube * (np.exp(-random.standard_exponential() / shape) if shape < 1 else 1)


@inline
def _rise(due: Array, due_arc: Array, place: Any, time: float, arc: Any) -> None:
    """Put an attempt at the heap's free `place`, or as far above it as its time demands."""
    while place > 1 and due[place >> np.uint64(1)] > time:
        above = place >> np.uint64(1)
        due[place], due_arc[place] = due[above], due_arc[above]
        place = above
    due[place], due_arc[place] = time, arc


@inline
def _remove_first(due: Array, due_arc: Array, queued: Any) -> None:
    """Sinks the hole to the bottom without a branch to mispredict, and fills it with the last."""
    time, arc = due[queued], due_arc[queued]
    due[queued] = np.inf
    place, below = np.uint64(1), np.uint64(2)
    while below < queued:
        below += np.uint64(due[below + np.uint64(1)] < due[below])
        due[place], due_arc[place] = due[below], due_arc[below]
        place, below = below, below + below
    if queued > 1:
        _rise(due, due_arc, place, time, arc)


@kernel
def _advance(
    epidemic: _Epidemic,
    waiting: Waiting,
    outside: float,
    times: Array,
    infected: Array,
    spent: Array,
    random: np.random.Generator,
) -> int:
    """Run towards the last of `times` (T,), and return how many of them were passed.

    Fills `infected` and `spent` (T,) for those. `outside` is εN.
    """
    records, nodes, first, arcs, seeds, due, due_arc = epidemic
    gamma, infection_shape, recovery_shape = waiting
    state = records[0]
    queued = np.uint64(state["queued"])
    passed = work = 0
    while passed < len(times) and work < _WORK_PER_CALL:
        work += 1
        fired = np.uint32(_NO_ARC)
        if state["seeded"] < len(seeds):
            time, target = 0.0, seeds[state["seeded"]]
            state["seeded"] += 1
        elif min(due[1], state["next_outside"]) > times[passed]:
            time, count, total = times[passed], 0, 0.0
            for node in nodes:
                count += node["recovers"] > time
                total += node["spent"] + (min(node["recovers"], time) - node["since"])
            infected[passed], spent[passed] = count, total
            passed += 1
            work += len(nodes) >> 4
            continue
        elif state["next_outside"] < due[1]:
            time, target = state["next_outside"], np.uint32(random.random() * len(nodes))
            state["next_outside"] += random.standard_exponential() / outside
        else:
            time, fired = due[1], due_arc[1]
            target = arcs[fired]["target"]
            _remove_first(due, due_arc, queued)
            queued -= np.uint64(1)

        # A next attempt is due on each link of a newly infected node, then on the one that fired.
        node = nodes[target]
        begin = end = first[target]
        if node["recovers"] <= time:
            node["spent"] += node["recovers"] - node["since"]
            node["since"] = time
            node["recovers"] = time + node["scale"] * _draw(random, gamma, recovery_shape)
            end = first[target + np.uint32(1)]
        for entry in range(np.uint64(begin), np.uint64(end) + np.uint64(fired != _NO_ARC)):
            number = np.uint32(entry) if entry < end else fired
            arc = arcs[number]
            last_chance = nodes[arc["source"]]["recovers"]
            first_chance = nodes[arc["target"]]["recovers"]
            if first_chance >= last_chance:
                continue
            attempt = time
            for _ in range(_MOST_PASSED_OVER):
                attempt += arc["scale"] * _draw(random, gamma, infection_shape)
                work += 1
                if attempt >= first_chance:
                    break
            if attempt < last_chance:
                queued += np.uint64(1)
                _rise(due, due_arc, queued, attempt, number)
    state["queued"] = queued
    return passed
