"""Choosing each run's window, and the standard error of its mean."""

from dataclasses import dataclass

import numpy as np

from kernels.jit import Array
from kernels.window import Run, Window

DRIFT_LIMIT = 3.5  # standard errors of the fitted slope
GAP_LIMIT = 0.02  # of the prevalence
_GAP_WEIGHT = 0.25


@dataclass
class Settled:
    """For each of a run's parameter values, over the window that it was given."""

    prevalence: Array
    stderr: Array
    burn_in: Array
    extinction_time: Array
    drifting: Array
    start_gap: Array  # NaN without a twin
    gap_noise: Array
    apart: Array  # as in `Window`
    nodes: Array | None


def window_starts(burn_in: float, duration: float, max_time: float) -> list[float]:
    """The burn-in doubles; windows never overlap, and the last one ends at `max_time`."""
    starts = [burn_in]
    while starts[-1] + 2 * duration <= max_time * (1 + 1e-12):
        starts.append(min(max(2 * starts[-1], starts[-1] + duration), max_time - duration))
    return starts


def settle(
    run: Run,
    starts: list[float],
    duration: float,
    check_drift: bool,
    last_time: float,
    seasonal: bool = False,
) -> Settled:
    """Give each parameter value its first window without drift, or else the last.

    The run is carried on to `last_time`, the end of its trajectory. A `seasonal` process has
    slopes of its own, so there a slope is a drift only if the run also remembers its start.
    """
    values = len(run.extinction_time)
    prevalence, stderr, burn_in, gap_noise = np.zeros((4, values))
    extinction_time, start_gap = np.full(values, np.inf), np.full(values, np.nan)
    undecided, apart = np.ones(values, bool), np.zeros(values, bool)
    nodes, now = None, 0.0
    for start in starts:
        wanted = undecided | (last_time > now)
        window = run.observe(start, duration, wanted, _choose_twin_start(now, start))
        now = start + duration
        alive = np.isinf(run.extinction_time)
        error, drift = error_and_drift(window.batches)
        error = _allow_for_slow_parts(error, window)
        prevalence[undecided] = (window.mean * alive)[undecided]
        stderr[undecided] = np.where(alive, error, 0)[undecided]
        burn_in[undecided] = start
        extinction_time[undecided] = run.extinction_time[undecided]
        if window.gaps is not None:
            start_gap[undecided] = window.gaps.mean(axis=1)[undecided]
        gap_noise[undecided] = 0 if window.gap_noise is None else window.gap_noise[undecided]
        apart[undecided] = window.apart
        if window.nodes is not None:
            nodes = np.empty_like(window.nodes) if nodes is None else nodes
            nodes[undecided] = window.nodes[undecided] * alive[undecided, None]
        undecided &= alive & (drift > DRIFT_LIMIT) & check_drift
        if seasonal:
            undecided &= abs(start_gap) > np.maximum(GAP_LIMIT * prevalence, gap_noise)
        # A trajectory goes through the same windows whether or not another value drifts.
        if not undecided.any() and now >= last_time:
            break
    while now < last_time:
        # The steps ignore `last_time`, so that recording a later time changes no earlier one.
        step = duration * max(1, now // (8 * duration))
        run.observe(now, step, np.ones(values, bool), None)
        now += step
    return Settled(
        prevalence, stderr, burn_in, extinction_time, undecided, start_gap, gap_noise, apart, nodes
    )


def _choose_twin_start(now: float, start: float) -> float | None:
    """Half the burn-in, or as near as the run still can; None where that leaves too little time."""
    return max(now, start / 2) if start - now >= start / 4 else None


def _allow_for_slow_parts(error: Array, window: Window) -> Array:
    """Parts of a network that outlast a window differ between runs, but not between batches.

    The twin's gap shows how much of the network is so slow. The added variance is a fit to the
    spread of repeated runs, on small worlds and with gamma rates.
    """
    if window.gaps is None:
        return error
    gap = window.gaps.max(axis=1)
    if window.gap_noise is not None:
        gap = np.where(window.gap_noise > 0, abs(window.gaps.mean(axis=1)) - window.gap_noise, gap)
    return np.asarray(np.sqrt(error) * np.sqrt(error + _GAP_WEIGHT * gap.clip(0)))


def error_and_drift(batches: Array) -> tuple[Array, Array]:
    """For each row of batch means: its mean's standard error, and its slope in standard errors.

    Both allow for correlation between neighbouring batches, as in a first-order autoregression.
    """
    rows, count = batches.shape
    if count < 4:
        return np.full(rows, np.inf), np.zeros(rows)
    time = np.arange(count) - (count - 1) / 2
    centred = batches - batches.mean(axis=1, keepdims=True)
    centred[np.ptp(batches, axis=1) < 1e-13] = 0  # rounding is no drift
    slope = (centred * time).sum(axis=1) / (time**2).sum()
    residuals = centred - slope[:, None] * time
    slope_error = np.sqrt(_long_run_variance(residuals, 2) / (time**2).sum())
    drift = np.abs(slope) / np.maximum(slope_error, 1e-100)
    return np.sqrt(_long_run_variance(centred, 1) / count), drift


def _long_run_variance(residuals: Array, fitted: int) -> Array:
    count = residuals.shape[1]
    square = (residuals**2).sum(axis=1)
    lagged = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / np.maximum(square, 1e-300)
    # Each fitted parameter lowers the sample's correlation by about 1 / count.
    correlation = np.clip(lagged + fitted / count, 0, 0.8)
    return np.asarray(square / (count - fitted) * (1 + correlation) / (1 - correlation))
