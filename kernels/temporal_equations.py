"""NIMFA's equations, and MMCA's step, on links that are on only at times.

Between two switches only the nodes of the links that are on need work: a Taylor series in
continuous time, and single steps in discrete time. The others are brought up to date in closed
form when next needed. A night without contacts can take a probability far below the smallest
float, and the next day can bring it back, so each node's is kept as a logarithm.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kernels.jit import Array, inline, kernel

_WORK_PER_CALL = 2 * 10**7
_MOST_TERMS = 28
_LAST_TERM = 1e-14  # relative to the sum
_SUBSTEPS = 32  # between two changes of scale
_SCALE_STEP = 200.0  # scales are multiples of this, so that neighbours' are mostly equal


class Spells(NamedTuple):
    """S spells in which a link is on, sorted by their start, within a loop of `period`."""

    source: Array  # (S,)
    target: Array  # (S,)
    weight: Array  # (S,): the rate at β = 1
    start: Array  # (S,)
    end: Array  # (S,)
    period: float
    directed: bool


class Rule(NamedTuple):
    """In discrete time these are chances in a step, and times count steps."""

    beta: float
    recovery: Array  # (N,): δ_i
    outside: Array  # (N,): ε, or 0
    group: Array  # (N,): links work only within a group, and not in group −1
    discrete: bool = False
    contacts: float = np.inf
    reinfection: bool = False
    linear: bool = False  # linearised at the healthy state


@dataclass
class Passage:
    """One way through the loop, from its start."""

    spells: Spells
    rule: Rule
    logs: Array  # (N,): of the probabilities

    def __post_init__(self) -> None:
        self.logs = self.logs.copy()
        self.areas = np.zeros(len(self.logs))  # the probabilities summed over time so far
        self._since = np.zeros(len(self.logs))
        self._on = np.empty(len(self.spells.start), np.int64)
        self._place = 0.0, 0, 0

    def advance(self, time: float) -> "Passage":
        """To a time within the loop."""
        while self._place[0] < time:
            state = self.logs, self._since, self.areas, self._on
            self._place = _advance(self.spells, self.rule, state, self._place, time, _WORK_PER_CALL)
        return self


@kernel
def _advance(
    spells: Spells,
    rule: Rule,
    state: tuple[Array, Array, Array, Array],
    place: tuple[float, int, int],
    until: float,
    work: int,
) -> tuple[float, int, int]:
    """Update the state up to `until`, or until the `work` runs out, and return the new place.

    The state is the (N,) logs, the (N,) times at which those hold, the (N,) areas, and a list of
    the spells that are on. A place is the time, the next spell, and the length of that list.
    """
    logs, since, areas, on = state
    now, following, count = place
    slot, members = np.full(len(logs), -1), np.empty(len(logs), np.int64)
    room = 0
    ends, rates, table = np.empty((0, 2), np.int64), np.empty(0), np.empty((0, 0))
    while now < until and work > 0:
        kept = 0
        for k in range(count):
            if spells.end[on[k]] > now:
                on[kept] = on[k]
                kept += 1
        count, stop = kept, until
        while following < len(on) and spells.start[following] <= now:
            on[count] = following
            count, following = count + 1, following + 1
        if following < len(on):
            stop = min(stop, spells.start[following])
        for k in range(count):
            stop = min(stop, spells.end[on[k]])
        if 2 * count > room:
            room = 4 * count
            ends, rates = np.empty((room, 2), np.int64), np.empty(room)
            table = np.empty((min(room, len(logs)), _COLUMNS))

        size, arcs = _list_arcs(spells, rule, on[:count], slot, members, table, ends, rates)
        for m in range(size):
            slot[members[m]] = -1
            _catch_up(rule, members[m], now, logs, since, areas)
        if arcs:
            here = members[:size]
            _rescale(rule, here, logs, table, ends[:arcs], rates)
            if rule.discrete:
                stop = now + 1
                _step(rule, here, table, ends[:arcs], rates)
                work -= 8 * (size + arcs)
            else:
                span, terms = _integrate(rule, here, table, ends[:arcs], rates, stop - now)
                stop = stop if span == stop - now else now + span
                work -= terms * (3 * size + arcs)
            for m in range(size):
                i = members[m]
                logs[i], since[i] = table[m, _SCALE] + np.log(table[m, _VALUE]), stop
                areas[i] += table[m, _AREA] * table[m, _CROWDING]
        now, work = stop, work - count - 1
    if now == until:
        for i in range(len(logs)):
            _catch_up(rule, i, now, logs, since, areas)
    return now, following, count


# The table has a row for each node of the links that are on. Its probability is VALUE exp(SCALE),
# and CROWDING is exp(SCALE), or 0 in the linearised equations. The last columns hold the terms of
# two Taylor series: the node's own, and that of the force on it.
_SCALE, _CROWDING, _VALUE, _AREA, _SUM, _OWN = range(6)
_FORCE = _OWN + _MOST_TERMS + 1
_COLUMNS = _FORCE + _MOST_TERMS


@inline
def _list_arcs(
    spells: Spells,
    rule: Rule,
    on: Array,
    slot: Array,
    members: Array,
    table: Array,
    ends: Array,
    rates: Array,
) -> tuple[int, int]:
    """List the nodes of the spells that are `on`, and each way in which one infects another.

    Fills `members`, each one's `slot` there, and the arcs' `ends` (slots) and `rates`. Returns the
    numbers of members and arcs.
    """
    size = arcs = 0
    for spell in on:
        i, j = spells.source[spell], spells.target[spell]
        for node in (i, j):
            if slot[node] < 0:
                slot[node], members[size], table[size, _SUM] = size, node, 0.0
                size += 1
        for _ in range(1 if spells.directed else 2):
            table[slot[i], _SUM] += spells.weight[spell]
            if rule.group[i] == rule.group[j] >= 0 and spells.weight[spell] > 0:
                ends[arcs, 0], ends[arcs, 1], rates[arcs] = slot[i], slot[j], spells.weight[spell]
                arcs += 1
            i, j = j, i
    for arc in range(arcs):
        reach = rates[arc]
        if rule.contacts < np.inf:
            reach = -np.expm1(rule.contacts * np.log1p(-reach / table[ends[arc, 0], _SUM]))
        rates[arc] = min(rule.beta * reach, 1.0) if rule.discrete else rule.beta * reach
    return size, arcs


@kernel
def _catch_up(rule: Rule, i: int, now: float, logs: Array, since: Array, areas: Array) -> None:
    """Bring up to date a node that has had no link on since its last time."""
    span, delta, epsilon = now - since[i], rule.recovery[i], rule.outside[i]
    if span == 0:
        return
    since[i] = now
    rate = delta + epsilon - rule.reinfection * delta * epsilon
    if not rule.discrete:
        log_kept = -rate * span
    elif rate < 1:
        log_kept = np.log1p(-rate) * span
    else:
        log_kept = -np.inf
    lost = 1 - (1 - rate) ** span if rule.discrete and rate > 1 else -np.expm1(log_kept)
    if not rule.linear:
        value, level = np.exp(logs[i]), epsilon / rate if rate > 0 else 0.0
        lasting = lost / rate * (1 - rate * rule.discrete) if rate > 0 else span
        areas[i] += level * span + (value - level) * lasting
        if epsilon > 0:
            logs[i] = np.log(max(value + (level - value) * lost, 0.0))
            return
    logs[i] += log_kept


@inline
def _rescale(
    rule: Rule, members: Array, logs: Array, table: Array, ends: Array, rates: Array
) -> None:
    """Start the table, with no node's scale below that of one that infects it."""
    for m in range(len(members)):
        own = _SCALE_STEP * np.ceil(max(logs[members[m]], -1e300) / _SCALE_STEP - 0.5)
        table[m, _SCALE] = 0.0 if rule.outside[members[m]] > 0 else own
    raised = True
    while raised:
        raised = False
        for arc in range(len(ends)):
            if table[ends[arc, 0], _SCALE] > table[ends[arc, 1], _SCALE]:
                table[ends[arc, 1], _SCALE], raised = table[ends[arc, 0], _SCALE], True
    for arc in range(len(ends)):
        gap = table[ends[arc, 0], _SCALE] - table[ends[arc, 1], _SCALE]
        if gap < 0:
            rates[arc] *= np.exp(gap)
    for m in range(len(members)):
        scale = table[m, _SCALE]
        table[m, _VALUE], table[m, _AREA] = np.exp(logs[members[m]] - scale), 0.0
        table[m, _CROWDING] = 0.0 if rule.linear else np.exp(scale)


