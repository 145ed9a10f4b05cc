"""One self-contained HTML page for a sweep, finished or not."""

import json
from collections import Counter
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import markupsafe
import numpy as np
import xarray as xr

from sweep.analysis.datasets import (
    Source,
    count_doubts,
    name_solvers_like,
    open_source,
    restore_axes,
)
from sweep.analysis.export import format_csv, write_output
from sweep.analysis.findings import ENDEMIC, format_percent, rank_solvers
from sweep.analysis.labels import PALETTE
from sweep.analysis.page.figures import encode_figure, list_figures
from sweep.analysis.summary import summarize_runs
from sweep.analysis.targets import describe_target
from sweep.errors import InputError
from sweep.methods.table import CONDITIONED
from sweep.spec.selection import label
from sweep.store.as_toml import format_config
from sweep.store.status import Status

_LISTED = 25
_MOST_CSV_ROWS = 50_000  # about 15 MB


def report(ds: Source, output: str | PathLike[str]) -> Path:
    """Write a sweep's report, as one HTML file that needs no network.

    It ranks the approximations, has figures with a menu for each axis, lists the unsettled and the
    failed cells, and holds the config as TOML and the statistics as CSV.

    Parameters
    ----------
    ds
        A store's path or URL, or its dataset from `open` or `run`. It need not be finished.
    output
        The file to write.

    Returns
    -------
    pathlib.Path
        That file.

    Examples
    --------
    >>> import sweep
    >>> config = sweep.Sweep({"delta": [1, 2]}, topology={"star": {"model": "star", "nodes": 50}})
    >>> ds = sweep.run(config, "star.zarr", progress=False)
    >>> sweep.report(ds, "star.html").name
    'star.html'
    """
    source = open_source(ds)
    data = restore_axes(source)
    if "versions" not in data.attrs:
        raise InputError("a report needs a sweep's store; give its path, or sweep.open of it")
    config, stats = json.loads(data.attrs["config"]), summarize_runs(data).compute()
    counts = _count_states(data)
    files = {"toml": format_config(config)}
    if stats["count"].size <= _MOST_CSV_ROWS:
        files["csv"] = format_csv(name_solvers_like(stats, source)).decode()
    page = _load_template().render(
        title=config["title"] or "SIS sweep",
        counts=counts,
        files=files,
        ranking=rank_solvers(stats),
        endemic=ENDEMIC,
        figures=[encode_figure(data, stats, f) for f in list_figures(data, config["figure"])],
        palette=PALETTE,
        conditioned=[name for name in CONDITIONED if name in stats["method"].values.tolist()],
        doubts=count_doubts(data),
        unsettled=_list_worst(stats["unsettled"], {"unsettled seeds": stats["unsettled"]}),
        target=describe_target(stats),
        missed=_list_missed(stats),
        failures=_count_failures(data) if counts["failed"] else [],
        attributes=data.attrs,
        versions=json.loads(data.attrs["versions"]),
        hashes=json.loads(data.attrs["network_hashes"]),
    )
    write_output(Path(output), page.encode())
    return Path(output)


def _load_template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sweep.analysis", "page"), autoescape=True
    )
    environment.filters |= {"percent": format_percent, "code": _mark_code}
    return environment.get_template("report.html")


def _mark_code(text: str) -> markupsafe.Markup:
    """Backticks become code."""
    code = markupsafe.Markup("<code>{}</code>")
    parts = enumerate(text.split("`"))
    return markupsafe.Markup().join(code.format(part) if k % 2 else part for k, part in parts)


def _count_states(data: xr.Dataset) -> dict[str, int]:
    sums = {state.name.lower(): (data["status"] == int(state)).sum() for state in Status}
    return {str(name): int(count) for name, count in xr.Dataset(sums).compute().items()}


def _list_worst(badness: xr.DataArray, columns: dict[str, xr.DataArray]) -> dict[str, Any]:
    """A table of the points where `badness` is highest, and above 0."""
    flat = badness.fillna(0).values.ravel()
    worst = [k for k in np.argsort(-flat, kind="stable")[:_LISTED] if flat[k] > 0]
    dims = [dim for dim, size in badness.sizes.items() if size > 1 or dim == "method"]
    rows = []
    for index in worst:
        place = dict(zip(badness.dims, np.unravel_index(index, badness.shape), strict=True))
        values = [badness[dim].values[place[dim]] for dim in dims]
        values += [column.isel(place, missing_dims="ignore") for column in columns.values()]
        rows.append([label(value) for value in values])
    return {
        "head": ["solver" if dim == "method" else dim for dim in [*dims, *columns]],
        "rows": rows,
    }


def _list_missed(stats: xr.Dataset) -> dict[str, Any] | None:
    if "missed" not in stats:
        return None
    columns = {"seeds": stats["count"], "standard error": stats["stderr"]}
    return _list_worst(stats["missed"] * (1 + stats["stderr"].fillna(0)), columns)


def _count_failures(data: xr.Dataset) -> list[tuple[str, int]]:
    status, messages = data["status"].chunk(), Counter[str]()
    for states, texts in zip(
        status.data.blocks.ravel(),
        data["failure"].chunk(status.chunksizes).data.blocks.ravel(),
        strict=True,
    ):
        if (failed := states.compute() == Status.FAILED).any():
            messages.update(texts.compute()[failed].tolist())
    return messages.most_common(_LISTED)
