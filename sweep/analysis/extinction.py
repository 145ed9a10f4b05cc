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
from sweep.axes.table import AXES
from sweep.methods.mortality import NOT_DUAL, bound_extinction

# By this factor the survivors' mean is taken to be unsure when it rests on a single run.
_LONE_SURVIVOR = 2.0
LOWERS_PREVALENCE = ("delta", "immunized")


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
    """What survivors may reach where there are none: no more than in a milder setting, or 1."""
    for name in LOWERS_PREVALENCE:
        if name in highest.coords and highest[name].ndim == 1:
            (dim,), order = highest[name].dims, np.argsort(highest[name].values)
            ascending = highest.isel({dim: order})
            lowest_so_far = np.fmin.accumulate(ascending.values, axis=ascending.get_axis_num(dim))
            highest = ascending.copy(data=lowest_so_far).isel({dim: np.argsort(order)})
    return highest.fillna(1)


def _bound_extinction(data: xr.Dataset, lowest: xr.DataArray) -> xr.DataArray:
    """A generous chance that a run dies; NaN where theory gives none."""
    if "nodes" not in data or "config" not in data.attrs:
        return lowest * np.nan
    nodes = data["nodes"].where(np.isfinite(data["nodes"]))
    bound = bound_extinction(lowest, nodes, find_random_start(data))
    found: xr.DataArray = bound.where(data.coords.get("epsilon", 0) == 0, 0)
    return found


def find_random_start(data: xr.Dataset) -> xr.DataArray:
    """The share infected at first; NaN where the process is not its own dual."""
    config = json.loads(data.attrs["config"])
    obstacles = {str(feature.name).lower() for feature in NOT_DUAL}
    is_dual = {
        label: not obstacles & set(table.get("features", []))
        for label, table in config["topology"].items()
    }
    applies: Any = all(is_dual.values())
    if "topology" in data.coords:
        labels = data["topology"]
        known = [is_dual.get(label, False) for label in labels.values.ravel().tolist()]
        applies = xr.DataArray(np.reshape(known, labels.shape), dims=labels.dims)
    for name, axis in AXES.items():
        if axis.feature & NOT_DUAL and name in data.coords:
            applies = applies & (data[name] == axis.default)
    return xr.DataArray(data.coords.get("initial", config["process"]["initial"])).where(applies)
