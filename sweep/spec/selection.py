"""Choosing part of a dataset by the values that users type."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from sweep.axes.table import AXES
from sweep.errors import InputError
from sweep.methods.table import match_method
from sweep.printable import show_controls
from sweep.spec.figures import dimension_aliases
from sweep.spelling import format_plain, match_name, simplify_name


def label(value: Any) -> str:
    value = value.item() if hasattr(value, "item") else value
    return f"{value:.6g}" if isinstance(value, float) else show_controls(format_plain(value))


class _AfterComma(str):
    """Typed after a comma, which may be part of a label such as `er, k=4`."""


def select(data: xr.Dataset, choices: Mapping[str, Any] | None) -> xr.Dataset:
    """Keep the chosen values, one or a list, of each axis. No dimension is dropped."""
    axes = [str(name) for name, coord in data.coords.items() if coord.ndim]
    named = [
        (match_name("axis", name, axes, dimension_aliases()), wanted)
        for name, wanted in (choices or {}).items()
    ]
    for name, wanted in sorted(named, key=lambda choice: choice[0] == "tau"):  # τ depends on β
        if data[name].ndim > 1:
            if data.sizes["beta"] > 1:
                raise InputError("each beta has its own values of tau; choose one beta as well")
            data = data.assign_coords(tau=data["tau"].isel(beta=0, drop=True))
        coord = data[name]
        values = wanted if isinstance(wanted, list | tuple | np.ndarray) else [wanted]
        positions = dict.fromkeys(_find_position(coord, v) for v in _rejoin(coord, list(values)))
        if not positions:
            raise InputError(f"no value of {name} is chosen; give at least one")
        data = data.isel({coord.dims[0]: list(positions)})
    return data


def split_off_methods(choices: Mapping[str, Any] | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The choice of methods, which must wait until ζ is known, and the other choices."""
    others = dict(choices or {})
    names = {"method", *(alias for alias, dim in dimension_aliases().items() if dim == "method")}
    return {key: others.pop(key) for key in list(others) if simplify_name(key) in names}, others


def parse_choices(options: list[str] | None) -> dict[str, list[str]]:
    choices: dict[str, list[str]] = {}
    for option in options or []:
        name, equals, values = option.partition("=")
        if not equals:
            raise InputError(f"`--sel {option}` needs a value, as in --sel variance=0,4")
        first, *others = (value.strip() for value in values.split(","))
        choices.setdefault(name.strip(), []).extend([first, *map(_AfterComma, others)])
    return choices


def _rejoin(coord: xr.DataArray, values: list[Any]) -> Iterator[Any]:
    """The values, with those put together again that spell one label. The longest wins."""
    labels = [] if coord.dtype.kind in "bif" else [label(item) for item in coord.values]
    whole = {tuple(part.strip() for part in text.split(",")): text for text in labels}
    while values:
        typed = [values[0], *itertools.takewhile(lambda v: isinstance(v, _AfterComma), values[1:])]
        lengths = range(len(typed), 1, -1)
        count = next((n for n in lengths if tuple(map(label, typed[:n])) in whole), 1)
        yield whole[tuple(map(label, typed[:count]))] if count > 1 else values[0]
        values = values[count:]


def _find_position(coord: xr.DataArray, value: Any) -> int:
    labels = [label(item) for item in coord.values]
    find = _find_number if coord.dtype.kind in "if" else _find_name
    if (position := find(coord, value)) is not None:
        return position
    have = labels if len(labels) <= 50 else [*labels[:48], "...", labels[-1]]
    name = "solver" if coord.name == "method" else coord.name
    raise InputError(f"there is no {name} = {label(value)}; the values are {', '.join(have)}")


def _find_number(coord: xr.DataArray, value: Any) -> int | None:
    """Real numbers need only the six digits that tables print."""
    if coord.dtype.kind == "i":
        with contextlib.suppress(TypeError, ValueError):
            return int(coord.values.tolist().index(int(value) if isinstance(value, str) else value))
        return None
    with contextlib.suppress(TypeError, ValueError), np.errstate(invalid="ignore"):  # inf − inf
        number = np.inf if value == "∞" else float(value)
        gaps = np.where(coord.values == number, 0, abs(coord.values - number))
        if np.nanmin(gaps) == 0 or np.nanmin(gaps) < 1e-5 * abs(number):
            return int(np.nanargmin(gaps))
    return None


def _find_name(coord: xr.DataArray, value: Any) -> int | None:
    """As it is typed; or else as a config would take it, if that leaves no doubt."""
    labels, text = [label(item) for item in coord.values], label(value)
    if text not in labels:
        with contextlib.suppress(InputError):
            if coord.name == "method":
                text = match_method(text)
            elif coord.name != "topology" and coord.name in AXES:
                text = AXES[str(coord.name)].reader.read(text, str(coord.name), False)
    if text in labels:
        return labels.index(text)
    # Digits and other scripts are what tell `k=4.5` from `k=45`, so those must match as typed.
    alike = [k for k, name in enumerate(labels) if _fold(name) == _fold(text)]
    return alike[0] if len(alike) == 1 else None


def _fold(text: str) -> str:
    return "".join(
        simplify_name(c) if c.isalpha() and simplify_name(c) else c for c in text
    ).translate(str.maketrans("", "", " -_"))
