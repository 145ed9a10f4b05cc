"""What the stochastic methods share: taking runs through their windows, to an outcome."""

from collections.abc import Callable

import numpy as np

from kernels.jit import Array
from kernels.settling import GAP_LIMIT, Settled, settle, window_starts
from kernels.timetable import count_steps
from kernels.window import Run
from sweep.methods.case import Case
from sweep.methods.outcome import Doubt, Outcome, join_outcomes
from sweep.methods.windows import (
    LOOP_ROUNDING,
    Pace,
    Span,
    find_time_scales,
    fit_window,
    measure_ageing,
)

_FEWEST_CHANGES = 2  # at the process's pace, for a run to have left its start at all
_LARGE_START = 0.3
_FULL_START_GAP_LIMIT = 0.005


def measure_pace(case: Case, reach: float | None = None) -> Pace:
    """`reach` is a link's mean rate at β = 1 while it is on, where the weights do not tell.

    Drawn rates count with their expected mean, so that all seeds get the same window.
    """
    network = case.network
    if reach is None:
        weights = network.weights if network.absolute else None
        reach = 1.0 if weights is None or not network.links else float(weights.mean())
    link = case.betas * reach * (network.links > 0)
    if on := network.schedule:
        lengths = (on.end - on.start) * (1 if on.weight is None else on.weight)
        link = link * lengths.sum() / (on.period * max(network.links, 1))
    links_out = network.links * (1 if network.directed else 2) / network.nodes
    given = network.traits.recovery if network.traits else None
    recovery = case.deltas * (1 if given is None else given.mean())
    periods = measure_ageing(case.process.waiting, case.recovery_shape)
    return Pace(link, link * links_out, recovery + case.epsilon, periods / recovery.clip(1e-300))


def measure_loop(case: Case) -> float:
    """A temporal network's period, in the process's time; 0 for a static one."""
    if not (on := case.network.schedule):
        return 0
    return count_steps(on.period, on.resolution) if case.process.discrete else on.period


def simulate_points(
    case: Case,
    pace: Pace,
    start_run: Callable[[Array], Run],
    together: bool = True,
) -> Outcome:
    """The outcome of all the case's points, each in the window that fits it.

    `start_run` begins a run for the points with the given indices. It gets all the points that
    share a window if `together`, and otherwise one at a time.
    """
    scales, loop = find_time_scales(case.process, pace).tolist(), measure_loop(case)
    spans = {scale: fit_window(case.process, scale, loop) for scale in set(scales)}
    groups: dict[tuple[Span, int], list[int]] = {}
    for point, scale in enumerate(scales):
        groups.setdefault((spans[scale], 0 if together else point), []).append(point)
    parts = []
    for (span, _), points in groups.items():
        which = np.array(points)
        parts.append((points, observe_run(case, start_run(which), span, pace.select(which))))
    return join_outcomes(parts)


def observe_run(case: Case, run: Run, span: Span, pace: Pace) -> Outcome:
    """Take a run through its windows and its trajectories."""
    recorded = np.concatenate([case.times, case.node_times])
    settled = settle_run(case, run, span, float(recorded.max(initial=0)))
    outcome = describe_window(case, settled, span, pace)
    outcome |= {"extinction_time": settled.extinction_time, "trajectory": run.trajectory}
    if hasattr(run, "node_trajectory"):
        outcome["node_trajectory"] = run.node_trajectory
    return outcome


def settle_run(case: Case, run: Run, span: Span, last_time: float = 0) -> Settled:
    starts = window_starts(*span)
    seasonal = case.network.schedule is not None
    return settle(run, starts, span.duration, case.process.settle, last_time, seasonal)


def describe_window(case: Case, settled: Settled, span: Span, pace: Pace) -> Outcome:
    """The values over each point's window, and any reason to doubt them."""
    judged = np.isinf(settled.extinction_time) & case.process.settle
    end = settled.burn_in + span.duration
    changes = pace.fastest * end
    frozen = (changes > 0) & (changes < _FEWEST_CHANGES)
    young = settled.burn_in < pace.ageing
    partial = span.duration < measure_loop(case) * (1 - LOOP_ROUNDING)
    remembers = abs(settled.start_gap) > np.maximum(
        _choose_gap_limit(case) * settled.prevalence, settled.gap_noise
    )
    doubts = np.zeros(len(end), np.int8)  # the last reason that applies is the one to mend first
    doubts[remembers | settled.apart] = Doubt.START_GAP
    doubts[settled.drifting] = Doubt.DRIFT
    doubts[frozen | young | partial] = Doubt.SHORT_WINDOW
    outcome: Outcome = {
        "prevalence": settled.prevalence,
        "stderr": settled.stderr,
        "window_start": settled.burn_in,
        "start_gap": settled.start_gap,
        "window_duration": np.full(len(end), span.duration),
        "unsettled": judged * doubts,
    }
    return outcome | ({"node_prevalence": settled.nodes} if case.record_nodes else {})


def _choose_gap_limit(case: Case) -> float:
    """A run that starts nearly full differs from its twin in age alone, so less of a gap tells."""
    eligible = case.network.nodes if case.immune is None else np.count_nonzero(~case.immune)
    share = case.start_probabilities().sum() / max(eligible, 1)
    return float(np.interp(share, [_LARGE_START, 1], [GAP_LIMIT, _FULL_START_GAP_LIMIT]))
