"""The `[grid]` table."""

from typing import Any

import numpy as np

from sweep.axes.readers import GRID, Integers, Numbers
from sweep.axes.table import AXES, order_dims
from sweep.axes.values import list_values, snap_digits
from sweep.errors import InputError
from sweep.limits import MAX_AXIS_VALUES, require_within
from sweep.methods.process import Process
from sweep.spelling import match_keys

# The axes whose values are distributions, and the axis that gives each its variance.
DISTRIBUTION_AXES = {"distribution": "variance", "recovery_distribution": "recovery_variance"}
# Two ways to give one axis.
SAME_AXIS = (("delta", "tau"), ("seed", "seeds"))

_TAUS = Numbers(1e-12, 1e12)
_SEED_COUNTS = Integers(1, 1e300, "a whole number, 1 or more")


def grid_keys() -> list[str]:
    """Without the methods and topologies, which have keys of their own."""
    return [*(name for name in AXES if name not in ("method", "topology")), "tau", "seeds"]


def axis_aliases() -> dict[str, str]:
    return {alias: name for name, axis in AXES.items() for alias in axis.aliases}


def match_grid_keys(table: object, *more: str) -> dict[str, Any]:
    return match_keys(table, [*grid_keys(), *more], GRID, axis_aliases())


def read_grid(table: object, process: Process) -> dict[str, list[Any]]:
    """The axes other than method and topology, numbers ascending and without repeats."""
    given = match_grid_keys(table)
    for one, other in SAME_AXIS:
        if one in given and other in given:
            raise InputError(f"{GRID}: `{one}` and `{other}` say the same thing; keep one")
    if "initial" in given and "initial" in process.model_fields_set:
        raise InputError("`initial` is given under [grid] and under [process]; keep one")
    if "seeds" in given:
        given["seed"] = _count_seeds(given.pop("seeds"))
    for name, axis in AXES.items():
        if name in given and axis.only_in not in (None, process.time):
            raise InputError(
                f"{GRID}: `{name}` exists in {axis.only_in} time only; remove it, or set "
                f'time = "{axis.only_in}" under [process]'
            )
        if not axis.optional and axis.default is not None:
            given.setdefault(name, axis.default)
    axes = {}
    for key, value in given.items():
        reader = _TAUS if key == "tau" else AXES[key].reader
        items = list_values(value, key, GRID)
        values = dict.fromkeys(reader.read(item, key, process.discrete) for item in items)
        axes[key] = list(values) if reader.type is str else sorted(values)
    if "tau" in axes:
        axes["delta"] = _deltas_from_tau(axes.pop("tau"), axes.get("beta", [1.0]), process)
    if "delta" not in axes:
        raise InputError(f"{GRID}: `delta` is missing; add it, or `tau`, as in delta = [1, 2]")
    return {dim: axes[dim] for dim in order_dims(axes)}


def _count_seeds(given: Any) -> range:
    given = given.item() if isinstance(given, np.generic) else given
    if not isinstance(given, int | float | str):
        raise InputError(f"{GRID}: `seeds` is a count; give a list or a range of seeds as `seed`")
    count = _SEED_COUNTS.read(given, "seeds", False)
    require_within(count, MAX_AXIS_VALUES, "`seeds`", "use fewer")
    return range(count)


def _deltas_from_tau(taus: list[float], betas: list[float], process: Process) -> list[float]:
    if len(betas) > 1 or betas[0] == 0:
        raise InputError(f"{GRID}: `tau` needs a single `beta` above 0; give `delta` instead")
    read = AXES["delta"].reader.read
    try:
        return sorted({read(snap_digits(betas[0] / t), "delta", process.discrete) for t in taus})
    except InputError as error:
        raise InputError(f"{error}; it is beta / tau, so change `tau` or `beta`") from None