@inline
def _step(rule: Rule, members: Array, table: Array, ends: Array, rates: Array) -> None:
    """One step of discrete time, for the table's values and areas."""
    for m in range(len(members)):
        table[m, _SUM] = rule.outside[members[m]]
    for arc in range(len(ends)):
        hit, m = rates[arc] * table[ends[arc, 0], _VALUE], ends[arc, 1]
        table[m, _SUM] += hit * (1 - table[m, _CROWDING] * table[m, _SUM])
    for m in range(len(members)):
        p, reached, delta = table[m, _VALUE], table[m, _SUM], rule.recovery[members[m]]
        both = p * reached * table[m, _CROWDING] * (1 - rule.reinfection * delta)
        table[m, _VALUE] = table[m, _AREA] = max(reached - both + p * (1 - delta), 0.0)


@inline
def _integrate(
    rule: Rule, members: Array, table: Array, ends: Array, rates: Array, span: float
) -> tuple[float, int]:
    """Advance the table's values and areas by up to `span`; return that time and the terms used."""
    for m in range(len(members)):
        table[m, _SUM] = rule.recovery[members[m]] + rule.outside[members[m]]
    fastest = 1e-300
    for arc in range(len(ends)):
        table[ends[arc, 1], _SUM] += rates[arc]
    for m in range(len(members)):
        fastest = max(fastest, table[m, _SUM])
    span = min(span, _SUBSTEPS / fastest)
    substeps, terms = 1 + int(span * fastest), 0
    for _ in range(substeps):
        terms += _sum_series(rule, members, table, ends, rates, span / substeps)
    return span, terms


