"""What a user should know of a valid sweep before trusting its numbers."""

import math

from sweep.spec.grid import with_optional
from sweep.spec.sweep import Sweep, definedness

_SLOW_GAMMA_VARIANCE = 24
_SUSCEPTIBILITY_DURATION = 1000


def remarks(sweep: Sweep) -> list[str]:
    axes, process = with_optional(sweep._axes), sweep._process
    found = [f"{label}: {note}" for label, t in sweep._topologies.items() for note in t.notes]
    found += [f"some cells are undefined: {reason}" for reason in definedness(sweep, axes)[1]]
    varied = any(axes["variance"]) or any(axes["alpha"]) or any(axes["shuffled"])
    if process.discrete and math.inf in axes["contacts"] and varied:
        found.append(
            "at contacts = inf every link is used in every step, so variance, alpha and shuffled "
            "have no effect there; give `contacts` a finite value to see one"
        )
    slow = "gamma" in axes["distribution"] and max(axes["variance"]) >= _SLOW_GAMMA_VARIANCE
    if slow and not process.discrete and "simulation" in axes["method"]:
        found.append(
            f"with gamma rates of variance {_SLOW_GAMMA_VARIANCE} or more, runs decay too slowly "
            "to be marked unsettled, and the prevalence depends on the window; "
            "compare with a store of longer `burn_in`"
        )
    if "quasistationary" in axes["method"] and process.duration < _SUSCEPTIBILITY_DURATION:
        found.append(
            f"near the threshold, `duration = {process.duration:g}` gives too low a "
            f"susceptibility; use {_SUSCEPTIBILITY_DURATION} or more for its peak"
        )
    return found
