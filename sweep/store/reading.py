"""Reading a store, finished or not."""

from collections import Counter
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.methods.outcome import ADVICE, Doubt
from sweep.spec.description import Description
from sweep.store.documents import require_manifest
from sweep.store.inputs import load_networks
from sweep.store.location import Location
from sweep.store.status import Status

if TYPE_CHECKING:
    import xarray as xr


def open(store: str | PathLike[str]) -> "xr.Dataset":
    """A store as a lazy dataset, with its numeric axes in ascending order."""
    import xarray as xr

    location = Location(store)
    method_dim = require_manifest(location).description.method_dim
    dataset: xr.Dataset = xr.open_zarr(location.zarr_store(), consolidated=True, zarr_format=3)
    dataset = dataset.assign_coords(tau=dataset["tau"].compute())
    if method_dim == "method":
        dataset = dataset.assign_coords(
            solver=dataset["method"].variable.to_base_variable().astype(object)
        )
    # As later formats have it; see MASKABLE_TEXT.
    for name in [name for name, array in dataset.data_vars.items() if array.dtype.kind == "T"]:
        dataset[name] = dataset[name].astype(object)
    unsorted = [
        dim
        for dim, index in dataset.indexes.items()
        if dataset[dim].dtype.kind in "bif" and not index.is_monotonic_increasing
    ]
    dataset = dataset.sortby(unsorted) if unsorted else dataset
    dataset.encoding["store"] = location.url
    return dataset


def read_description(store: str | PathLike[str]) -> Description:
    """Everything that a store's cells need, file networks included."""
    location = Location(store)
    return load_networks(location, require_manifest(location).description)


def status(store: str | PathLike[str]) -> dict[str, Any]:
    """The number of cells in each state, their `total`, and why any failed or are unsettled.

    `failures` lists each `message` with its `cells`. `doubts` lists each `reason` for which cells
    are unsettled, with its `cells` and `advice`.
    """
    location = Location(store)
    arrays = require_manifest(location).arrays
    counts = np.zeros(len(Status), np.int64)
    messages, reasons = Counter[str](), Counter[int]()
    for index in arrays["status"].indices():
        states = arrays["status"].read_or_blank(location, index)
        counts += np.bincount(states.ravel(), minlength=len(Status))
        if (failed := states == Status.FAILED).any():
            messages.update(arrays["failure"].read_or_blank(location, index)[failed].tolist())
        if (unsettled := states == Status.UNSETTLED).any():
            codes = np.full(states.shape, Doubt.UNRECORDED)
            if "unsettled_reason" in arrays:
                codes = arrays["unsettled_reason"].read_or_blank(location, index)
            reasons.update(codes[unsettled].tolist())
    found: dict[str, Any] = {state.name.lower(): int(counts[state]) for state in Status}
    failures = [{"message": text, "cells": cells} for text, cells in messages.most_common()]
    return found | {
        "total": int(counts.sum()),
        "failures": failures,
        "doubts": list_doubts(reasons),
    }


def list_doubts(reasons: Counter[int]) -> list[dict[str, Any]]:
    """From the number of cells with each code, the commonest first."""
    known = Counter[Doubt]()
    for code, cells in reasons.items():
        known[Doubt(code) if code in ADVICE else Doubt.UNRECORDED] += cells
    return [
        {"reason": doubt.name.lower(), "cells": cells, "advice": ADVICE[doubt]}
        for doubt, cells in known.most_common()
        if cells
    ]
