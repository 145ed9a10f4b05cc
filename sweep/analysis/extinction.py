"""Intervals for a mean over runs of which some may die.

That mean is the chance of survival times the survivors' mean. Student's interval misses the first
part whenever a sample happens to hold no survivor or no death, so each part gets its own.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.intervals import clopper_pearson, combine_factors

# By this factor the survivors' mean is taken to be unsure when it rests on a single run.
_LONE_SURVIVOR = 2.0
# An endemic state of prevalence y on N nodes ends within a window with a chance of about
# _ATTEMPTS · exp(−N y² / _LOOSENESS) at most. The divisor is 1 on a star and 2 on a complete graph.
_ATTEMPTS, _LOOSENESS = 100, 3


@dataclass(frozen=True)
class Survival:
    """The chance of survival at each point, as the sample gives it and with its interval."""

    survivors: xr.DataArray
    share: xr.DataArray
    low: xr.DataArray
    high: xr.DataArray

    @classmethod
    def estimate(cls, sums: xr.Dataset, lowest: xr.DataArray) -> "Survival":
        """From `sum_over_seeds`, and a low value for a survivor's prevalence."""
        count, survivors = sums["paired"], sums["alive"]
        low, high = clopper_pearson(survivors, count)
        # Where no run died, theory may say more than the count does.
        sure = 1 - _bound_extinction(sums, lowest)
        low = xr.where((survivors == count) & (sure > low), sure, low)
        return cls(survivors, survivors / count.where(count > 0), low, high)

    def inverted(self) -> "Survival":
        """For 1 over the chance of survival."""
        return Survival(
            self.survivors, *(1 / x.where(x > 0) for x in (self.share, self.high, self.low))
        )

    def widen(self, margin: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
        """The factors by which the mean may lie lower and higher than found.

        `margin` is the relative half-width for the survivors alone. NaN without survivors.
        """
        down, up = 1 / (1 - margin).clip(min=1e-300), 1 + margin
        down, up = (factor.where(self.survivors > 1, _LONE_SURVIVOR) for factor in (down, up))
        share = self.share.where(self.survivors > 0)
        return combine_factors(share / self.low, down), combine_factors(self.high / share, up)


def bound_survivors(highest: xr.DataArray) -> xr.DataArray:
    """What survivors may reach where there are none: no more than at a lower δ, or else 1."""
    if "delta" not in highest.coords or highest["delta"].ndim == 0:
        return highest.fillna(1)
    (dim,), order = highest["delta"].dims, np.argsort(highest["delta"].values)
    ascending = highest.isel({dim: order})
    lowest_so_far = np.fmin.accumulate(ascending.values, axis=ascending.get_axis_num(dim))
    return ascending.copy(data=lowest_so_far).isel({dim: np.argsort(order)}).fillna(1)


def _bound_extinction(data: xr.Dataset, lowest: xr.DataArray) -> xr.DataArray:
    """A generous chance that a run dies, from a low prevalence of those that did not.

    SIS on an undirected network is its own dual: a start from n random nodes dies as often as the
    endemic state misses those nodes, which is (1 − y)ⁿ. NaN where the start is of another kind.
    """
    if "nodes" not in data or "config" not in data.attrs:
        return lowest * np.nan
    config, nodes = json.loads(data.attrs["config"]), data["nodes"]
    nodes = nodes.where(np.isfinite(nodes))
    first = np.maximum(
        1, (data.coords.get("initial", config["process"]["initial"]) * nodes).round()
    )
    bound = (1 - lowest) ** first + _ATTEMPTS * np.exp(-nodes * lowest**2 / _LOOSENESS)
    is_dual = {
        label: not {"direction", "chosen_start", "temporal"} & set(table.get("features", []))
        for label, table in config["topology"].items()
    }
    applies: Any = all(is_dual.values())
    if "topology" in data.coords:
        labels = data["topology"]
        known = [is_dual.get(label, False) for label in labels.values.ravel().tolist()]
        applies = xr.DataArray(np.reshape(known, labels.shape), dims=labels.dims)
    bound = bound.where(applies).where(data.coords.get("seeding", "random") == "random")
    found: xr.DataArray = bound.where(data.coords.get("epsilon", 0) == 0, 0)
    return found
