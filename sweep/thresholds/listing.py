"""The thresholds as a table and as JSON."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.spec.selection import label
from sweep.thresholds.answers import ESTIMATE, LIMIT
from sweep.thresholds.search import Verdict

_ADVICE = {
    Verdict.IMPRECISE: "the search gave up before the interval was as narrow as asked",
    Verdict.SEVERAL: "parts of the network become active at different τ, so no one τ is the "
    "threshold; see the figure",
    Verdict.NONE: "the susceptibility has no clear maximum",
    Verdict.UNSETTLED: "near the peak, even long runs stayed in one part of the network or did not "
    "settle; this happens where a few strong links or hubs hold the infection",
    Verdict.UNDEFINED: "`quasistationary` is not defined at this point",
    Verdict.FAILED: "a run failed; the same command tries it again",
}


def split_points(answers: xr.Dataset) -> Iterator[tuple[dict[str, Any], xr.Dataset]]:
    """Each point's coordinates, and its answers."""
    dims = answers["tau_c"].dims
    for index in np.ndindex(answers["tau_c"].shape):
        one = answers.isel(dict(zip(dims, index, strict=True)))
        yield {str(dim): one[dim].values.item() for dim in dims}, one


def list_records(answers: xr.Dataset) -> list[dict[str, Any]]:
    """For JSON, which has null in place of NaN and infinity."""

    def plain(value: Any) -> float | None:
        return float(value) if math.isfinite(value) else None

    records = []
    for place, one in split_points(answers):
        record = place | {name: plain(one[name]) for name in ESTIMATE}
        record["verdict"] = one["verdict"].item()
        thresholds = map(plain, one["approximation"].values)
        record["approximations"] = dict(zip(one["solver"].values, thresholds, strict=True))
        records.append(record | {name: plain(one[name]) for name in LIMIT if name in one})
    return records


def tabulate(answers: xr.Dataset) -> str:
    shown = [dim for dim, size in answers["tau_c"].sizes.items() if size > 1 or dim == "topology"]
    digits = 2 + math.ceil(-math.log10(answers["tau_c"].attrs["tolerance"]))
    rows, notes = [], {}

    def write(value: Any) -> str:
        return "-" if math.isnan(value) else f"{float(value):#.{digits}g}" if value else "0"

    def write_interval(one: xr.Dataset, names: tuple[str, ...]) -> str:
        best, low, high = (write(one[name].item()) for name in names)
        return best if best == "-" else f"{best} [{low}, {high}]"

    for place, one in split_points(answers):
        verdict = Verdict(one["verdict"].item())
        parts = [write_interval(one, ESTIMATE)] * bool(one["tau_c"].notnull())
        if verdict is not Verdict.FOUND:
            parts.append(verdict.value)
            notes[verdict] = f"{verdict.value}: {_ADVICE[verdict]}"
        row = {dim: label(place[str(dim)]) for dim in shown} | {"simulated τ_c": " ".join(parts)}
        row |= dict(zip(one["solver"].values, map(write, one["approximation"].values), strict=True))
        rows.append(
            row | ({"limit of large N": write_interval(one, LIMIT)} if "limit" in one else {})
        )
    key = ["τ_c is the peak of the susceptibility, with its 95% interval", *notes.values()]
    if "limit" in answers and answers["limit"].isnull().any():
        key.append(
            "a limit needs one peak at each of several sizes, and a power law that fits them"
        )
    return "\n".join([pd.DataFrame(rows).to_string(index=False), *key])
