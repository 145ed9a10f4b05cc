"""Seconds on one core for the simulators that take their points one by one. It loads no kernel."""

from typing import TYPE_CHECKING

import numpy as np

from sweep.axes.features import Feature
from sweep.methods.outcome import Array
from sweep.methods.windows import Pace, find_time_scales, fit_window, measure_ageing

if TYPE_CHECKING:
    from sweep.methods.table import Work

_LANES = 16
_NEAR_THRESHOLD = 0.3  # |1 − δ / strength|, within which a default window has to grow


def estimate_quasistationary(work: "Work") -> float:
    pace = guess_pace(work)
    excess = _guess_prevalence(pace)
    infected = work.nodes * np.maximum(excess, 0) + np.minimum(
        work.nodes**0.5, 2 / np.maximum(abs(excess), 1e-9)
    )
    span = _list_spans(work, pace)
    if work.process.default_window and work.process.settle:
        span *= np.clip(2 * _NEAR_THRESHOLD / np.maximum(abs(excess), 1e-9), 1, 16)
    events = (work.deltas + pace.strength) * infected * span
    probes = (excess < _NEAR_THRESHOLD) * (5e-3 + 3e-6 * work.nodes)
    probes += (infected < 10) * 0.025  # runs from the most vigorous places
    per_event = 7e-8 * (work.nodes / 1e3) ** 0.2
    return float((3e-3 + probes + 4e-7 * work.nodes + per_event * events).sum())


def estimate_waiting_times(work: "Work") -> float:
    pace = guess_pace(work)
    # The run and its twin; one that dies still clears its start.
    infections = work.deltas * np.maximum(_guess_prevalence(pace), 0) * _list_spans(work, pace)
    events = work.nodes * (1.75 * infections + 3.5) * (1 + pace.strength / work.deltas.clip(1e-300))
    return float((2e-3 + 1.4e-7 * _slow_down(work) * events).sum())


def estimate_discrete_runs(work: "Work") -> float:
    pace = guess_pace(work)
    steps = 1.15 * _list_spans(work, pace)  # the twin soon meets the run
    weighted = Feature.LIMITED_CONTACTS | Feature.ABSOLUTE | Feature.TEMPORAL
    per_step = 4e-9 * work.nodes + 1.2e-9 * work.links
    if work.features & weighted:
        per_step *= 1.3
    elif len(steps) > 2:  # a pass for a row of lanes costs about four for one point
        per_step *= 4 * np.ceil(len(steps) / _LANES) / len(steps)
    return float(2e-3 + _slow_down(work) * per_step * steps.sum())


def guess_pace(work: "Work") -> Pace:
    link = work.betas * work.mean_rate
    links_out = work.links / work.nodes * (1 if Feature.DIRECTION in work.features else 2)
    ageing = measure_ageing(work.process.waiting, work.recovery_shape) / work.deltas.clip(1e-300)
    return Pace(link, link * links_out, work.deltas, ageing)


def _guess_prevalence(pace: Pace) -> Array:
    """That of the mean field, and negative below its threshold."""
    return np.asarray(1 - pace.recovery / np.maximum(pace.strength, 1e-100))


def _list_spans(work: "Work", pace: Pace) -> Array:
    """(K,): how long each point is simulated for, if its first window serves."""
    scales, of_point = np.unique(find_time_scales(work.process, pace), return_inverse=True)
    ends = [sum(fit_window(work.process, scale)[:2]) for scale in scales.tolist()]
    return np.asarray(np.maximum(ends, work.last_time, dtype=float)[of_point])


def _slow_down(work: "Work") -> float:
    """Past the processor's caches, a node takes longer to reach."""
    return float(max(1, work.nodes / 3e4) ** 0.25)
