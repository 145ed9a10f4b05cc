"""Whether a quasi-stationary run lives in the right part of its network.

The quasi-stationary state lies where an epidemic lasts longest, and in all that it infects from
there. A run only ever restarts from its own past, so it never returns to a part that it has lost,
and it never loses a part that outlives its window.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from kernels.arcs import Arcs
from kernels.jit import Array
from kernels.moments import Moments, estimate_moments
from kernels.quasistationary import Contacts, QuasistationaryRun, Record, tabulate_contacts

MATERIAL = 0.02  # of the prevalence
ANCHORED_SHARE = 1 / 8  # of the burn-in, for a run that begins in one place
_PROBES = 6
_SEEDS = 6  # of each probe but the first
_FRINGE = 0.1  # of the busiest node's time infected; a node with less was only visited
_FREE_RECOVERIES = 30_000  # that the probes may simulate, beyond half as many as the run did
_PROBE_LIFETIMES = 200
_PROBE_DEVIATES = 4
FEW_RESTARTS = 10  # in a window
_FEW_INFECTED = 10
_CHALLENGES = 3
_CHALLENGE_DEVIATES = 3


class Home(NamedTuple):
    """Where a run lived during a window."""

    part: Array  # (N,): the strongly connected part that kept it going
    reach: Array  # (N,): that part, and all that can be infected from it
    astray: float  # the share of its infection that lay elsewhere


class Rival(NamedTuple):
    """A place where an epidemic may last as long as the run's, with another prevalence."""

    infected: Array  # (N,): the nodes that hold most of it
    outlasts: bool  # it clearly lasts longer


class Parts:
    """The strongly connected parts of a network, without its weakest links.

    A link is left out if all of its source's links, were they as weak, would sum to below `floor`.
    """

    def __init__(self, arcs: Arcs, floor: float) -> None:
        arcs = arcs.keep_arcs(arcs.rate * arcs.degree[arcs.source] >= floor)
        rows = arcs.rate, arcs.target.astype(np.int32), arcs.first.astype(np.int32)
        self._matrix: Any = csr_array(rows, shape=(arcs.nodes,) * 2)
        self._count, self._label = csgraph.connected_components(self._matrix, connection="strong")
        inner = self._label[arcs.source] == self._label[arcs.target]
        self._crossings = arcs.keep_arcs(~inner)
        # Only the links within a part can prolong an epidemic there.
        self.inner_strength = arcs.keep_arcs(inner).strength

    def find_contenders(self) -> Array:
        """(N,): the nodes of every part that could be the one to last longest.

        A node on no cycle lasts 1 / δ_i. So it contends only if it is slowest to recover, and then
        yields to any equal on a cycle or downstream.
        """
        crossings, cyclic = self._crossings, self.inner_strength > 0
        slowest = crossings.recovery == crossings.recovery.min()
        if (slowest & cyclic).any():
            return cyclic
        feeders = crossings.source[slowest[crossings.target]]
        if len(feeders):
            slowest &= np.isinf(csgraph.dijkstra(self._matrix.T, indices=feeders, min_only=True))
        return np.asarray(cyclic | slowest)

    def find_home(self, shares: Array) -> Home:
        """`shares` (N,) is each node's share of a window spent infected."""
        crossings, load = self._crossings, np.bincount(self._label, shares, self._count)
        load[self._label[crossings.target[shares[crossings.source] > 0]]] = 0  # fed by another
        part = self._label == load.argmax()
        reach = part.copy()
        if len(crossings.rate):
            reach[csgraph.breadth_first_order(self._matrix, part.argmax())[0]] = True
        return Home(part, reach, float(shares[~reach].sum() / shares.sum()))


