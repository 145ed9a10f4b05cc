"""The kinds of value that an axis can take. Each checks a value, and gives its standard form."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from sweep.axes.values import read_number
from sweep.errors import InputError
from sweep.spelling import format_value, match_name

GRID = "[grid]"


class Reader(ABC):
    type: ClassVar[type]

    @property
    @abstractmethod
    def rule(self) -> str:
        """What a value must be, for messages and the manual."""

    @abstractmethod
    def read(self, value: Any, key: str, discrete: bool) -> Any: ...


@dataclass(frozen=True)
class Numbers(Reader):
    low: float
    high: float
    is_chance_in_steps: bool = False  # in discrete time it is a probability
    type = float

    @property
    def rule(self) -> str:
        return f"between {self.low:g} and {self.high:g}"

    def read(self, value: Any, key: str, discrete: bool) -> float:
        if discrete and self.is_chance_in_steps:
            rule = "between 0 and 1, since in discrete time it is a probability"
            return float(read_number(value, key, GRID, 0, 1, rule))
        return float(read_number(value, key, GRID, self.low, self.high, self.rule))


@dataclass(frozen=True)
class Integers(Reader):
    low: int
    high: float
    wording: str
    type: ClassVar[type] = int

    @property
    def rule(self) -> str:
        return self.wording

    def read(self, value: Any, key: str, discrete: bool) -> Any:
        value = read_number(value, key, GRID, self.low, self.high, self.rule)
        if value != math.inf and value % 1:
            raise InputError(f"{GRID}: `{key} = {format_value(value)}` must be {self.rule}")
        return self.type(value)


class IntegersOrInfinity(Integers):
    type = float


class Flags(Reader):
    type = bool

    @property
    def rule(self) -> str:
        return "true or false"

    def read(self, value: Any, key: str, discrete: bool) -> bool:
        if not isinstance(value, bool):
            raise InputError(f"{GRID}: `{key} = {format_value(value)}` must be {self.rule}")
        return value


@dataclass(frozen=True)
class Names(Reader):
    """`match` finds the standard name, where that takes more than the choices."""

    choices: tuple[str, ...] = ()
    match: Callable[[Any], str] | None = None
    type = str

    @property
    def rule(self) -> str:
        return "one of " + ", ".join(f"`{choice}`" for choice in self.choices)

    def read(self, value: Any, key: str, discrete: bool) -> str:
        try:
            return self.match(value) if self.match else match_name(key, value, self.choices)
        except InputError as error:
            raise InputError(f"{GRID}: {error}") from None
