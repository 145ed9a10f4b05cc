"""What the approximations' solvers share: their result, and their start from above."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernels.fixed_point import Problem, solve
from kernels.jit import Array, inline
from kernels.lanes import FLOAT_LANES, larger, store

# A parameter this close to a threshold is at it: the difference is rounding.
_AT_THRESHOLD = 1e-12


@dataclass
class SteadyState:
    """For each of K parameter values."""

    prevalence: Array
    converged: Array
    nodes: Array | None  # (K, n), when asked for
    shares: Array | None  # of the population in each of the n units; None means equal

    @classmethod
    def healthy(
        cls, values: int, size: int, keep_nodes: bool, shares: Array | None = None
    ) -> "SteadyState":
        nodes = np.zeros((values, size)) if keep_nodes else None
        return cls(np.zeros(values), np.ones(values, bool), nodes, shares)

    def set(self, which: int, probabilities: Array, converged: bool) -> None:
        shares = self.shares
        self.prevalence[which] = probabilities.mean() if shares is None else shares @ probabilities
        self.converged[which] = converged and np.isfinite(self.prevalence[which])
        if self.nodes is not None:
            self.nodes[which] = probabilities

    def add(self, which: int, probabilities: Array) -> None:
        self.prevalence[which] += np.average(probabilities, weights=self.shares)
        if self.nodes is not None:
            self.nodes[which] += probabilities

    def fill(
        self,
        problem: Problem,
        indices: Array,
        to_nodes: Callable[[int, Array], Array] = lambda _, x: x,
    ) -> "SteadyState":
        for which, x, converged in solve(problem, indices):
            self.set(which, to_nodes(which, x), converged)
        return self


def exceeds(radius: Array | float, critical: Array) -> Array:
    return np.asarray(radius * (1 - _AT_THRESHOLD) > critical)


def endemic(radii: Array | float, critical: Array) -> Array:
    """The indices of the `critical` values below the largest radius, ascending in value."""
    order = np.argsort(critical, kind="stable")
    return order[exceeds(np.max(radii), critical[order])]


def start_above(radii: Array, components: Array, critical: Array) -> Callable[[Array], Array]:
    """1 on the components above their threshold. The others start at 0, and so stay exactly 0."""
    sizes = np.diff(components)
    return lambda which: np.repeat(
        exceeds(radii[:, None], critical[which]).astype(float), sizes, axis=0
    )


@inline
def widen(change: Any, new: Any, old: Any) -> Any:
    return larger(larger(new - old, old - new), change)


@inline
def as_array(lanes: Any) -> Array:
    result = np.empty(FLOAT_LANES)
    store(result, 0, lanes)
    return result
