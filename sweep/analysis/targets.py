"""How a sweep has fared against its precision target."""

import json

import numpy as np
import xarray as xr

from sweep.analysis.extinction import find_random_start
from sweep.spec.precision import Precision, Sample


def read_target(data: xr.Dataset) -> Precision | None:
    table = json.loads(data.attrs.get("config", "{}")).get("precision")
    return Precision(**table) if table else None


def find_missed(sums: xr.Dataset, precision: Precision) -> xr.DataArray:
    """From `sum_over_seeds`, by the rule that stopped the points."""
    sample = Sample(
        sums["count"], sums["survivors"], sums["y"], sums["yy"],
        sums["method"] == "simulation", sums.get("nodes", np.nan), find_random_start(sums),
    )  # fmt: skip
    missed: xr.DataArray = (sums["count"] > 0) & ~precision.is_met(sample)
    return missed


def describe_target(stats: xr.Dataset) -> str:
    """One sentence, from `summarize_runs`; empty for a sweep without a target."""
    precision, seeds = read_target(stats), stats["count"].max("method").values
    if precision is None or "missed" not in stats or not seeds.any():
        return ""
    seeds, missed = seeds[seeds > 0], int(stats["missed"].any("method").sum())
    outcome = f"{missed:,} missed it and need more seeds" if missed else "all met it"
    return (
        f"The target is {precision}. The {len(seeds):,} points took {seeds.min():,} to "
        f"{seeds.max():,} seeds, {seeds.mean():,.0f} on average; {outcome}."
    )
