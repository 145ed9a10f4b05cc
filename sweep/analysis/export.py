"""A summary as a table, CSV or NetCDF."""

import codecs
import json
import re
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from sweep.analysis.datasets import with_method_dim
from sweep.analysis.targets import describe_target
from sweep.atomic import write_atomically
from sweep.errors import InputError
from sweep.methods.table import CONDITIONED
from sweep.spec.selection import label

# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"(?i)\s*([-=+@]|[\d.,/: eE%-]+$|(true|false)$"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[- ]?\d+$)"
)
# How each kind of file that we write begins. A summary's CSV is known by its columns.
_KINDS = {
    "a PNG image": rb"\x89PNG",
    "a PDF file": rb"%PDF",
    "a NetCDF file": rb"\x89HDF|CDF[\x01\x02\x05]",
    "an HTML page": rb"(?i)\s*<(!doctype\s+html|html)\b",
    "an SVG image": rb"(?s)\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!DOCTYPE )?svg\b",
    "a summary": rb"(?=[^\n]*,prevalence,)(?=[^\n]*,stderr,)[^\n]*,count\b",
}
_START_BYTES = 4096


def write_output(output: Path, data: bytes) -> None:
    """Write a file, which may replace only one of its own kind."""
    try:
        if output.exists() and not output.is_dir():
            _require_same_kind(output, data)
        write_atomically(output, data)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}; choose another path") from None


def _require_same_kind(output: Path, data: bytes) -> None:
    kind = _name_kind(data[:_START_BYTES])
    if output.is_file():
        with output.open("rb") as file:
            start = file.read(_START_BYTES)
        if not start or (kind and _name_kind(start) == kind):
            return
    raise InputError(
        f"{output} exists and is not {kind or 'of the same kind'}, so it is left alone; "
        "choose another --output, or remove the file"
    )


def _name_kind(start: bytes) -> str | None:
    start = start.removeprefix(codecs.BOM_UTF8)
    return next((kind for kind, pattern in _KINDS.items() if re.match(pattern, start)), None)


def tidy(stats: xr.Dataset) -> pd.DataFrame:
    """A row for each method at each point."""
    order = [dim for dim in stats["count"].dims if dim != "method"] + ["method"]
    text = {dim: stats[dim].values.astype(object) for dim in order if stats[dim].dtype.kind == "T"}
    frame = stats.assign_coords(text).to_dataframe(order).reset_index()
    return frame[[*order[:-1], "tau", "method", *stats.data_vars]]


def table(stats: xr.Dataset, doubts: list[dict[str, Any]], windows: str) -> str:
    """The methods side by side, each with its standard error and ζ."""
    stats = stats.compute()
    fixed = [dim for dim, size in stats.sizes.items() if size == 1 and dim != "method"]
    heading = ", ".join(f"{dim} = {label(stats[dim].values[0])}" for dim in fixed)
    frame = tidy(stats)
    axes = [name for name in frame.columns[: frame.columns.get_loc("method")] if name not in fixed]
    methods = dict(iter(frame.groupby("method", sort=False)))
    columns = {
        name: [label(value) for value in next(iter(methods.values()))[name]] for name in axes
    }
    for method, rows in methods.items():
        columns[str(method)] = [
            "-"
            if count == 0
            else f"{mean:.4f}" + (f" ±{error:.4f}" if count > 1 else "") + "*" * bool(loose)
            for mean, error, count, loose in rows[
                ["prevalence", "stderr", "count", "unsettled"]
            ].to_numpy()
        ]
        if method == "simulation":
            columns["survival"] = ["-" if pd.isna(p) else f"{p:.2f}" for p in rows["survival"]]
        elif "simulation" in methods:
            columns[f"ζ {method!s}"] = ["-" if pd.isna(z) else f"{z:.3f}" for z in rows["zeta"]]
    counts = frame.where(frame["count"] > 0).groupby(frame.index // len(methods))["count"]
    spans = zip(counts.min().fillna(0), counts.max().fillna(0), strict=True)
    columns["seeds"] = [f"{a:.0f}" if a == b else f"{a:.0f}-{b:.0f}" for a, b in spans]
    if "missed" in stats and stats["missed"].any():
        missed = frame.groupby(frame.index // len(methods))["missed"].max()
        columns["target"] = ["missed" if one else "met" for one in missed]
    key = "mean prevalence ± its standard error; ζ is the relative error against simulation"
    key += "".join(
        f"\n* includes unsettled cells; in {d['cells']:,}, {d['advice']}" for d in doubts
    )
    if "simulation" in methods and (conditioned := [m for m in CONDITIONED if m in methods]):
        key += f"\nunlike simulation, conditioned on survival: {', '.join(conditioned)}"
    parts = (
        heading,
        pd.DataFrame(columns).to_string(index=False),
        key,
        windows,
        describe_target(stats),
    )
    return "\n".join(filter(None, parts))


def save(stats: xr.Dataset, output: Path) -> None:
    kind = output.suffix.lower()
    if kind not in (".csv", ".nc"):
        raise InputError(f"cannot tell the format of {output}; end it in .csv or .nc")
    networks = json.loads(stats.attrs.get("network_hashes", "{}")).values()
    if networks and output.is_file() and sha256(output.read_bytes()).hexdigest() in networks:
        raise InputError(f"{output} is this sweep's network file; choose another --output")
    stats = stats.compute()
    write_output(output, _as_netcdf(stats) if kind == ".nc" else format_csv(stats))


def _as_netcdf(stats: xr.Dataset) -> bytes:
    text = {k: c.astype(object) for k, c in stats.coords.items() if c.dtype.kind == "T"}
    return bytes(stats.assign_coords(text).drop_encoding().to_netcdf(engine="h5netcdf"))


def format_csv(stats: xr.Dataset) -> bytes:
    frame = tidy(with_method_dim(stats))
    frame["topology"] = [
        f"'{name}" if _NOT_TEXT.match(name) else name for name in frame["topology"]
    ]
    if "solver" in stats.dims:
        frame = frame.rename(columns={"method": "solver"})
    text = frame.to_csv(index=False)
    # Spreadsheets read UTF-8 only after a byte-order mark.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
