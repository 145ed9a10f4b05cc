"""The engine for non-exponential waiting times, on one core, with its set-up counted."""

from dataclasses import replace
from functools import partial

from benchmarks import peers
from benchmarks.common import ER, cases, row, timed
from sweep.methods.simulation import continuous

_WITH_TWIN = 1.75  # it begins at half the burn-in, which is a quarter of the run


def waiting() -> None:
    """State changes a second. A steady run makes 2 δ N y in a unit of time, whatever the shapes."""

    for family, infection, recovery in (("weibull", 2, 2), ("weibull", 0.5, 1), ("gamma", 2, 2)):
        case = cases(ER, 0, 1, waiting=family)()
        theirs, expected = peers.gillespie(case)
        shaped = replace(case, settings={"infection_shape": infection, "recovery_shape": recovery})
        ours, outcome = timed(partial(continuous, shaped), 3)
        ratio = (outcome["prevalence"][0] / ours) / (expected[0] / theirs)
        row(
            f"State changes a second, {family} times of shapes {infection} and {recovery}",
            "gillespie.c",
            "0.33×",
            f"{_WITH_TWIN * ratio:.2f}×, or {ratio:.2f}× if the twin's changes are not counted",
        )
