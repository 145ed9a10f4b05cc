"""The values of one axis, from a value, a list or a range."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from sweep.errors import InputError
from sweep.limits import MAX_AXIS_VALUES, require_within
from sweep.section import Integer, Number, Section, parse_table
from sweep.spelling import format_value


class _Range(Section):
    start: Number
    stop: Number
    num: Annotated[Integer, Field(ge=1)] | None = None
    step: Number | None = None
    log: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.num is None) == (self.step is None):
            raise ValueError("a range needs either `num` or `step`")
        if self.log and (self.num is None or min(self.start, self.stop) <= 0):
            raise ValueError("`log = true` needs `num`, and a `start` and `stop` above 0")
        if self.step is not None and (self.step == 0 or (self.stop - self.start) * self.step < 0):
            raise ValueError(f"`step = {self.step:g}` never leads from `start` to `stop`")
        if self.num == 1 and self.start != self.stop:
            raise ValueError("`num = 1` cannot include both ends; give a single value")
        count = self.num or (self.stop - self.start) / (self.step or 1)
        require_within(count, MAX_AXIS_VALUES, "values on an axis", "use a coarser range")
        return self

    def values(self) -> list[float]:
        values: Any
        if self.num is not None:
            values = (np.geomspace if self.log else np.linspace)(self.start, self.stop, self.num)
        else:
            step = self.step or 1
            values = self.start + step * np.arange(int((self.stop - self.start) / step + 1e-9) + 1)
        return _snap_together(values)


def round_digits(value: float) -> float:
    return float(f"{value:.12g}") + 0.0


def snap_digits(value: float) -> float:
    """0.1 + 0.2 becomes 0.3, while 1/3 stays as it is."""
    short = round_digits(value)
    return short if math.isclose(short, value, rel_tol=1e-14) else value


def _snap_together(values: NDArray[np.float64]) -> list[float]:
    """A range and the equal NumPy array both pass through here, and so give the same values."""
    finite = values[np.isfinite(values)]
    if len(finite) and finite.min() < 0 < finite.max():
        # Steps through 0 carry the rounding error of the ends, so 0 itself may be missed.
        size = np.abs(finite).max()
        short = np.array([round(v, 11 - math.floor(math.log10(size))) for v in values.tolist()])
        values = np.where(np.isclose(values, short, rtol=0, atol=1e-15 * size), short, values)
    return [snap_digits(value) for value in values.tolist()]


def list_values(given: Any, key: str, where: str) -> list[Any]:
    """The values that `given` stands for, as plain Python objects."""
    if isinstance(given, Mapping):
        return parse_table(_Range, given, f"{where} `{key}`").values()
    if hasattr(given, "__array__"):
        array = np.asarray(given)
        given = (
            _snap_together(array) if array.ndim == 1 and array.dtype == float else array.tolist()
        )
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    if isinstance(given, range | list | tuple):
        require_within(len(given), MAX_AXIS_VALUES, f"values of `{key}`", "use fewer")
    values = [value.item() if isinstance(value, np.generic) else value for value in given]
    if not values:
        raise InputError(f"{where}: `{key}` is empty; give at least one value")
    return values


def read_number(value: Any, key: str, where: str, low: float, high: float, rule: str) -> float:
    """One value within [low, high]; `rule` words that for the user."""
    if isinstance(value, str) and value.strip().lower() in ("inf", "infinity", "∞"):
        value = math.inf
    if isinstance(value, bool) or not isinstance(value, int | float):
        hint = "a number without quotes" if isinstance(value, str) else "a number"
        raise InputError(f"{where}: `{key} = {format_value(value)}` must be {hint}")
    if abs(value) < 1e300 and isinstance(value, float):
        value = snap_digits(value)
    if not low <= value <= high:
        raise InputError(f"{where}: `{key} = {format_value(value)}` must be {rule}")
    return value  # type: ignore[no-any-return]


def match_stored_values(stored: list[Any], wanted: list[Any]) -> list[Any]:
    """`wanted`, with the stored number in place of one that differs from it by rounding alone.

    Stores of format 1 hold a range's values rounded to 12 digits.
    """
    if not isinstance(wanted[0], float):
        return wanted
    known, asked = np.sort(stored), np.array(wanted)
    above = np.searchsorted(known, asked).clip(max=len(known) - 1)
    matched = asked.copy()
    for near in (known[(above - 1).clip(min=0)], known[above]):
        matched = np.where(np.isclose(near, asked, rtol=1e-11, atol=0), near, matched)
    return list(matched.tolist())
