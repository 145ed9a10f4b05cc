"""What one window of a quasi-stationary run says, and how far it can be trusted."""

import math
from dataclasses import dataclass

import numpy as np

from kernels.jit import Array
from kernels.quasistationary import Record
from kernels.settling import DRIFT_LIMIT, error_and_drift
from kernels.window import BATCHES

_STEPS_PER_DOUBLING, _DOUBLINGS = 8, 10
# The echo's estimate is noisy and errs high, and the gain diverges as it nears 1.
_STRONGEST_ECHO = 0.6
# In lifetimes. A correlation that outlasts them is the history moving to another place.
_LONGEST_MEMORY = 3


@dataclass
class Moments:
    """Of the number infected."""

    mean: float
    stderr: float
    variance: float
    samples: float  # how many independent looks the window is worth; inf if the number never moved
    decaying: bool  # the window still holds part of the fall from the start
    hazard: float  # the rate of dying out
    hazard_stderr: float


def estimate_moments(record: Record) -> Moments:
    mean, hazard = float(record.count.mean()), float(record.hazard.mean())
    variance = float(record.square.mean()) - mean**2
    if variance <= 1e-12 * mean**2:  # rounding
        return Moments(mean, 0, 0, math.inf, False, hazard, 0)
    mean_variance = _variance_of_mean(record.count)
    samples = variance / mean_variance if mean_variance else 1.0
    # A restart lingers for one correlation time, so that share of each life repeats the past.
    memory = hazard * record.duration / (2 * samples)
    echo = min(memory, _STRONGEST_ECHO)
    gain = _gain_from_restarts(echo, record.start, record.duration)
    if samples > record.saved:  # the history is then a coarser sample than the window
        mean_variance += echo**2 * variance / record.saved
    # A run comes down from above, so it has arrived once it has been as low as its later mean.
    arrived = record.fewest_before <= math.ceil(record.count[len(record.count) // 2 :].mean())
    drift = error_and_drift(record.count.reshape(1, BATCHES, -1).mean(axis=2))[1][0]
    return Moments(
        mean,
        math.sqrt(gain * mean_variance),
        variance + variance / samples,  # spread about a window's own mean misses that of the mean
        samples,
        bool(drift > DRIFT_LIMIT or not arrived or memory > _LONGEST_MEMORY),
        hazard,
        math.sqrt(gain * _variance_of_mean(record.hazard)) if hazard else 0,
    )


def _variance_of_mean(series: Array) -> float:
    """Sums the autocovariances in pairs while those stay positive and fall (Geyer, Statistical
    Science 7, 473, 1992)."""
    length, centred = len(series), series - series.mean()
    covariances = np.correlate(centred, centred, "full")[length - 1 :] / length
    pairs = np.minimum.accumulate(covariances[0::2] + covariances[1::2])
    pairs = pairs[pairs > 0]
    total = max(2 * pairs.sum() - covariances[0], covariances[0])
    # Centring on the sample's mean has lowered each covariance by the variance sought.
    return float(total / max(length - 4 * len(pairs) + 1, length / 4))


def _gain_from_restarts(echo: float, start: float, duration: float) -> float:
    """By what factor restarts raise the variance of a window's mean.

    The history carries a share `echo` of any chance excess on into the future, too slowly for the
    window's batches to show. So the noise at time s counts with the weight
    w(s) = [s in the window] + echo ∫ w(t) 2 dt / t, over the t from s to 2s that draw on it.
    """
    if echo < 0.01:
        return 1
    ratio = 2 ** (1 / _STEPS_PER_DOUBLING)
    step = 2 * echo * math.log(ratio)
    late, weights, extra = start + duration, [0.0] * _STEPS_PER_DOUBLING, 0.0
    for _ in range(_STEPS_PER_DOUBLING * _DOUBLINGS):
        early = late / ratio
        inside = max(0, late - max(early, start)) / (late - early)
        drawn_on = sum(weights[-_STEPS_PER_DOUBLING:]) - weights[-_STEPS_PER_DOUBLING] / 2
        carried = step * (drawn_on + inside / 2) / (1 - step / 2)
        weights.append(inside + carried)
        extra += (2 * inside + carried) * carried * (late - early)
        late = early
    return 1 + extra / duration
