"""The `[grid]` table, and the axes of a sweep."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.axes.values import list_values, read_number, round_digits, snap_digits
from sweep.errors import InputError
from sweep.limits import MAX_ALPHA, MAX_AXIS_VALUES, MAX_RATE, MAX_VARIANCE, require_within
from sweep.methods.process import Process
from sweep.networks.distributions import distribution_named
from sweep.spelling import format_value, match_keys

Axes = dict[str, list[Any]]

DIMS = (
    "method",
    "topology",
    "distribution",
    "variance",
    "alpha",
    "shuffled",
    "beta",
    "contacts",
    "reinfection",
    "delta",
    "seed",
)

# Axes that a store has only once a config names them, and their value until then.
OPTIONAL: dict[str, Any] = {
    "shuffled": False,
    "beta": 1.0,
    "contacts": math.inf,
    "reinfection": False,
}

GRID_KEYS = (*DIMS[2:], "tau", "seeds")

_WHERE = "[grid]"
_DEFAULTS = {"distribution": "lognormal", "variance": 0, "alpha": 0, "seed": 0}
ALIASES = {"distributions": "distribution", "variances": "variance", "mu": "delta"}
_SMALLEST_RATE = 1 / MAX_RATE


def read_grid(table: object, process: Process) -> Axes:
    """The axes other than method and topology, numbers ascending and without repeats."""
    given = match_keys(table, GRID_KEYS, _WHERE, ALIASES)
    for one, other in (("delta", "tau"), ("seed", "seeds")):
        if one in given and other in given:
            raise InputError(f"{_WHERE}: `{one}` and `{other}` say the same thing; keep one")
    for key in ("contacts", "reinfection"):
        if key in given and not process.discrete:
            raise InputError(
                f"{_WHERE}: `{key}` exists in discrete time only; remove it, or set "
                'time = "discrete" under [process]'
            )
    if "seeds" in given:
        given["seed"] = _count_seeds(given.pop("seeds"))
    readers = _readers(process)
    axes: Axes = {}
    for key, value in (_DEFAULTS | given).items():
        values = dict.fromkeys(readers[key](item, key) for item in list_values(value, key, _WHERE))
        axes[key] = list(values) if key == "distribution" else sorted(values)
    if "tau" in axes:
        axes["delta"] = _deltas_from_tau(axes.pop("tau"), axes.get("beta", [1.0]), process)
    if "delta" not in axes:
        raise InputError(f"{_WHERE}: `delta` is missing; add it, or `tau`, as in delta = [1, 2]")
    return {dim: axes[dim] for dim in DIMS if dim in axes}


def _within(low: float, high: float, rule: str | None = None) -> Callable[[Any, str], float]:
    wording = rule or f"between {low:g} and {high:g}"
    return lambda value, key: float(read_number(value, key, _WHERE, low, high, wording))


def _whole(value: Any, key: str, low: int, high: float, rule: str) -> Any:
    value = read_number(value, key, _WHERE, low, high, rule)
    if value != math.inf and value % 1:
        raise InputError(f"{_WHERE}: `{key} = {format_value(value)}` must be {rule}")
    return value


def _flag(value: Any, key: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{_WHERE}: `{key} = {format_value(value)}` must be true or false")
    return value


def _distribution(value: Any, key: str) -> str:
    try:
        return distribution_named(value)
    except InputError as error:
        raise InputError(f"{_WHERE}: {error}") from None


def _readers(process: Process) -> dict[str, Callable[[Any, str], Any]]:
    probability = _within(0, 1, "between 0 and 1, since in discrete time it is a probability")
    return {
        "distribution": _distribution,
        "variance": _within(0, MAX_VARIANCE),
        "alpha": _within(-MAX_ALPHA, MAX_ALPHA),
        "shuffled": _flag,
        "beta": probability if process.discrete else _within(0, MAX_RATE),
        "contacts": lambda v, key: float(
            _whole(v, key, 1, math.inf, "a whole number from 1, or inf")
        ),
        "reinfection": _flag,
        "delta": probability if process.discrete else _within(_SMALLEST_RATE, MAX_RATE),
        "tau": _within(1e-12, 1e12),
        "seed": lambda v, key: int(
            _whole(v, key, 0, 2**63 - 1, "a whole number from 0 to 2^63 − 1")
        ),
    }


def _count_seeds(given: Any) -> range:
    given = given.item() if isinstance(given, np.generic) else given
    if not isinstance(given, int | float | str):
        raise InputError(f"{_WHERE}: `seeds` is a count; give a list or a range of seeds as `seed`")
    count = _whole(given, "seeds", 1, 1e300, "a whole number, 1 or more")
    require_within(count, MAX_AXIS_VALUES, "`seeds`", "use fewer")
    return range(int(count))


def _deltas_from_tau(taus: list[float], betas: list[float], process: Process) -> list[float]:
    if len(betas) > 1 or betas[0] == 0:
        raise InputError(f"{_WHERE}: `tau` needs a single `beta` above 0; give `delta` instead")
    read = _readers(process)["delta"]
    try:
        return sorted({read(snap_digits(betas[0] / tau), "delta") for tau in taus})
    except InputError as error:
        raise InputError(f"{error}; it is beta / tau, so change `tau` or `beta`") from None


def with_optional(axes: Axes) -> Axes:
    """Every dimension, those not named holding their default alone."""
    return {dim: axes[dim] if dim in axes else [OPTIONAL[dim]] for dim in DIMS}


def union(stored: Axes, wanted: Axes) -> Axes:
    """The stored axes with the new values appended, so that no stored cell moves."""
    old, new = with_optional(stored), with_optional(wanted)
    named = stored.keys() | wanted.keys()
    return {dim: list(dict.fromkeys(old[dim] + new[dim])) for dim in DIMS if dim in named}


def coordinates(axes: Axes) -> dict[str, tuple[tuple[str, ...], NDArray[Any]]]:
    """The dimensions and values of each axis's coordinate, and of `tau`."""
    coords = {
        dim: ((dim,), np.array(values, object if isinstance(values[0], str) else None))
        for dim, values in axes.items()
    }
    betas = with_optional(axes)["beta"]
    with np.errstate(divide="ignore", invalid="ignore"):
        taus = np.vectorize(round_digits)(np.divide.outer(betas, axes["delta"]))
    return coords | {"tau": (("beta", "delta"), taus) if len(betas) > 1 else (("delta",), taus[0])}
