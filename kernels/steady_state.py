"""What the approximations' solvers share: their result, and their start from above."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kernels.jit import Array, inline
from kernels.lanes import allocate_rows, larger

# A parameter this close to a threshold is at it: the difference is rounding.
AT_THRESHOLD = 1e-12


@dataclass
class SteadyState:
    """For each of K parameter values."""

    prevalence: Array
    converged: Array
    nodes: Array | None  # (K, n), when asked for
    shares: Array  # of the population in each of the n units

    @classmethod
    def healthy(
        cls, values: int, size: int, keep_nodes: bool, shares: Array | None = None
    ) -> "SteadyState":
        nodes = np.zeros((values, size)) if keep_nodes else None
        shares = np.full(size, 1 / size) if shares is None else shares
        return cls(np.zeros(values), np.ones(values, bool), nodes, shares)

    def set(self, which: Array | int, probabilities: Array, converged: Array | bool) -> None:
        """For one value, or for several with a column of `probabilities` each."""
        self.prevalence[which] = mean = self._mean(probabilities)
        self.converged[which] = converged & np.isfinite(mean)
        if self.nodes is not None:
            self.nodes[which] = probabilities.T

    def add(self, which: int, probabilities: Array) -> None:
        self.prevalence[which] += self._mean(probabilities)
        if self.nodes is not None:
            self.nodes[which] += probabilities

    def _mean(self, probabilities: Array) -> Any:
        # Not `@`, after which BLAS's threads would spin on the other cores.
        return np.minimum(np.einsum("...i,i", probabilities.T, self.shares, order="C"), 1)


def endemic(radii: Array | float, critical: Array) -> Array:
    """The indices of the `critical` values below the largest radius, ascending in value."""
    order = np.argsort(critical, kind="stable")
    return np.asarray(order[np.max(radii) * (1 - AT_THRESHOLD) > critical[order]])


def start_above(radii: Array, critical: Array) -> Callable[[Array], Array]:
    """1 where an entry's component is above its threshold. The rest start at 0, and so stay 0.

    It is for the `endemic` values only, and each start overwrites the one before.
    """
    x, weaker = allocate_rows(len(radii)), np.flatnonzero(radii < radii.max(initial=0))
    limits = radii[weaker, None] * (1 - AT_THRESHOLD)

    def start(which: Array) -> Array:
        x.fill(1)
        x[weaker] = limits > critical[which]
        return x

    return start


@inline
def widen(change: Any, new: Any, old: Any) -> Any:
    return larger(larger(new - old, old - new), change)
