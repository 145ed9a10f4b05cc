"""A simple undirected network, as plain arrays."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Network:
    """Link k joins `source[k] < target[k]`. Links are unique and sorted by (source, target)."""

    nodes: int
    source: NDArray[np.int32]
    target: NDArray[np.int32]
    weights: NDArray[np.float64] | None = None  # positive and finite; None means 1 on every link
    names: NDArray[Any] | None = None  # one string a node (StringDType); None means 0 to N - 1

    @property
    def links(self) -> int:
        return len(self.source)

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        return np.bincount(self.source, minlength=self.nodes) + np.bincount(
            self.target, minlength=self.nodes
        )

    @cached_property
    def digest(self) -> str:
        """A hash of all that the epidemic depends on, so not of the names."""
        digest = hashlib.sha256(str(self.nodes).encode())
        digest.update(np.ascontiguousarray(self.source, "<i4").data)
        digest.update(np.ascontiguousarray(self.target, "<i4").data)
        if self.weights is not None and (self.weights != 1).any():
            digest.update(np.ascontiguousarray(self.weights, "<f8").data)
        return digest.hexdigest()
