"""Where the equations of a temporal network end as its loop repeats, and how fast they grow.

Both are fixed points of the map over one loop, taken in the logarithms of the probabilities. There
the healthy state is no solution, so extrapolating the iteration cannot end on it by mistake.
Valdano, Ferreri, Poletto & Colizza, Phys. Rev. X 5, 021005 (2015).
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kernels.graph import Layout
from kernels.jit import Array
from kernels.temporal_equations import Passage, Rule, Spells

# Extrapolation can go astray where a loop changes little. It then begins again over several loops.
_STRIDES = (1, 8, 64)
_MOST_LEAPS = 200  # at each stride
_MOST_STEPS = 40_000  # of a discrete step that may oscillate, unless that is fewer than 200 loops
_TOLERANCE = 1e-10
_ROUNDING = 1e-13  # of a logarithm of size 1, over one loop
_SIGNIFICANT = 30.0  # how far below its component's largest logarithm a node still counts


class Growth(NamedTuple):
    """For each component, bounds on its growth rate."""

    low: Array
    high: Array
    converged: bool


def find_growth(spells: Spells, rule: Rule, layout: Layout, levels: Array) -> Growth:
    """Power iteration on the linearised loop, within each of the layout's components.

    It goes on until the largest rate is known, and on which side of each of the ascending `levels`
    the others lie. A rate lies between its nodes' least and greatest growth (Collatz 1942).
    """
    sizes, starts = np.diff(layout.components), layout.components[:-1].astype(np.int64)
    component = np.arange(len(sizes)).repeat(sizes)[layout.position]
    group = np.where(rule.group < 0, -1, component)
    rule = rule._replace(outside=np.zeros(len(group)), group=group, linear=True)

    def find_largest(values: Array) -> Array:
        return np.asarray(np.maximum.reduceat(layout.arrange(values), starts))

    logs = np.where(group < 0, -np.inf, 0.0)
    for stride, leap in itertools.product(_STRIDES, range(_MOST_LEAPS)):
        if leap == 0:
            mixer = _Mixer()
        after = Passage(spells, rule, logs).advance(spells.period).logs
        gains = _subtract(after, logs, -np.inf)
        high = find_largest(gains)
        low = -find_largest(np.where(logs > -_SIGNIFICANT, -gains, -np.inf))
        low = np.minimum(low, high)
        finite = np.abs(after[np.isfinite(after)])
        tight = _subtract(high, low) <= _ROUNDING * 10 * (1 + finite.max(initial=0))
        bounds = np.array([low, high]) / spells.period
        placed = np.equal(*np.searchsorted(levels, bounds)) & (high < low.max())
        if (tight | placed).all():
            return Growth(bounds[0], bounds[1], True)
        after = _repeat_loop(spells, rule, after, stride - 1)
        logs = mixer.extrapolate(logs, _subtract(after, find_largest(after)[component], -np.inf))
        logs = _subtract(logs, find_largest(logs)[component], -np.inf)
    return Growth(bounds[0], bounds[1], False)


def find_cycle_mean(spells: Spells, rule: Rule, endemic: Array) -> tuple[Array, bool]:
    """Each node's mean over the largest cycle of monotone equations, and whether it converged.

    `endemic`, (N,), marks the nodes that do not end healthy.
    """
    # A change in one loop understates the error by the number of loops that a recovery takes.
    pace = min(1.0, float(np.median(rule.recovery + rule.outside)) * spells.period)
    for stride, leap in itertools.product(_STRIDES, range(_MOST_LEAPS)):
        if leap == 0:
            logs, mixer = np.where(endemic, 0.0, -np.inf), _Mixer()
        passage = Passage(spells, rule, logs).advance(spells.period)
        means, gains = passage.areas / spells.period, np.abs(_subtract(passage.logs, logs))
        if (gains <= _TOLERANCE * pace + _ROUNDING * (1 - np.nan_to_num(logs, neginf=0))).all():
            # Where one loop changes less than rounding does, only saturated nodes can be trusted.
            return means, pace > 1e-5 or means[endemic].min(initial=1) > 0.99
        after = _repeat_loop(spells, rule, passage.logs, stride - 1)
        logs = np.minimum(mixer.extrapolate(logs, after), 0)
    return means, False


def _repeat_loop(spells: Spells, rule: Rule, logs: Array, count: int) -> Array:
    for _ in range(count):
        logs = Passage(spells, rule, logs).advance(spells.period).logs
    return logs


def follow_to_cycle(spells: Spells, rule: Rule, start: Array) -> tuple[Array, bool]:
    """As `find_cycle_mean`, by real steps from the start, for a cycle of one loop or two."""
    logs, means, change = _take_logs(start), start, np.inf
    for _ in range(max(100, int(_MOST_STEPS / spells.period / 2))):
        first = Passage(spells, rule, logs).advance(spells.period)
        second = Passage(spells, rule, first.logs).advance(spells.period)
        earlier, following = change, (first.areas + second.areas) / (2 * spells.period)
        change = np.abs([following - means, np.exp(second.logs) - np.exp(logs)]).max()
        growing = _subtract(second.logs, logs).max() > 1e-6
        logs, means = second.logs, following
        rate = change / max(earlier, 1e-300)
        if not growing and (change < 1e-15 or (rate > 0 and change < _TOLERANCE * (1 - rate))):
            return means, True
    return means, False


def follow(spells: Spells, rule: Rule, start: Array, times: Array) -> Iterator[tuple[float, Array]]:
    """Each of the ascending times with the (N,) probabilities then."""
    passage, loops, repeating = Passage(spells, rule, logs := _take_logs(start)), 0, False
    areas = np.full(len(start), np.inf)
    for time in times:
        wanted, phase = divmod(time, spells.period)
        while loops < wanted:
            passage.advance(spells.period)
            repeating = repeating or (
                _subtract(passage.logs, logs).max() < _ROUNDING
                and np.abs(passage.areas - areas).max() < 1e-15 * spells.period
            )
            logs, areas, loops = passage.logs, passage.areas, wanted if repeating else loops + 1
            passage = Passage(spells, rule, logs)
        yield time, np.exp(passage.advance(phase).logs)


def _take_logs(probabilities: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(probabilities))


def _subtract(left: Array, right: Array, undefined: float = 0.0) -> Array:
    """For logarithms, with `undefined` for 0 / 0."""
    defined = (left > -np.inf) | (right > -np.inf)
    return np.asarray(np.subtract(left, right, out=np.full(len(left), undefined), where=defined))


class _Mixer:
    """Anderson's acceleration (1965) of x ← f(x), begun afresh whenever it does harm."""

    _DEPTH = 16
    _LARGEST_LEAP = 3.0

    def __init__(self) -> None:
        self._images: list[Array] = []
        self._residuals: list[Array] = []

    def extrapolate(self, x: Array, image: Array) -> Array:
        finite = np.isfinite(image)
        if (finite != np.isfinite(x)).any():
            self._images, self._residuals = [], []
            return image
        residual = image[finite] - x[finite]
        size = np.abs(residual).max(initial=0)
        if size > 1 or any(size > 3 * np.abs(old).max() for old in self._residuals[-1:]):
            self._images, self._residuals = [], []
        self._images = [*self._images[-self._DEPTH :], image[finite]]
        self._residuals = [*self._residuals[-self._DEPTH :], residual]
        if len(self._images) == 1:
            return image
        changes = np.diff(self._residuals, axis=0)
        lengths = np.linalg.norm(changes, axis=1) + 1e-300
        weights = np.linalg.lstsq(changes.T / lengths, residual, rcond=1e-10)[0] / lengths
        leap = -weights @ np.diff(self._images, axis=0)
        guess = image.copy()
        guess[finite] += leap * min(1, self._LARGEST_LEAP / (np.abs(leap).max() + 1e-300))
        return guess
