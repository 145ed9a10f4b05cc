"""The search for one point's peak: which δ, windows and seeds to run next, and when to stop.

It is a generator that asks for runs and is sent their results. What it asks follows from those
results alone, and the tolerance only ends it. So a search that is replayed on stored runs goes on
where it was, also towards a tighter tolerance.
"""

import itertools
import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, TypeVar

import numpy as np

from sweep.limits import MAX_RATE, MAX_TIME
from sweep.thresholds.curve import Curve, Interval

_STEP = 0.3  # of the survey, in log δ; a place is log δ in these steps
_FINEST_GAP = 2**-14
_FEWEST_SEEDS, _USUAL_SEEDS = 2, 3
_FIRST_LIFETIMES = 64  # a window's length is counted in mean times to recover, 1 / δ
_BURN_IN_SHARE = 1 / 5
_MOST_LIFETIMES = 2**24
_MOST_RECOVERIES = 1e9  # in one run
_FREE_RECOVERIES = 3e4  # a shorter run saves nothing, since its probes cost more
_MOST_SHORTFALL = 2  # a run tells its own only to within such a factor

# The survey goes down in δ until half of the nodes are infected, and up until three are.
_SATURATED, _FEW_INFECTED = 0.5, 3
_LOW_DELTA, _LOWEST_DELTA = 1 / 32, 1 / 1024  # of a node's mean strength
_LONGEST_PLATEAU = 8  # steps
_CLEAR_FALL = 0.6  # of the top
_LIVELY = 2.0  # beside such a χ, a narrow peak may hide between two steps

_SUSPICIOUS, _CERTAIN = 0.08, 1e-4  # chances that a second peak is noise
_MOST_SEEDS_FOR_RIVAL = 96
_CREST_DROP = 0.7  # in log χ; it shrinks with the errors, and with it the cubic's bias
_CREST_GAPS = 6
_TRAPPED_SHARE = 0.25
_MOST_ESCAPES = 2


class Verdict(StrEnum):
    FOUND = "found"
    IMPRECISE = "imprecise"
    SEVERAL = "several peaks"
    NONE = "no peak"
    UNSETTLED = "unsettled"
    UNDEFINED = "undefined"
    FAILED = "failed"


class Request(NamedTuple):
    delta: float
    burn_in: float
    duration: float
    seed: int


class Run(NamedTuple):
    """Of the number of nodes infected."""

    susceptibility: float
    mean: float
    stderr: float
    trapped: bool


class Terrain(NamedTuple):
    """What is known before any run."""

    first_deltas: tuple[float, float]  # the survey covers these
    nodes: float  # that can be infected
    strength: float  # the mean of a node's summed link rates
    imports: float  # infections from outside in a unit of time


class Effort(NamedTuple):
    """At each δ."""

    seeds: int
    stretch: int = 1  # how many times as long as needed the runs are

    @property
    def crest_drop(self) -> float:
        return float(_CREST_DROP * max(self.seeds * self.stretch / _USUAL_SEEDS, 1) ** -0.2)


# Short runs understate χ, and that bias must shrink along with the errors.
_EFFORTS = (
    *map(Effort, (_FEWEST_SEEDS, 3, 4, 5, 6, 8)),
    Effort(6, 2), Effort(9, 2), Effort(12, 2), Effort(12, 4), Effort(24, 4),
    *(Effort(24 * 2**doublings, 8) for doublings in range(7)),
)  # fmt: skip

Result = TypeVar("Result")
Steps = Generator[list[Request], list[Run], Result]


@dataclass
class Level:
    """The runs at one δ. All have one length, since dropping only the doubtful would bias χ."""

    lifetimes: float
    runs: list[Run] = field(default_factory=list)
    escapes: int = 0  # how often it was lengthened because its runs were trapped

    @property
    def values(self) -> np.ndarray:
        return np.array([run.susceptibility for run in self.runs])

    @property
    def infected(self) -> float:
        return float(np.mean([run.mean for run in self.runs]))

    @property
    def is_trapped(self) -> bool:
        return sum(run.trapped for run in self.runs) > _TRAPPED_SHARE * len(self.runs)

    @property
    def longest(self) -> float:
        return min(_MOST_LIFETIMES, _MOST_RECOVERIES / max(self.infected, 1))

    def find_noise(self) -> np.ndarray:
        """For each run, 1 over the independent states that it saw."""
        chi, mean, stderr, _ = np.array(self.runs, float).T
        by_events = 1 / np.maximum(self.lifetimes * mean, 1)
        return np.asarray(np.maximum(stderr**2 / np.maximum(chi * mean, 1e-300), by_events))

    def find_shortfall(self) -> float:
        """By what factor the runs are too short.

        Three of them together see as many states as `quasistationary` asks of a single one.
        """
        chi, mean, _, _ = np.array(self.runs, float).T
        swing = np.sqrt(chi / np.maximum(mean, 1e-300)).clip(max=1)
        needed = np.maximum(25, (20 + 160 * swing) / _USUAL_SEEDS)
        return float(np.average(needed * self.find_noise(), weights=chi)) if chi.any() else 0


