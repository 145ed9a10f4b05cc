"""Reading a store, finished or not."""

from collections import Counter
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.spec.sweep import Sweep
from sweep.store.inputs import with_networks
from sweep.store.location import Location
from sweep.store.manifest import require_manifest
from sweep.store.variables import Status

if TYPE_CHECKING:
    import xarray as xr


def open(store: str | PathLike[str]) -> "xr.Dataset":
    """A store as a lazy dataset, with its numeric axes in ascending order."""
    import xarray as xr

    location = Location(store)
    require_manifest(location)
    dataset: xr.Dataset = xr.open_zarr(location.url, consolidated=True, zarr_format=3)
    dataset = dataset.assign_coords(tau=dataset["tau"].compute())
    unsorted = [
        dim
        for dim, index in dataset.indexes.items()
        if dataset[dim].dtype.kind in "bif" and not index.is_monotonic_increasing
    ]
    dataset = dataset.sortby(unsorted) if unsorted else dataset
    dataset.encoding["store"] = location.url
    return dataset


def stored_sweep(store: str | PathLike[str]) -> Sweep:
    """Everything that a store's cells need, file networks included."""
    location = Location(store)
    return with_networks(location, require_manifest(location).sweep)


def status(store: str | PathLike[str]) -> dict[str, Any]:
    """The number of cells in each state, their `total`, and the `failures` by message."""
    location = Location(store)
    arrays = require_manifest(location).arrays
    counts = np.zeros(len(Status), np.int64)
    messages: Counter[str] = Counter()
    for index in arrays["status"].indices():
        states = arrays["status"].read_or_blank(location, index)
        counts += np.bincount(states.ravel(), minlength=len(Status))
        if (failed := states == Status.FAILED).any():
            messages.update(arrays["failure"].read_or_blank(location, index)[failed].tolist())
    found: dict[str, Any] = {state.name.lower(): int(counts[state]) for state in Status}
    failures = [{"message": text, "cells": cells} for text, cells in messages.most_common()]
    return found | {"total": int(counts.sum()), "failures": failures}
