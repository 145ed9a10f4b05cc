"""Where the step of a discrete-time approximation ends: at a fixed point, or in a cycle."""

import numpy as np

from kernels.descent import TOLERANCE
from kernels.fixed_point import Problem, lane_groups, solve
from kernels.jit import Array, kernel
from kernels.lanes import FLOAT_LANES, Unpacked, load, spread, unpack
from kernels.markov_chain import Chain
from kernels.steady_state import AT_THRESHOLD, SteadyState, endemic, start_above, widen

_MOST_STEPS = 20_000
_STEPS_PER_CHECK = 16
_LONGEST_CYCLE = 2520


def steady_state(
    chain: Chain,
    bounds: Array,
    critical: Array,
    start: Array,
    keep_nodes: bool,
    reached: Array | None = None,
) -> SteadyState:
    """Where the step ends from the (n,) `start`; for a cycle, its mean.

    A unit is endemic at a pair when its entry of `bounds` exceeds the pair's `critical` value.
    `reached` marks the units to which the start has a path; None means all.
    """
    state = SteadyState.healthy(len(critical), chain.size, keep_nodes, chain.shares)
    problem = Problem(chain.relaxer, start_above(bounds, critical))
    uneven = chain.directed or chain.recovery is not None or not 0 < start.min() <= start.max() < 1
    remembers = (
        _remembers_start(chain, bounds, critical) if uneven else np.zeros_like(critical, bool)
    )
    may_cycle, live = np.zeros(len(critical), bool), endemic(bounds, critical)
    for which, p, converged in solve(problem, live[~remembers[live]]):
        state.set(which, p, converged)
        may_cycle[which] = _may_cycle(chain, which, p)
    for which in lane_groups(np.flatnonzero(may_cycle | remembers)):
        # A component that dies out, and infects no other, would only hold the rest up.
        kept = bounds[:, None] * (1 + 2 * AT_THRESHOLD * remembers[which]) * (1 - AT_THRESHOLD)
        p = start[:, None] * ((kept > critical[which]) | chain.directed)
        _follow_cycles(chain, which, p, remembers[which], uneven, state)
    certain = (chain.deltas == 1) & (chain.betas == 1) & chain.reinfection & (not uneven)
    for k in np.flatnonzero(certain).tolist():
        state.add(k, start * _lone_pairs(chain, k))
    for k in np.flatnonzero(chain.deltas == 0).tolist():
        # Nobody recovers: whoever can be reached ends infected, and the rest keep their start.
        sources = np.outer(
            np.ones(chain.size) if reached is None else reached, np.ones(FLOAT_LANES)
        )
        exposed = chain.exposure(sources, chain.betas[[k] * FLOAT_LANES])
        state.set(k, np.where(exposed[:, 0] > 0, 1, start), True)
    return state


def _remembers_start(chain: Chain, bounds: Array, critical: Array) -> Array:
    """(K,): whether all of some live component recover at once, so that waves can go round it."""
    starts = chain.components[:-1].astype(np.int64)
    slowest = 1.0 if chain.recovery is None else np.minimum.reduceat(chain.recovery, starts)
    closed = (np.diff(chain.components) > 1) & np.isfinite(bounds[starts])  # ε wears waves down
    radii = np.where(closed, bounds[starts], 0) * (1 + AT_THRESHOLD)
    points = zip(chain.deltas, critical, strict=True)
    return np.array([
        ((delta * slowest > 1 - AT_THRESHOLD) & (radii > ratio)).any() for delta, ratio in points
    ])  # fmt: skip


def _may_cycle(chain: Chain, which: Array, p: Array) -> Array | bool:
    """By concavity the fixed point p is stable if every u = δp / (1 − p) is below 2 − 2δ."""
    deltas = chain.deltas[which]
    if chain.reinfection or (chain.recovery is None and deltas.max() <= 0.5):
        return False
    if chain.recovery is None:
        p = np.array([[lane.max() for lane in p.T]])
    else:
        deltas = chain.recovery[:, None] * deltas
    overshoots = (deltas > 0.5) & (p > 0) & (deltas * p >= (2 - 2 * deltas) * (1 - p))
    return np.asarray(overshoots.any(axis=0))


def _lone_pairs(chain: Chain, which: int) -> Array:
    """The units of lone links, which at their threshold hand an infection to and fro for ever."""
    sizes = np.diff(chain.components)
    reached = chain.step(np.full((chain.size, FLOAT_LANES), 0.5), np.full(FLOAT_LANES, which))
    unchanged = np.abs(reached[:, 0] - 0.5) < 1e-12
    whole = np.logical_and.reduceat(unchanged, chain.components[:-1].astype(np.int64))
    return np.asarray(whole.repeat(sizes))


def _follow_cycles(
    chain: Chain, which: Array, p: Array, unsolved: Array, uneven: bool, state: SteadyState
) -> None:
    """Take real steps from p, and set the lanes that end in a cycle or have no fixed point yet."""
    lanes, change = set(range(FLOAT_LANES)), (np.inf,) * FLOAT_LANES
    for _ in range(_MOST_STEPS // _STEPS_PER_CHECK):
        before = chain.step(p, which, _STEPS_PER_CHECK - 2)
        p = chain.step(middle := chain.step(before, which), which)
        earlier = change
        change, swing = _changes(before, middle, p)
        for lane in sorted(lanes):
            rate = (change[lane] / max(earlier[lane], 1e-300)) ** (2 / _STEPS_PER_CHECK)
            if swing[lane] < TOLERANCE and not unsolved[lane]:
                lanes.remove(lane)
            elif change[lane] < 1e-15 or (rate > 0 and change[lane] < TOLERANCE * (1 - rate)):
                lanes.remove(lane)
                state.set(which[lane], (middle[:, lane] + p[:, lane]) / 2, True)
        if not lanes:
            return
    if uneven:
        means, closed = _average_long_cycles(chain, which, p)
    else:
        means, closed = (middle + p) / 2, np.zeros(FLOAT_LANES, bool)
    for lane in lanes:
        state.set(which[lane], means[:, lane], closed[lane])


def _average_long_cycles(chain: Chain, which: Array, origin: Array) -> tuple[Array, Array]:
    """The mean over the steps until they return to the origin, and in which lanes they do."""
    p, total = origin, np.zeros_like(origin)
    steps, closed = np.zeros(FLOAT_LANES), np.zeros(FLOAT_LANES, bool)
    while not closed.all() and steps.max() < _LONGEST_CYCLE:
        p = chain.step(p, which)
        total += p * ~closed
        steps += ~closed
        closed |= np.less(_changes(origin, origin, p)[0], 1e-13)
    return total / steps, closed


@kernel
def _changes(before: Array, middle: Array, after: Array) -> tuple[Unpacked, Unpacked]:
    """The largest change over two steps, and the largest part of it that alternates."""
    change, swing = spread(0.0), spread(0.0)
    for i in range(len(before)):
        change = widen(change, load(after, i), load(before, i))
        swing = widen(swing, load(after, i) + load(before, i), 2 * load(middle, i))
    return unpack(change), unpack(swing)
