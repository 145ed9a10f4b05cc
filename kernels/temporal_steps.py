"""The step of discrete-time SIS on a network whose links come and go in a loop."""

from typing import NamedTuple

import numpy as np

from kernels.jit import Array, kernel
from kernels.static_steps import CERTAIN, Rule, draw_number


class Stretches(NamedTuple):
    """S stretches in which a link is on, sorted by their first step."""

    source: Array  # (S,) int32; −1 for an immune node, which still takes its share of contacts
    target: Array  # (S,) int32, likewise
    weight: Array  # (S,): the link's rate, or at η = ∞ its reach
    first: Array  # (S,)
    stop: Array  # (S,): the step after its last
    loop: int
    directed: bool
    contacts: float  # η: how many a node makes in a step, along the links that are on


class TemporalSteps:
    """Implements `Steps`."""

    def __init__(self, stretches: Stretches, nodes: int, rule: Rule) -> None:
        mean_on = int((stretches.stop - stretches.first).sum()) // stretches.loop
        self.rule, self.work = rule, 4 * (nodes + 2 * mean_on + 1)  # a visit costs more here
        self._stretches = stretches
        self._recovery = np.ones(nodes) if rule.recovery is None else rule.recovery
        self._on, self._cursor = np.empty(len(stretches.first), np.uint32), np.zeros(3, np.int64)

    def advance(
        self, step: int, points: Array, states: Array, counts: Array, node_steps: Array
    ) -> None:
        rule = self.rule
        _run_temporal(
            self._stretches, self._on, self._cursor, rule.key, step, rule.betas[points],
            rule.deltas[points], self._recovery, rule.epsilon, rule.reinfection, states, counts,
            node_steps,
        )  # fmt: skip


@kernel
def _run_temporal(
    stretches: Stretches,
    on: Array,
    cursor: Array,
    key: np.uint64,
    start: int,
    betas: Array,
    deltas: Array,
    recovery: Array,
    epsilon: float,
    reinfection: bool,
    states: Array,
    counts: Array,
    node_steps: Array,
) -> None:
    """Step `states` (K, N) on from the step `start`.

    Fills `counts` (K, steps) with the numbers infected, and adds each state to `node_steps`
    (K, N or 0). `cursor` keeps, from call to call, how many stretches have begun in this loop, how
    many of them are listed in `on` (S,), and at which step.
    """
    source, target, weight, first, stop, loop, directed, contacts = stretches
    rows, nodes = states.shape
    begun, listed = cursor[0], cursor[1]
    escapes, strength = np.ones((nodes, rows)), np.zeros(nodes + 1)  # the last is for node −1
    for step in range(counts.shape[1]):
        phase = (start + step) % loop
        if phase == 0 or (step == 0 and start != cursor[2]):
            begun = listed = 0
        kept = 0
        for k in range(listed):
            on[kept] = on[k]
            kept += stop[on[k]] > phase
        listed = kept
        while begun < len(first) and first[begun] <= phase:
            on[listed] = begun
            listed += stop[begun] > phase
            begun += 1

        if contacts < np.inf:
            for k in range(listed):
                strength[source[on[k]]] = strength[target[on[k]]] = 0
            for k in range(listed):
                strength[source[on[k]]] += weight[on[k]]
                strength[target[on[k]]] += 0 if directed else weight[on[k]]
        for k in range(listed):
            j, i = source[on[k]], target[on[k]]
            if min(i, j) < 0 or weight[on[k]] == 0:
                continue
            for _ in range(1 if directed else 2):
                reach = weight[on[k]]
                if contacts < np.inf:
                    reach = -np.expm1(contacts * np.log1p(-min(reach / strength[j], 1.0)))
                for row in range(rows):
                    escapes[i, row] *= 1 - min(betas[row] * reach, 1.0) * states[row, j]
                i, j = j, i

        for i in range(nodes):
            number = np.int64(draw_number(key, start + step, nodes, np.uint64(i)))
            for row in range(rows):
                healthy = escapes[i, row] * (1 - epsilon)
                if states[row, i]:
                    healthy = min(deltas[row] * recovery[i], 1.0) * (healthy if reinfection else 1)
                states[row, i] = number < (1 - healthy) * CERTAIN
                escapes[i, row] = 1
                counts[row, step] += states[row, i]
        for row in range(rows):
            for i in range(node_steps.shape[1]):
                node_steps[row, i] += states[row, i]
    cursor[0], cursor[1], cursor[2] = begun, listed, start + counts.shape[1]