def find_rival(
    arcs: Arcs,
    parts: Parts,
    delta: float,
    record: Record,
    moments: Moments,
    random: np.random.Generator,
) -> Rival | None:
    """Probe the network away from the run's core with short runs, each in what is unexplored."""
    home = parts.find_home(record.nodes)
    unexplored, downstream = ~(home.part & _find_core(record)), home.reach & ~home.part
    # Restarts find the balance between home and what lies downstream as a power of their number,
    # which is near 0 where the two last about as long.
    restarts = moments.hazard * (record.start + record.duration)
    too_close = moments.hazard * math.exp(1.4 / math.log(restarts + 10))
    # No set of nodes dies out more slowly than the least δ_i − s_i among them.
    promising = delta * arcs.recovery - parts.inner_strength < np.where(
        downstream, too_close, moments.hazard * (1 - MATERIAL / 2)
    )
    longest = _PROBE_LIFETIMES / moments.hazard if moments.hazard else np.inf
    allowance = _FREE_RECOVERIES + _count_recoveries(delta, record) / 2
    for number in range(_PROBES):
        if allowance < 0 or not (promising & unexplored).any():
            break
        rest, infected = arcs.keep_nodes(unexplored), np.zeros(arcs.nodes, bool)
        seeds = promising[unexplored]
        if number and seeds.sum() > _SEEDS:
            # Among many seeds a small strong cluster seldom lasts longest, though it should.
            vigour = seeds * rest.strength / rest.recovery
            seeds &= vigour >= np.partition(vigour, -_SEEDS)[-_SEEDS]
        start, duration = min(record.start, longest), min(record.duration, longest)
        anchor = ANCHORED_SHARE * start * (seeds.sum() <= _SEEDS)
        probe = QuasistationaryRun(rest, tabulate_contacts(rest), seeds, delta, 0, random, anchor)
        while True:  # a close race goes on while the probe's noise is what hides its winner
            seen = probe.observe(start, duration)
            found = estimate_moments(seen)
            lead = moments.hazard - found.hazard
            noise = math.hypot(moments.hazard_stderr, found.hazard_stderr)
            spent = _count_recoveries(delta, seen)
            blunt = found.hazard_stderr > moments.hazard_stderr / 2
            # A tie would never end, and must leave time for the other probes.
            if not (-2 * noise < lead <= 3 * noise and blunt and spent < allowance / 4):
                break
            start, duration = start + duration, 2 * duration
        infected[unexplored] = _find_core(seen)
        if rival := _compare(moments, found, infected, _PROBE_DEVIATES):
            return rival
        if found.hazard < too_close and downstream[infected].any():
            return Rival(infected, outlasts=False)
        allowance -= spent
        unexplored[unexplored] = ~infected[unexplored]
    return None


def find_challenger(
    arcs: Arcs,
    contacts: Contacts,
    parts: Parts,
    delta: float,
    record: Record,
    moments: Moments,
    random: np.random.Generator,
) -> Rival | None:
    """Run the whole network again, from each of its most vigorous places.

    Far below the threshold a run is a mixture of small clusters, and its restarts shift the mixture
    only as a low power of their number. A little of the best cluster hides it from probes.
    """
    if moments.mean > _FEW_INFECTED or moments.hazard * record.duration < FEW_RESTARTS:
        return None
    vigour = parts.inner_strength / arcs.recovery
    duration = _FREE_RECOVERIES / (delta * float(record.nodes @ arcs.recovery))
    for _ in range(_CHALLENGES if vigour.any() else 0):
        seed = np.arange(arcs.nodes) == vigour.argmax()
        run = QuasistationaryRun(arcs, contacts, seed, delta, 0, random, ANCHORED_SHARE * duration)
        found = estimate_moments(seen := run.observe(duration, duration))
        if rival := _compare(moments, found, _find_core(seen), _CHALLENGE_DEVIATES):
            return rival
        vigour[seed | (seen.nodes >= seen.nodes.max() / 2)] = 0
        if not vigour.any():
            break
    return None


def _compare(moments: Moments, found: Moments, core: Array, deviates: float) -> Rival | None:
    """A rival, if what was `found` lasts longer, or about as long with another prevalence."""
    lead = moments.hazard - found.hazard
    noise = math.hypot(moments.hazard_stderr, found.hazard_stderr)
    if lead > 3 * noise:
        return Rival(core, outlasts=True)
    allowed = max(deviates * math.hypot(moments.stderr, found.stderr), MATERIAL * moments.mean)
    # Where neither was seen to die, a far smaller epidemic is taken for the shorter-lived.
    is_match = lead >= -2 * noise and found.mean > MATERIAL * moments.mean
    differs = abs(found.mean - moments.mean) > allowed
    return Rival(core, outlasts=False) if is_match and differs else None


def _find_core(record: Record) -> Array:
    return np.asarray(record.nodes >= _FRINGE * record.nodes.max())


def _count_recoveries(delta: float, record: Record) -> float:
    """Roughly, in the whole run."""
    return float(delta * record.count.mean() * (record.start + record.duration))
