"""The mean susceptibility χ against δ, as far as it is measured, and where its peak can lie.

Everything here works on log χ against log δ. No two runs share a seed, so all errors are
independent, on random networks too.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

Floats = NDArray[np.float64]

_SMALLEST = 1e-6  # stands for a χ of 0
# The chance that each end of an interval errs. It is below 2.5% since a search looks many times.
_BRACKET_RISK, _FIT_RISK = 0.005, 0.01
_LOWEST_RIVAL = 1.0  # a χ below that of independent nodes marks no transition
_RIVAL_RISE = np.log(1.2)
_DEGREE = 3  # a parabola would lean to the peak's gentler side
_DRAWS, _MESH = 2000, 401


class Interval(NamedTuple):
    """In log δ."""

    best: float
    low: float
    high: float


class Rival(NamedTuple):
    """A rise beyond a valley, as seen from the top."""

    valley: int
    summit: int
    doubt: float  # the chance that noise alone gives such a rise


class Curve:
    """`runs` holds the χ of two or more runs for each of the ascending `log_deltas`.

    `floors` are the least relative variances that one such run can have.
    """

    def __init__(self, log_deltas: Any, runs: Sequence[Floats], floors: Any) -> None:
        self.x = np.asarray(log_deltas, float)
        means = np.maximum([values.mean() for values in runs], _SMALLEST)
        counts = np.array([len(values) for values in runs])
        squares = np.array([values.var() for values in runs]) * counts / means**2
        # A few runs tell their spread poorly, so the neighbours help.
        self._freedom = _add_neighbours(counts - 1.0)
        spread = np.maximum(_add_neighbours(squares) / self._freedom, floors)
        self.y, self.variance = np.log(means), np.maximum(spread / counts, 1e-12)
        self.top = int(self.y.argmax())
        self._counts = counts

    def _doubt_rise(self, lower: int, higher: int) -> float:
        """Welch's one-sided test."""
        pair = [lower, higher]
        variance = self.variance[pair].sum()
        freedom = variance**2 / (self.variance[pair] ** 2 / self._freedom[pair]).sum()
        return float(stdtr(freedom, (self.y[lower] - self.y[higher]) / variance**0.5))

    def _walk_outwards(self) -> tuple[range, range]:
        return range(self.top - 1, -1, -1), range(self.top + 1, len(self.x))

    def find_rival(self) -> Rival | None:
        """The likeliest second peak."""
        rivals = []
        for side in self._walk_outwards():
            valley = self.top
            for k in side:
                if self.y[k] < self.y[valley]:
                    valley = k
                elif self.y[k] > max(self.y[valley] + _RIVAL_RISE, np.log(_LOWEST_RIVAL)):
                    doubt = max(self._doubt_rise(valley, k), self._doubt_rise(valley, self.top))
                    rivals.append(Rival(valley, k, doubt))
        return min(rivals, key=lambda rival: rival.doubt, default=None)

    def find_crest(self, drop: float) -> range:
        """The places around the top, out to the first on each side that lies `drop` below it."""
        first, last = (
            next((k for k in side if self.y[k] < self.y[self.top] - drop), end)
            for side, end in zip(self._walk_outwards(), (0, len(self.x) - 1), strict=True)
        )
        return range(first, last + 1)

    def bracket_peak(self) -> Interval | None:
        """Between the nearest places that are surely lower than the top. It assumes no shape."""
        first, last = (
            next((k for k in side if self._doubt_rise(k, self.top) < _BRACKET_RISK), None)
            for side in self._walk_outwards()
        )
        if first is None or last is None:
            return None
        near = slice(self.top - 1, self.top + 2)
        square, linear, _ = np.polyfit(self.x[near] - self.x[self.top], self.y[near], 2)
        shift = -linear / (2 * square) if square < 0 else 0
        return Interval(self.x[self.top] + shift, self.x[first], self.x[last])

    def fit_peak(self, crest: range) -> Interval | None:
        """The top of a cubic through the crest, and of others drawn from its errors."""
        x, y, variance, counts = (v[crest] for v in (self.x, self.y, self.variance, self._counts))
        middle, half = (x[-1] + x[0]) / 2, (x[-1] - x[0]) / 2
        # Weights from the runs' spread would favour the places that happen to lie low.
        design = np.vander((x - middle) / half, _DEGREE + 1)
        solver = np.linalg.pinv(design * counts[:, None] ** 0.5) * counts**0.5
        fitted = solver @ y
        misfit = ((y - design @ fitted) ** 2 / variance).sum() / (len(x) - _DEGREE - 1)
        widening = stdtrit((counts - 1).sum(), _FIT_RISK) / stdtrit(1e9, _FIT_RISK)
        noise = np.random.default_rng(0).standard_normal((len(x), _DRAWS))
        noise *= (variance[:, None] * max(1, misfit)) ** 0.5 * widening
        mesh = np.linspace(-1, 1, _MESH)
        cubics = np.vander(mesh, _DEGREE + 1) @ np.column_stack([fitted, solver @ (y + noise.T).T])
        best, *drawn = mesh[cubics.argmax(axis=0)]
        low, high = np.quantile(drawn, [_FIT_RISK, 1 - _FIT_RISK])
        if not -1 < low <= best <= high < 1:
            return None
        return Interval(*(middle + half * np.array([best, low - 1 / _MESH, high + 1 / _MESH])))


def _add_neighbours(values: Floats) -> Floats:
    return np.asarray(np.convolve(values, [0.5, 1, 0.5])[1:-1], float)
