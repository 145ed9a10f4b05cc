"""A default window that fits the process. Planning uses this too, so it loads no kernel."""

import functools
import math
from typing import NamedTuple

import numpy as np

from sweep.limits import MAX_TIME
from sweep.methods.outcome import Array
from sweep.methods.process import Process

# The default windows were chosen for links of rate 1, four to a node, and recovery up to rate 4.
_USUAL_STRENGTH = 4
# The default burn-in lasts 320 steps in discrete time, and 50 units in continuous time.
_STEPS_PER_UNIT = 6.4
_SLOWEST_SERVED = 0.5
_LONG_SHARE = 0.01
LOOP_ROUNDING = 1e-9  # of a loop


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
    ageing: Array  # (K,): the time that the longest infections need to build up

    def select(self, points: Array) -> "Pace":
        return Pace(*(part[points] for part in self))

    @property
    def fastest(self) -> Array:
        spreading = np.maximum(self.link, self.strength / _USUAL_STRENGTH)
        return np.asarray(np.maximum(spreading, self.recovery))


def find_time_scales(process: Process, pace: Pace) -> Array:
    """(K,): by what power of two each point needs the default window lengthened."""
    if not process.default_window:
        return np.ones(len(pace.recovery))
    unit = _STEPS_PER_UNIT if process.discrete else 1
    rate = unit * pace._replace(recovery=pace.recovery / _USUAL_STRENGTH).fastest
    slow = (unit * pace.fastest < _SLOWEST_SERVED) & (rate > 0)
    for_ageing = np.ceil(np.log2(np.maximum(pace.ageing / process.burn_in, 1)))
    return np.asarray(2 ** np.maximum(np.rint(-np.log2(np.where(slow, rate, 1))), for_ageing))


def measure_ageing(family: str, shape: float) -> float:
    """In mean infectious periods: the length that only 1% of the steady state's infections exceed.

    A younger run lacks those, and so does its twin. It is 0 unless the times are heavy-tailed.
    """
    if shape >= 1:
        return 0.0
    from scipy.special import gammainccinv

    if family == "gamma":
        return float(gammainccinv(1 + shape, _LONG_SHARE) / shape)
    power = 1 / shape
    return float(gammainccinv(1 + power, _LONG_SHARE) ** power / math.gamma(1 + power))


def fit_window(process: Process, time_scale: float, loop: float = 0) -> Span:
    """The default window lengthened by `time_scale` and to whole loops, or the user's own.

    It never passes a `max_time` that the user gave.
    """
    span = Span(process.burn_in, process.duration, process.max_time)
    if not process.default_window:
        return span
    usual = _make_usual_process(process.time, process.settle)
    limit = MAX_TIME if process.max_time == usual.max_time else process.max_time
    end = span.burn_in + span.duration
    time_scale = min(time_scale, limit // end)
    burn_in, duration = time_scale * span.burn_in, time_scale * span.duration
    if loop:
        whole = [loop * math.ceil(time / loop - LOOP_ROUNDING) for time in (burn_in, duration)]
        burn_in, duration = whole if sum(whole) <= limit else (burn_in, duration)
    longest = usual.max_time / end * (burn_in + duration) if limit == MAX_TIME else limit
    return Span(burn_in, duration, min(longest, limit))


@functools.cache
def _make_usual_process(time: str, settle: bool) -> Process:
    return Process.model_validate({"time": time, "settle": settle})