@inline
def _sum_series(
    rule: Rule, members: Array, table: Array, ends: Array, rates: Array, step: float
) -> int:
    """One Taylor step, no longer than the fastest rate's time. Returns the number of terms."""
    for m in range(len(members)):
        table[m, _OWN] = table[m, _VALUE]
        table[m, _AREA] += step * table[m, _VALUE]
    negligible = n = 0  # a logistic curve's even terms can all be 0, so two in a row must be small
    while negligible < 2 and n < _MOST_TERMS:
        for m in range(len(members)):
            table[m, _FORCE + n] = 0.0 if n else rule.outside[members[m]]
        for arc in range(len(ends)):
            table[ends[arc, 1], _FORCE + n] += rates[arc] * table[ends[arc, 0], _OWN + n]
        negligible += 1
        to_term, to_area = step / (n + 1), step / (n + 2)
        for m in range(len(members)):
            product = 0.0
            for k in range(0 if rule.linear else n + 1):
                product += table[m, _OWN + k] * table[m, _FORCE + n - k]
            gain = table[m, _FORCE + n] - table[m, _CROWDING] * product
            term = (gain - rule.recovery[members[m]] * table[m, _OWN + n]) * to_term
            table[m, _OWN + n + 1] = term
            table[m, _VALUE] += term
            table[m, _AREA] += term * to_area
            if abs(term) > _LAST_TERM * abs(table[m, _VALUE]):
                negligible = 0
        n += 1
    for m in range(len(members)):
        table[m, _VALUE] = max(table[m, _VALUE], 0.0)
    return n
