"""The table of axes. A new axis is one entry here.

The config's keys, a store's dimensions and chunks, the cutting of tasks, the keys under which
results are reused, selections, figures and the manual's table all follow from it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Literal

from sweep.axes.features import Feature
from sweep.axes.readers import Flags, Integers, IntegersOrInfinity, Names, Numbers, Reader
from sweep.limits import MAX_ALPHA, MAX_RATE, MAX_VARIANCE, SHAPE_RANGE
from sweep.networks.distributions import DISTRIBUTIONS
from sweep.networks.user_distributions import match_distribution


class Stage(Enum):
    """The first step of a cell's computation that an axis changes."""

    NETWORK = auto()
    RATES = auto()  # the axis is a field of `RateSetting`
    DYNAMICS = auto()  # a method finds its value with `Case.setting`
    METHOD = auto()
    CURVE = auto()  # a method takes many values in one call


@dataclass(frozen=True)
class Axis:
    stage: Stage
    reader: Reader
    default: Any  # where it changes nothing; None if there is no such value
    long_name: str
    symbol: str = ""
    feature: Feature = Feature.NONE  # what any other value asks of a method
    optional: bool = True  # it is a dimension only once a config names it
    seedless: bool = False  # no value of it draws random numbers of its own
    only_in: Literal["continuous", "discrete"] | None = None
    aliases: tuple[str, ...] = ()
    idle_without: str = ""  # it changes nothing while that axis is at its default

    def needs(self, value: Any) -> Feature:
        return Feature.NONE if value == self.default else self.feature


_DISTRIBUTIONS = Names(tuple(DISTRIBUTIONS), match_distribution)
_VARIANCES = Numbers(0, MAX_VARIANCE)
_EXPONENTS = Numbers(-MAX_ALPHA, MAX_ALPHA)
_RATES = Numbers(0, MAX_RATE, is_chance_in_steps=True)

# In the order of a store's dimensions, except that `delta` and `seed` always come last.
AXES: dict[str, Axis] = {
    "method": Axis(Stage.METHOD, Names(), None, "method", optional=False, seedless=True),
    "topology": Axis(Stage.NETWORK, Names(), None, "topology", optional=False, seedless=True),
    "seed": Axis(
        Stage.NETWORK, Integers(0, 2**63 - 1, "a whole number from 0 to 2^63 − 1"), 0, "seed",
        optional=False, seedless=True,
    ),
    "distribution": Axis(
        Stage.RATES, _DISTRIBUTIONS, "lognormal", "distribution of the link rates",
        optional=False, seedless=True, aliases=("distributions",), idle_without="variance",
    ),
    "variance": Axis(
        Stage.RATES, _VARIANCES, 0.0, "variance of the rates", "v",
        optional=False, aliases=("variances",),
    ),
    "alpha": Axis(
        Stage.RATES, _EXPONENTS, 0.0, "degree correlation", "α", optional=False, seedless=True
    ),
    "shuffled": Axis(Stage.RATES, Flags(), False, "rates shuffled over the links"),
    "beta": Axis(Stage.CURVE, _RATES, 1.0, "infection rate", "β", seedless=True),
    "delta": Axis(
        Stage.CURVE, Numbers(1 / MAX_RATE, MAX_RATE, is_chance_in_steps=True), None,
        "recovery rate", "δ", optional=False, seedless=True, aliases=("mu",),
    ),
    "contacts": Axis(
        Stage.DYNAMICS, IntegersOrInfinity(1, math.inf, "a whole number from 1, or inf"), math.inf,
        "contacts per step", "η", Feature.LIMITED_CONTACTS, seedless=True, only_in="discrete",
    ),
    "reinfection": Axis(
        Stage.DYNAMICS, Flags(), False, "reinfection within a step",
        feature=Feature.REINFECTION, seedless=True, only_in="discrete",
    ),
    "recovery_distribution": Axis(
        Stage.DYNAMICS, _DISTRIBUTIONS, "lognormal", "distribution of the recovery rates",
        seedless=True, idle_without="recovery_variance",
    ),
    "recovery_variance": Axis(
        Stage.DYNAMICS, _VARIANCES, 0.0, "variance of the recovery rates",
        feature=Feature.NODE_RATES,
    ),
    "recovery_alpha": Axis(
        Stage.DYNAMICS, _EXPONENTS, 0.0, "degree exponent of the recovery rates", "γ",
        Feature.NODE_RATES, seedless=True,
    ),
    "epsilon": Axis(
        Stage.DYNAMICS, _RATES, 0.0, "rate of infection from outside", "ε", Feature.EPSILON,
        seedless=True,
    ),
    # Its default is `initial` under [process].
    "initial": Axis(
        Stage.DYNAMICS, Numbers(1e-12, 1), None, "share infected at the start", seedless=True
    ),
    "seeding": Axis(
        Stage.DYNAMICS, Names(("random", "degree")), "random", "choice of the first infected",
        feature=Feature.CHOSEN_START,
    ),
    "immunized": Axis(
        Stage.DYNAMICS, Numbers(0, 1), 0.0, "share immunised", feature=Feature.IMMUNITY,
        aliases=("immunised",),
    ),
    "immunization": Axis(
        Stage.DYNAMICS, Names(("random", "degree", "acquaintance")), "random",
        "choice of the immunised", seedless=True, aliases=("immunisation",),
        idle_without="immunized",
    ),
    "infection_shape": Axis(
        Stage.DYNAMICS, Numbers(*SHAPE_RANGE), 1.0, "shape of the times between attempts",
        feature=Feature.WAITING_TIMES, seedless=True, only_in="continuous",
    ),
    "recovery_shape": Axis(
        Stage.DYNAMICS, Numbers(*SHAPE_RANGE), 1.0, "shape of the recovery times",
        feature=Feature.WAITING_TIMES, seedless=True, only_in="continuous",
    ),
}  # fmt: skip

_INNERMOST = {"delta": 1, "seed": 2}


def order_dims(names: Iterable[object]) -> tuple[str, ...]:
    """The axes among `names`, in the order of a store's dimensions."""
    present = set(names)
    return tuple(sorted((n for n in AXES if n in present), key=lambda n: _INNERMOST.get(n, 0)))


def dims_at(*stages: Stage) -> tuple[str, ...]:
    return order_dims(name for name, axis in AXES.items() if axis.stage in stages)
