"""What a reader finds, and what is made of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sweep import limits
from sweep.networks.network import Network

TEXT = np.dtypes.StringDType()


@dataclass(frozen=True)
class Reading:
    """A network, and how it was read."""

    network: Network
    format: str
    sha256: str
    notes: tuple[str, ...]  # short sentences on what was changed or assumed
    self_loops: int  # records dropped for joining a node to itself
    merged: int  # records that repeated the pair of an earlier one


class Times(NamedTuple):
    """When each record begins and ends, in the file's unit. Dates are in seconds."""

    start: NDArray[np.float64]
    end: NDArray[np.float64] | None


@dataclass(frozen=True, eq=False)
class Records:
    """Links as they were written, with self-loops, repeats and bad weights."""

    nodes: int
    names: NDArray[Any] | None
    source: NDArray[np.integer[Any]]
    target: NDArray[np.integer[Any]]
    weights: NDArray[np.float64] | None  # NaN where missing or unreadable
    locate: Callable[[int], tuple[str, str]]  # record number to its place and weight as written
    one_way: bool | NDArray[np.bool_] | None = None  # for all or each; None if the file is silent
    is_matrix: bool = False
    are_counted: bool = False  # each record is an event, and has the weight 1
    times: Times | None = None  # only with `temporal`
    node_values: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # by attribute

    def select(self, keep: NDArray[Any]) -> Self:
        """The records that a mask, or an array of positions, picks."""

        def pick(values: Any) -> Any:
            return values[keep] if isinstance(values, np.ndarray) else values

        return replace(
            self,
            source=self.source[keep],
            target=self.target[keep],
            weights=pick(self.weights),
            one_way=pick(self.one_way),
            times=self.times and Times(*map(pick, self.times)),
            locate=lambda record: self.locate(int(np.arange(len(self.source))[keep][record])),
        )


def number_nodes(nodes: int) -> NDArray[Any]:
    return np.arange(1, nodes + 1).astype(TEXT)


def require_size(place: str, nodes: int = 0, records: int = 0) -> None:
    fix = f"check {place}"
    # A float must hold the amount, however many digits a header gave it.
    limits.require_within(min(nodes, 10**30), limits.MAX_NODES, "nodes", fix)
    limits.require_within(min(records, 10**30), limits.MAX_LINKS, "links", fix)


def require_bytes(size: int, name: str) -> None:
    limits.require_within(size, limits.MAX_UNPACKED_BYTES, "bytes", f"check {name}")


def count_of(number: int | np.integer[Any], noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(text: object, most: int = 80) -> str:
    """A piece of a user's file for a message, without characters that would steer a terminal."""
    return "`" + "".join(c if c.isprintable() else " " for c in str(text)[:most]) + "`"


def quote_all(names: Iterable[object], most: int = 8) -> str:
    shown = [quote(name, 60) for name in names]
    return ", ".join(shown[:most]) + (", …" if len(shown) > most else "")
