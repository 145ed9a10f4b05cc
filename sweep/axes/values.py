"""The values of one axis, from a value, a list or a range."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

import numpy as np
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
        if not self.log:
            # A range through 0 misses it by the rounding error of its ends.
            values[np.abs(values) < 1e-14 * max(abs(self.start), abs(self.stop))] = 0
        return [round_digits(value) for value in values.tolist()]


def round_digits(value: float) -> float:
    return float(f"{value:.12g}") + 0.0


def snap_digits(value: float) -> float:
    """0.1 + 0.2 becomes 0.3, while 1/3 stays as it is."""
    short = round_digits(value)
    return short if math.isclose(short, value, rel_tol=1e-15) else value


def list_values(given: Any, key: str, where: str) -> list[Any]:
    """The values that `given` stands for, as plain Python objects."""
    if isinstance(given, Mapping):
        return parse_table(_Range, given, f"{where} `{key}`").values()
    if hasattr(given, "__array__"):
        given = np.asarray(given).tolist()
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
