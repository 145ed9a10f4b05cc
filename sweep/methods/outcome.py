"""What a method returns, and the reasons for which it may doubt a value."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# By store variable, with the points on the first axis. "unsettled" holds each point's `Doubt`.
Outcome = dict[str, Array | float | None]


class Doubt(IntEnum):
    """Why a cell is unsettled. Stores keep the numbers, so a new reason takes a new one."""

    NONE = 0
    UNRECORDED = 1
    NOT_CONVERGED = 2
    DRIFT = 3
    START_GAP = 4
    SHORT_WINDOW = 5
    TRAPPED = 6
    FEW_SAMPLES = 7


# What was found, and what the user can do about it.
ADVICE = {
    Doubt.UNRECORDED: "an earlier release did not record why; compare with a longer `burn_in`",
    Doubt.NOT_CONVERGED: "the solver did not converge; move δ a little away from the threshold",
    Doubt.DRIFT: "the prevalence still drifted at `max_time`; raise `max_time`",
    Doubt.START_GAP: "the run had not forgotten its start; raise `burn_in`, in a new store",
    Doubt.SHORT_WINDOW: "the window is too short for these rates; raise `burn_in` and `duration`, "
    "in a new store",
    Doubt.TRAPPED: "the run could not find the part of the network where an epidemic lasts "
    "longest; raise `burn_in` and `duration` in a new store, or simulate the weakly joined parts "
    "apart",
    Doubt.FEW_SAMPLES: "the window held too few independent states for a sound susceptibility and "
    "`stderr`; raise `duration` in a new store, or `max_time` if the window is the default",
}


def join_outcomes(parts: list[tuple[list[int], Any]]) -> Outcome:
    """One outcome from those of groups of points, each given with the points' indices."""
    if len(parts) == 1:
        return dict(parts[0][1])
    order = np.argsort(np.concatenate([points for points, _ in parts]))
    names = [name for name, values in parts[0][1].items() if values is not None]
    return {name: np.concatenate([outcome[name] for _, outcome in parts])[order] for name in names}
