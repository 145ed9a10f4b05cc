"""Reading a store, finished or not."""

import math
from collections import Counter
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.methods.outcome import ADVICE, Doubt
from sweep.spec.description import Description
from sweep.store.damage import Survey
from sweep.store.documents import require_manifest
from sweep.store.holes import require_sound, require_whole
from sweep.store.inputs import load_networks
from sweep.store.location import Location
from sweep.store.status import Status, has_value
from sweep.store.variables import Mark

if TYPE_CHECKING:
    import xarray as xr


_CHECKED_AT_ONCE = 2**24  # values


def open(store: str | PathLike[str]) -> "xr.Dataset":
    """Open a store, finished or not, as a lazy dataset with its numeric axes in ascending order.

    A finished cell without its value raises `SweepError`: at once in a small store, and in a large
    one when that value is read. The dataset keeps its grid if the store is extended later.

    Parameters
    ----------
    store
        The path or URL of a store, or of a zip file that holds one.

    Returns
    -------
    xarray.Dataset
        A variable for each quantity, over the axes of the sweep.

    Examples
    --------
    >>> import sweep
    >>> ring = {"ring": {"model": "ring", "nodes": 50}}
    >>> config = sweep.Sweep({"delta": [1, 0.5]}, topology=ring, solvers=["nimfa"])
    >>> _ = sweep.run(config, "ring.zarr", progress=False)
    >>> sweep.open("ring.zarr").delta.values.tolist()
    [0.5, 1.0]
    """
    import xarray as xr

    from sweep.store.checked_view import CheckedView

    view = CheckedView(location := Location(store))
    manifest, method_dim = view.manifest, view.manifest.description.method_dim
    if sum(math.prod(array.shape) for array in manifest.arrays.values()) <= _CHECKED_AT_ONCE:
        require_whole(location, manifest)
    else:
        require_sound(location, manifest, Survey.check_coordinates)
    dataset: xr.Dataset = xr.open_zarr(view, consolidated=True, zarr_format=3)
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
    """Check that a store has the value of every finished cell, and count its cells by state.

    Parameters
    ----------
    store
        The path or URL of a store. A damaged one raises `SweepError`, which names the repair.

    Returns
    -------
    dict
        The number of cells in each state, and their `total`. `awaiting_record` counts the finished
        cells that still lack something which `[record]` asks for. `failures` lists each `message`
        with its `cells`. `doubts` lists each `reason` for which cells are unsettled, with its
        `cells` and `advice`.

    Examples
    --------
    >>> import sweep
    >>> ring = {"ring": {"model": "ring", "nodes": 50}}
    >>> config = sweep.Sweep({"delta": [0.5, 1]}, topology=ring, solvers=["nimfa"])
    >>> _ = sweep.run(config, "ring.zarr", progress=False)
    >>> sweep.status("ring.zarr")["done"]
    2
    """
    location = Location(store)
    require_whole(location, require_manifest(location))
    return count_cells(location)


def count_cells(location: Location) -> dict[str, Any]:
    """As `status`, for a store that is known to be whole."""
    arrays, awaiting = require_manifest(location).arrays, 0
    counts = np.zeros(len(Status), np.int64)
    messages, reasons = Counter[str](), Counter[int]()
    for index in arrays["status"].indices():
        states = arrays["status"].read_or_blank(location, index)
        counts += np.bincount(states.ravel(), minlength=len(Status))
        if "outputs" in arrays and (finished := has_value(states)).any():
            marks = arrays["outputs"].read_or_blank(location, index) & Mark.AWAITS_RECORD.value
            awaiting += int(np.count_nonzero(marks * finished))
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
        "awaiting_record": awaiting,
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
