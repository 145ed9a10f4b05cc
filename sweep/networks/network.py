"""A simple network, as plain arrays."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class NodeTraits:
    """What the user has said of each node. Each is (N,), or None if nothing was said."""

    recovery: NDArray[np.float64] | None = None  # the node's factor on δ
    infected: NDArray[np.bool_] | None = None
    immune: NDArray[np.bool_] | None = None


@dataclass(frozen=True, eq=False)
class Schedule:
    """When the links of a temporal network are on. Times are in time units, from 0.

    Stretch k has `link[k]` on during [`start[k]`, `end[k]`). Stretches are sorted by their start,
    and those of one link never overlap.
    """

    link: NDArray[np.int32]
    start: NDArray[np.float64]
    end: NDArray[np.float64]
    weight: NDArray[np.float64] | None  # a factor on the link's rate; None means 1
    period: float  # after which it all repeats
    resolution: float  # one step of discrete time

    def measure_mean_rates(self, links: int) -> NDArray[np.float64]:
        """For each link, the share of the loop in which it is on, times its weight."""
        shares = (self.end - self.start) / self.period
        if self.weight is not None:
            shares *= self.weight
        return np.bincount(self.link, shares, links).astype(np.float64, copy=False)


@dataclass(frozen=True, eq=False)
class Network:
    """Links are unique and sorted by (source, target).

    Link k joins `source[k] < target[k]`; if `directed`, it lets `source[k]` infect `target[k]`.
    """

    nodes: int
    source: NDArray[np.int32]
    target: NDArray[np.int32]
    weights: NDArray[np.float64] | None = None  # positive and finite; None means 1 on every link
    names: NDArray[Any] | None = None  # one string a node (StringDType); None means 0 to N - 1
    directed: bool = False
    absolute: bool = False  # the weights are rates, and are not scaled to mean 1
    traits: NodeTraits | None = None
    schedule: Schedule | None = None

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
        # Each of these is left out at its default, so that released networks keep their hash.
        digest.update(b"directed" * self.directed + b"absolute" * self.absolute)
        for part in filter(None, (self.traits, self.schedule)):
            for name, values in vars(part).items():
                if values is not None:
                    digest.update(name.encode())
                    digest.update(np.ascontiguousarray(values, "<f8").data)
        return digest.hexdigest()
