"""What a sweep says in a few lines: how near each approximation comes to the simulation."""

from typing import NamedTuple

import pandas as pd
import xarray as xr

from sweep.analysis.labels import name_value
from sweep.methods.table import CONDITIONED
from sweep.spec.selection import label

ENDEMIC = 0.01  # below this prevalence, ζ mostly measures noise

_MOST_VALUES = 5  # of an axis whose values get a row each
_MOST_ROWS = 12


class Ranking(NamedTuple):
    solvers: list[str]  # the best first
    rows: list[tuple[str, int, list[float]]]  # which points, how many, and each solver's median ζ
    largest: list[float]


def rank_solvers(stats: xr.Dataset) -> Ranking | None:
    """By median ζ, over the endemic points that every approximation with any has."""
    if "simulation" not in stats["method"].values.tolist():
        return None
    endemic = stats["prevalence"].sel({"method": "simulation"}, drop=True) >= ENDEMIC
    zeta = stats["zeta"].where(endemic)
    zeta = zeta.drop_sel(method=["simulation", *CONDITIONED], errors="ignore")
    zeta = zeta.dropna("method", how="all")
    zeta = zeta.where(zeta.notnull().all("method"))
    if not zeta.count():
        return None
    zeta = zeta.isel(
        method=sorted(range(zeta.sizes["method"]), key=_find_medians(zeta).__getitem__)
    )
    parts = [("all", zeta)]
    for dim, size in zeta.sizes.items():
        if dim != "method" and 1 < size <= min(_MOST_VALUES, _MOST_ROWS - len(parts)):
            values = enumerate(zeta[dim].values.tolist())
            parts += [(name_value(dim, value), zeta.isel({dim: [k]})) for k, value in values]
    rows = [
        (name, int(part.isel(method=0).count()), _find_medians(part))
        for name, part in parts
        if part.count()
    ]
    largest = zeta.max([dim for dim in zeta.dims if dim != "method"]).values.tolist()
    return Ranking([label(name) for name in zeta["method"].values], rows, largest)


def format_percent(share: float) -> str:
    return f"{100 * share:,.{0 if share >= 0.1 else 1 if share >= 0.01 else 2}f}%"


def describe_findings(stats: xr.Dataset, solvers: list[str]) -> str:
    stats = stats.isel(method=stats["method"].isin([*solvers, "simulation"]).values).compute()
    if (ranking := rank_solvers(stats)) is None:
        return (
            "there is nothing to rank: that needs `simulation`, an approximation, and points with "
            f"a prevalence of at least {ENDEMIC}"
        )
    table = pd.DataFrame(
        [[f"{count:,}", *map(format_percent, medians)] for _, count, medians in ranking.rows],
        [name for name, _, _ in ranking.rows],
        ["points", *ranking.solvers],
    )
    heading = f"Median error against simulation, where its prevalence is at least {ENDEMIC}:"
    lines = [heading, table.to_string(col_space=8)]
    if len(ranking.solvers) > 1:
        lines.append(f"`{ranking.solvers[0]}` comes nearest to the simulation.")
    return "\n".join(lines)


def describe_windows(data: xr.Dataset) -> str:
    """Empty without simulated runs, and for a store that does not record its windows."""
    if "window_duration" not in data or "simulation" not in data["method"].values.tolist():
        return ""
    runs = data[["window_start", "window_duration"]].sel({"method": "simulation"})
    ends = xr.concat([runs.min(), runs.max()], "end").compute()
    if ends["window_duration"].isnull().any():
        return ""
    start, length = (" to ".join(dict.fromkeys(map(label, ends[k].values))) for k in runs)
    return (
        f"runs are averaged over a time of {length}, after a burn-in of {start}; where some die, "
        "the mean depends on that"
    )


def _find_medians(zeta: xr.DataArray) -> list[float]:
    return [float(zeta.isel(method=k).median()) for k in range(zeta.sizes["method"])]
