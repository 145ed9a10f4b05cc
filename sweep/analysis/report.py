"""One self-contained HTML page for a sweep, finished or not."""

import base64
import io
import json
import logging
from collections import Counter
from collections.abc import Iterator
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.datasets import Source, count_doubts, open_source, restore_axes
from sweep.analysis.export import tidy, write_output
from sweep.analysis.panels import Sheet
from sweep.analysis.plotting import draw, longest_axis
from sweep.analysis.selection import label
from sweep.analysis.summary import summarize_runs
from sweep.errors import InputError
from sweep.methods.table import CONDITIONED
from sweep.store.status import Status

_ENDEMIC = 0.01  # below this prevalence, ζ mostly measures noise
_LISTED = 25

log = logging.getLogger("sweep")


def report(ds: Source, output: str | PathLike[str]) -> Path:
    """Write the figures, the ranked approximations, the doubtful cells and the provenance."""
    data = restore_axes(open_source(ds))
    if "versions" not in data.attrs:
        raise InputError("a report needs a sweep's store; give its path, or sweep.open of it")
    config, stats = json.loads(data.attrs["config"]), summarize_runs(data).compute()
    counts = {state.name.lower(): int((data["status"] == int(state)).sum()) for state in Status}
    points = tidy(stats).query("unsettled > 0").nlargest(_LISTED, "unsettled")
    axes = [dim for dim in stats["count"].dims if stats.sizes[dim] > 1 or dim == "method"]
    template = resources.files("sweep.analysis").joinpath("report.html").read_text("utf-8")
    page = (
        jinja2.Environment(autoescape=True)
        .from_string(template)
        .render(
            title=config["title"] or "SIS sweep",
            counts=counts,
            figures=[_drawn(data, options) for options in config["figure"] or _usual_figures(data)],
            ranking=_ranking(stats),
            endemic=_ENDEMIC,
            conditioned=[name for name in CONDITIONED if name in stats["method"].values.tolist()],
            doubts=count_doubts(data),
            unsettled_head=[*axes, "unsettled seeds"],
            unsettled=[[label(v) for v in row] for row in points[[*axes, "unsettled"]].to_numpy()],
            failures=_failures(data) if counts["failed"] else [],
            config=json.dumps(
                {k: v for k, v in config.items() if k != "figure"}, ensure_ascii=False
            ),
            attributes=data.attrs,
            versions=json.loads(data.attrs["versions"]),
            hashes=json.loads(data.attrs["network_hashes"]),
        )
    )
    write_output(Path(output), page.encode())
    return Path(output)


def _usual_figures(data: xr.Dataset) -> Iterator[dict[str, Any]]:
    methods = data["method"].values.tolist()
    # On a wide grid, a few values of each other axis must do.
    sel: dict[str, Any] = {}
    room, x = 12, longest_axis(data)
    for dim in data["prevalence"].dims:
        if dim not in (x, "method", "seed"):
            picks = np.linspace(0, data.sizes[dim] - 1, min(data.sizes[dim], room, 4)).round()
            sel[str(dim)], room = data[dim].values[picks.astype(int)], room // len(picks)
    yield {"title": "Prevalence", "x": x, "sel": sel}
    if "simulation" in methods:
        if len(methods) > 1:
            yield {
                "title": "Error against simulation",
                "x": x,
                "y": "zeta",
                "logy": True,
                "sel": sel,
            }
        yield {"title": "Survival", "x": x, "y": "survival", "sel": sel}
    middle = sel | {x: data[x].values[data.sizes[x] // 2]}
    if "trajectory" in data:
        yield {"title": "Trajectories", "kind": "trajectory", "sel": middle}
    if "node_prevalence" in data and "simulation" in methods and len(methods) > 1:
        yield {"title": "Node by node", "kind": "nodes", "sel": middle}


def _drawn(data: xr.Dataset, options: dict[str, Any]) -> dict[str, str]:
    title = options.get("title", "Figure")
    try:
        wide, narrow = draw(data, options, [Sheet(narrow=False), Sheet(narrow=True)])
    except InputError as error:  # one figure must not cost the page
        log.warning("the report lacks `%s`: %s", title, error)
        return {"title": title, "problem": str(error)}
    return {"title": title, "wide": _encoded(wide), "narrow": _encoded(narrow)}


def _encoded(figure: Figure) -> str:
    figure.savefig(image := io.BytesIO(), format="png")
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"


def _ranking(stats: xr.Dataset) -> list[tuple[str, int, float, float]]:
    """By median ζ, over the endemic points that every approximation with any has."""
    if "simulation" not in stats["method"].values.tolist():
        return []
    endemic = stats["prevalence"].sel({"method": "simulation"}, drop=True) >= _ENDEMIC
    zeta = stats["zeta"].where(endemic)
    zeta = zeta.drop_sel(method=["simulation", *CONDITIONED], errors="ignore")
    zeta = zeta.dropna("method", how="all")
    zeta = zeta.where(zeta.notnull().all("method"))
    rows = [
        (z["method"].item(), int(z.count()), float(z.median()), float(z.max()))
        for z in zeta
        if z.count()
    ]
    return sorted(rows, key=lambda row: row[2])


def _failures(data: xr.Dataset) -> list[tuple[str, int]]:
    status, messages = data["status"].chunk(), Counter[str]()
    for states, texts in zip(
        status.data.blocks.ravel(),
        data["failure"].chunk(status.chunksizes).data.blocks.ravel(),
        strict=True,
    ):
        if (failed := states.compute() == Status.FAILED).any():
            messages.update(texts.compute()[failed].tolist())
    return messages.most_common(_LISTED)