class PeakSearch:
    def __init__(self, terrain: Terrain, tolerance: float) -> None:
        self._terrain, self._tolerance = terrain, tolerance
        self._levels: dict[float, Level] = {}  # by place
        self._seeds = itertools.count()
        self.interval: Interval | None = None  # set only for a sound single peak

    @property
    def _places(self) -> list[float]:
        return sorted(self._levels)

    def trace_curve(self) -> Curve | None:
        """None until every δ has its runs."""
        levels = [self._levels[place] for place in self._places]
        if not levels or min(len(level.runs) for level in levels) < _FEWEST_SEEDS:
            return None
        floors = [level.find_noise().mean() for level in levels]
        return Curve(_STEP * np.array(self._places), [level.values for level in levels], floors)

    @property
    def _curve(self) -> Curve:
        curve = self.trace_curve()
        assert curve is not None
        return curve

    def find_peak(self) -> Steps[Verdict]:
        if self._terrain.strength == 0 or not (yield from self._survey()):
            return Verdict.NONE
        efforts = list(_EFFORTS)
        while True:
            effort = efforts[0]
            if (yield from self._has_rival()):
                return Verdict.SEVERAL
            curve, places = self._curve, self._places
            crest = curve.find_crest(effort.crest_drop)
            ridge = [places[k] for k in crest]
            interval = curve.bracket_peak()
            if not self._is_tight(interval):
                if middles := _split_gaps(ridge):
                    yield from self._measure(middles, effort)
                    continue
                if (yield from self._measure(ridge, effort)):
                    continue
                if len(ridge) > _CREST_GAPS:
                    interval = curve.fit_peak(crest) or interval
            # A fit asks for more runs, which is futile while they cannot be trusted.
            levels = [self._levels[place] for place in ridge[1:-1] or ridge]
            if (yield from self._escape_traps(ridge[1:-1])):
                continue
            if any(
                level.is_trapped or level.find_shortfall() > _MOST_SHORTFALL for level in levels
            ):
                return Verdict.UNSETTLED
            if self._is_tight(interval) or len(efforts) == 1:
                self.interval = interval
                if interval is None:
                    return Verdict.NONE
                return Verdict.FOUND if self._is_tight(interval) else Verdict.IMPRECISE
            del efforts[0]

    def _is_tight(self, interval: Interval | None) -> bool:
        if interval is None:
            return False
        best, low, high = interval
        return math.exp(best - low) - math.exp(best - high) <= 2 * self._tolerance

    def _survey(self) -> Steps[bool]:
        """Cover every δ at which a peak can lie. Says whether χ falls on both sides of its top."""
        lowest = _LOW_DELTA * self._terrain.strength
        first, last = (round(math.log(max(d, lowest)) / _STEP) for d in self._terrain.first_deltas)
        wanted: list[float] = [*range(first, max(last, first + 1) + 1)]
        while wanted:
            yield from self._measure(wanted)
            places = self._places
            wanted = [places[0] - 1] * self._must_go_down() + [places[-1] + 1] * self._must_go_up()
        lively = {place for place in places if self._levels[place].values.mean() > _LIVELY}
        middles = [place + 0.5 for place in places[:-1] if {place, place + 1} & lively]
        yield from self._measure(middles)
        return self._has_fallen(self._places[0]) and self._has_fallen(self._places[-1])

    def _has_fallen(self, place: float) -> bool:
        top = max(level.values.mean() for level in self._levels.values())
        return bool(self._levels[place].values.mean() < _CLEAR_FALL * top)

    def _must_go_down(self) -> bool:
        place, terrain = self._places[0], self._terrain
        share = math.exp(_STEP * place) / terrain.strength
        is_saturated = self._levels[place].infected >= _SATURATED * terrain.nodes
        if share < _LOWEST_DELTA or math.exp(_STEP * (place - 1)) < 1 / MAX_RATE:
            return False
        return not (self._has_fallen(place) and (is_saturated or share < _LOW_DELTA))

    def _must_go_up(self) -> bool:
        def is_quiet(place: float) -> bool:
            imported = self._terrain.imports / math.exp(_STEP * place)
            return self._levels[place].infected <= _FEW_INFECTED + 2 * imported

        places = self._places
        quiet = len(list(itertools.takewhile(is_quiet, reversed(places))))
        if quiet > _LONGEST_PLATEAU or math.exp(_STEP * (places[-1] + 1)) > MAX_RATE:
            return False
        return not (quiet and self._has_fallen(places[-1]))

    def _has_rival(self) -> Steps[bool]:
        """Adds seeds where a second peak is suspected, until that is settled either way."""
        while (rival := self._curve.find_rival()) and rival.doubt < _SUSPICIOUS:
            places = [self._places[k] for k in (rival.valley, rival.summit, self._curve.top)]
            seeds = min(len(self._levels[place].runs) for place in places)
            if (rival.doubt < _CERTAIN and seeds > _USUAL_SEEDS) or seeds >= _MOST_SEEDS_FOR_RIVAL:
                return True
            yield from self._measure(places, Effort(2 * seeds))
        return False

    def _escape_traps(self, places: list[float]) -> Steps[bool]:
        """Lengthens runs that stayed in a lesser part of the network. Says if there were any."""
        levels = {place: self._levels[place] for place in places}
        stuck = [
            place
            for place, level in levels.items()
            if level.is_trapped and level.escapes < _MOST_ESCAPES
            and 4 * level.lifetimes <= level.longest
        ]  # fmt: skip
        for place in stuck:
            self._levels[place] = Level(4 * levels[place].lifetimes, [], levels[place].escapes + 1)
        return (yield from self._measure(stuck))

    def _measure(self, places: Iterable[float], effort: Effort = _EFFORTS[0]) -> Steps[bool]:
        """Get the runs that the effort asks for. Says whether any were lacking."""
        places, was_lacking = list(places), False
        self._levels |= {p: Level(self._guess_length(p)) for p in places if p not in self._levels}
        while True:
            asked = [p for p in places for _ in range(self._count_lacking(p, *effort))]
            if not asked:
                return was_lacking
            was_lacking = True
            runs = yield [self._make_request(place) for place in asked]
            for place, run in zip(asked, runs, strict=True):
                self._levels[place].runs.append(run)

    def _guess_length(self, place: float) -> float:
        """Between what its two neighbours needed."""
        known = self._places
        near = [p for p in known if p < place][-1:] + [p for p in known if p > place][:1]
        needed = [
            min(level.lifetimes * level.find_shortfall(), level.longest)
            for level in (self._levels[p] for p in near)
        ]
        return max(_FIRST_LIFETIMES, math.prod(needed) ** 0.5 if len(needed) == 2 else 0)

    def _count_lacking(self, place: float, seeds: int, stretch: int) -> int:
        """One run tries a length out. If the runs prove too short, it begins the level anew."""
        level = self._levels[place]
        if not level.runs:
            return 1
        shortfall = stretch * level.find_shortfall()
        in_time = MAX_TIME * math.exp(_STEP * place) / 2
        longest = min(level.longest, in_time)
        is_blind_trial = len(level.runs) == 1 and level.lifetimes == _FIRST_LIFETIMES
        allowed = 1.1 if is_blind_trial else _MOST_SHORTFALL
        if shortfall > allowed and 1.2 * level.lifetimes < longest:
            longer = level.lifetimes * min(max(1.1 * shortfall, 1.5), 8)
            lifetimes = max(longer, _FREE_RECOVERIES / max(level.infected, 1))
            self._levels[place] = Level(min(lifetimes, longest), [], level.escapes)
            return 1
        return max(seeds - len(level.runs), 0)

    def _make_request(self, place: float) -> Request:
        # Rounded, so that a replay on another platform asks for the same runs.
        delta = float(f"{math.exp(_STEP * place):.9g}")
        duration = min(self._levels[place].lifetimes / delta, MAX_TIME / 2)
        burn_in, duration = (float(f"{t:.3g}") for t in (_BURN_IN_SHARE * duration, duration))
        return Request(delta, burn_in, duration, next(self._seeds))


def _split_gaps(places: list[float]) -> list[float]:
    """The middles of the widest gaps, if those are too wide for a fit."""
    gaps = np.diff(places)
    widest = gaps.max(initial=0)
    if widest * _CREST_GAPS <= places[-1] - places[0] or widest <= _FINEST_GAP:
        return []
    return [place + widest / 2 for place, gap in zip(places, gaps, strict=False) if gap == widest]
