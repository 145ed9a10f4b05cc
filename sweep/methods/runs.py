"""What the stochastic methods share: a window that fits the process, and a run's outcome."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kernels.jit import Array
from kernels.settling import Settled, settle, window_starts
from kernels.window import Run
from sweep.limits import MAX_TIME
from sweep.methods.case import Case
from sweep.methods.outcome import Outcome
from sweep.methods.process import Process

GAP_LIMIT = 0.02  # of the prevalence

# The default windows were chosen for links of rate 1, four to a node, and recovery up to rate 4.
_USUAL_STRENGTH = 4
# The default burn-in lasts 320 steps in discrete time, and 50 units in continuous time.
_STEPS_PER_UNIT = 6.4
_SLOWEST_SERVED = 0.5
_FEWEST_CHANGES = 2  # at the process's pace, for a run to have left its start at all


class Span(NamedTuple):
    """A run's first window, and the time by which its last one ends."""

    burn_in: float
    duration: float
    max_time: float


class Pace(NamedTuple):
    """How fast the process is at each of K points, as rates or as chances in a step."""

    link: Array  # (K,): a link's mean rate
    strength: Array  # (K,): the mean over the nodes of their links' summed rates
    recovery: Array  # (K,): the mean recovery rate

    @property
    def fastest(self) -> Array:
        return np.asarray(np.max([self.link, self.strength / _USUAL_STRENGTH, self.recovery], 0))


def find_time_scales(process: Process, pace: Pace) -> Array:
    """(K,): by what power of two each point needs the default window lengthened."""
    unit = _STEPS_PER_UNIT if process.discrete else 1
    rate = unit * pace._replace(recovery=pace.recovery / _USUAL_STRENGTH).fastest
    slow = (unit * pace.fastest < _SLOWEST_SERVED) & (rate > 0)
    return np.asarray(2 ** np.rint(-np.log2(np.where(slow, rate, 1))))


def fit_window(process: Process, time_scale: float) -> Span:
    """The default window lengthened by `time_scale`, or the user's own as it is."""
    if not getattr(process, "default_window", False):
        time_scale = 1
    time_scale = min(time_scale, MAX_TIME // process.max_time)
    return Span(*(time_scale * t for t in (process.burn_in, process.duration, process.max_time)))


def simulate_points(
    case: Case,
    pace: Pace,
    start_run: Callable[[Array], Run],
    fit: Callable[[Process, float], Span] = fit_window,
    together: bool = True,
) -> Outcome:
    """The outcome of all the case's points, each in the window that fits it.

    `start_run` begins a run for the points with the given indices. It gets all the points that
    share a window if `together`, and otherwise one at a time.
    """
    groups: dict[tuple[Span, int], list[int]] = {}
    for point, time_scale in enumerate(find_time_scales(case.process, pace).tolist()):
        key = fit(case.process, time_scale), 0 if together else point
        groups.setdefault(key, []).append(point)
    parts = []
    for (span, _), points in groups.items():
        run = start_run(np.array(points))
        parts.append((points, observe_run(case, run, span, pace.fastest[points])))
    return join_outcomes(parts)


def observe_run(case: Case, run: Run, span: Span, fastest: Array) -> Outcome:
    """Take a run through its windows and its trajectories. `fastest` is its points' pace."""
    recorded = np.concatenate([case.times, getattr(case, "node_times", [])])
    settled = settle_run(case, run, span, float(recorded.max(initial=0)))
    outcome = describe_window(case, settled, span, fastest)
    outcome |= {"extinction_time": settled.extinction_time, "trajectory": run.trajectory}
    if hasattr(run, "node_trajectory"):
        outcome["node_trajectory"] = run.node_trajectory
    return outcome


def settle_run(case: Case, run: Run, span: Span, last_time: float = 0) -> Settled:
    starts = window_starts(*span)
    return settle(run, starts, span.duration, case.process.settle, last_time)


def describe_window(case: Case, settled: Settled, span: Span, fastest: Array) -> Outcome:
    """The values over each point's window, and any reason to doubt them."""
    judged = np.isinf(settled.extinction_time) & case.process.settle
    remembers = abs(settled.start_gap) > np.maximum(
        GAP_LIMIT * settled.prevalence, settled.gap_noise
    )
    too_short = (fastest > 0) & (fastest * (settled.burn_in + span.duration) < _FEWEST_CHANGES)
    outcome: Outcome = {
        "prevalence": settled.prevalence,
        "stderr": settled.stderr,
        "window_start": settled.burn_in,
        "start_gap": settled.start_gap,
        "unsettled": judged & (too_short | settled.drifting | remembers),
    }
    return outcome | ({"node_prevalence": settled.nodes} if case.record_nodes else {})


def join_outcomes(parts: list[tuple[list[int], Any]]) -> Outcome:
    """One outcome from those of groups of points, each given with the points' indices."""
    if len(parts) == 1:
        return dict(parts[0][1])
    order = np.argsort(np.concatenate([points for points, _ in parts]))
    return {
        name: np.concatenate([outcome[name] for _, outcome in parts])[order] for name in parts[0][1]
    }
