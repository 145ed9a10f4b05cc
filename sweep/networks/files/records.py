"""What a reader finds, and what is made of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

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


@dataclass(frozen=True, eq=False)
class Records:
    """Links as they were written, with self-loops, repeats and bad weights."""

    nodes: int
    names: NDArray[Any] | None
    source: NDArray[np.integer[Any]]
    target: NDArray[np.integer[Any]]
    weights: NDArray[np.float64] | None  # NaN where missing or unreadable
    locate: Callable[[int], tuple[str, str]]  # record number to its place and weight as written
    is_directed: bool = False
    is_matrix: bool = False

    def select(self, keep: NDArray[np.bool_]) -> Self:
        return replace(
            self,
            source=self.source[keep],
            target=self.target[keep],
            weights=None if self.weights is None else self.weights[keep],
            locate=lambda record: self.locate(int(np.flatnonzero(keep)[record])),
        )


def numbered_names(nodes: int) -> NDArray[Any]:
    return np.arange(1, nodes + 1).astype(TEXT)


def require_size(place: str, nodes: int = 0, records: int = 0) -> None:
    fix = f"check {place}"
    # A float must hold the amount, however many digits a header gave it.
    limits.require_within(min(nodes, 10**30), limits.MAX_NODES, "nodes", fix)
    limits.require_within(min(records, 10**30), limits.MAX_LINKS, "links", fix)


def counted(number: int | np.integer[Any], noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[object], most: int = 8) -> str:
    shown = [f"`{str(name)[:60]}`" for name in names]
    return ", ".join(shown[:most]) + (", …" if len(shown) > most else "")
