"""A task: a block of one topology, as it goes to a worker. Its network travels apart."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from sweep.running.block import Block
from sweep.running.costs import guess_seconds
from sweep.running.cutting import cut_block, halve_block
from sweep.store.status import Status
from sweep.store.variables import VARIABLES

# By variable, over the task's grid; blank where nothing was computed.
Results = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Task(Block):
    retry: bool = False  # some of the cells have a failure's message to clear

    def seconds(self) -> float:
        return self._seconds

    @cached_property
    def _seconds(self) -> float:
        return guess_seconds(self)

    def cut(self, seconds: float) -> tuple["Task", list["Task"]]:
        return cut_block(self, seconds)

    def halves(self) -> list["Task"]:
        return halve_block(self)

    def marked(self, state: Status, message: str = "") -> Results:
        """Results that give every cell a state and no value."""
        given = {"status": state} | ({"failure": message} if message else {})
        results = {name: VARIABLES[name].blank(self.wanted.shape) for name in given}
        for name, value in given.items():
            results[name][self.wanted] = value
        return results
