"""Drawing the peaks."""

import io
import itertools
import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from sweep.analysis.export import write_output
from sweep.errors import InputError
from sweep.thresholds.listing import split_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 36
_PANEL_INCHES = (4.2, 3.0)
_SHOWN_SHARE = 0.15  # of the top; the rest of a single peak's curve is cut off

log = logging.getLogger("sweep")


def check_output(output: Path) -> None:
    """Before the search, which may take long."""
    if output.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"cannot tell the format of {output}; end it in .png, .pdf or .svg")


def save_peaks(answers: xr.Dataset, output: Path) -> None:
    draw_peaks(answers).savefig(image := io.BytesIO(), format=output.suffix.lower()[1:], dpi=130)
    write_output(output, image.getvalue())


def draw_peaks(answers: xr.Dataset) -> "Figure":
    from matplotlib.figure import Figure

    from sweep.analysis.panels import colours, literal, named

    if answers["tau_c"].size > _MOST_PANELS:
        log.warning("the figure shows the first %d points; the store has all curves", _MOST_PANELS)
    points = list(itertools.islice(split_points(answers), _MOST_PANELS))
    columns = math.ceil(len(points) ** 0.5)
    rows, (width, height) = math.ceil(len(points) / columns), _PANEL_INCHES
    figure = Figure((max(columns * width, 6), rows * height + 1), layout="constrained")
    palette = colours(1 + answers.sizes["solver"])
    keys: dict[str, Any] = {}
    for number, (place, one) in enumerate(points, 1):
        axes = figure.add_subplot(rows, columns, number)
        _draw_peak(axes, one, palette)
        shown = [dim for dim in place if answers.sizes[dim] > 1 or dim == "topology"]
        title = ", ".join(named(dim, place[dim]) for dim in shown)
        verdict = one["verdict"].item()
        axes.set_title(title if verdict == "found" else f"{title}: {verdict}", size="medium")
        handles, names = axes.get_legend_handles_labels()
        keys |= dict(zip(names, handles, strict=True))
    if keys:
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=3, frameon=False)
    if title := answers.attrs["title"]:
        figure.suptitle(literal(title))
    return figure


def _draw_peak(axes: Any, one: xr.Dataset, palette: list[Any]) -> None:
    from matplotlib.ticker import FormatStrFormatter, NullFormatter

    axes.set(xlabel="effective infection rate τ", ylabel="susceptibility χ")
    curve = one[["curve_tau", "curve_susceptibility", "curve_stderr"]].dropna("level")
    tau, mean, error = (values.values for values in curve.data_vars.values())
    if not len(tau):
        return
    colour, *others = palette
    axes.errorbar(tau, mean, error, fmt="o-", ms=3, lw=0.8, color=colour, label="simulation")
    for solver, other in zip(one["solver"].values, others, strict=True):
        if math.isfinite(value := one["approximation"].sel(solver=solver).item()):
            axes.axvline(value, color=other, ls="--", lw=1, label=solver)
    if one["tau_c"].notnull():
        axes.axvspan(one["low"], one["high"], color=colour, alpha=0.25, label="95% interval of τ_c")
        (high,) = (mean >= _SHOWN_SHARE * mean.max()).nonzero()
        axes.set_xlim(tau[max(high[0] - 1, 0)], tau[min(high[-1] + 1, len(tau) - 1)])
    else:
        axes.set_xscale("log", base=2)
        axes.xaxis.set(major_formatter=FormatStrFormatter("%.3g"), minor_formatter=NullFormatter())
    axes.set_ylim(bottom=0)
