"""A first config for a new user: a commented one, a shipped study, or one fitted to a network."""

import logging
import math
import os
import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any

import tomli_w

from sweep.atomic import write_atomically
from sweep.errors import InputError
from sweep.networks.files import FileOptions
from sweep.networks.inspection import inspect
from sweep.spelling import match_keys, match_name

_PACKAGE = Path(__file__).parents[1]
_FILE_KEYS = ("file", "node_file")
_POINTS = 20
_PAST_THRESHOLD = 1.25
# Hubs or heavy links can put the threshold this many times past the δ that matters to most nodes.
_LONG_TAIL = 2

_MODEL = """\
# "er" is the label of this topology. Each seed draws a network of its own.
[topology.er]
model = "erdos-renyi"
nodes = 1000
mean_degree = 4

# To use a network of yours, name its file. `sweep inspect FILE` shows how it is read.
# [topology.mine]
# file = "links.csv"
"""

log = logging.getLogger("sweep")


def init(
    file: str | PathLike[str] = "sweep.toml",
    *,
    example: str | None = None,
    network: str | PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Path:
    """Write a config to start from. No file is ever overwritten.

    Parameters
    ----------
    file
        Where to write the config.
    example
        The name of a shipped study, such as "quickstart" or "rates/star".
    network
        The path or URL of a network of yours. The config's δ then spans its threshold.
    options
        How to read that network, as the keys of its topology, such as `{"directed": True}`.

    Returns
    -------
    pathlib.Path
        The config's path.

    Examples
    --------
    >>> import sweep
    >>> config = sweep.init("first.toml", example="quickstart")
    >>> sweep.Sweep.from_toml(config).coords["solver"].values.tolist()
    ['simulation', 'nimfa', 'pair']
    """
    path = Path(file).expanduser()
    if example is not None and network is not None:
        raise InputError("an example has networks of its own; give `example` or `network`")
    if options and network is None:
        raise InputError(f"`{next(iter(options))}` says how to read a network; give that too")
    if os.path.lexists(path):
        raise _refuse_to_overwrite(path)
    if example is not None:
        _copy_example(example, path)
    else:
        parts = {} if network is None else _fit_to_network(network, options or {}, path.parent)
        _write_new(path, _fill_template(**parts).encode())
    return path


def list_examples() -> dict[str, Path]:
    """The shipped studies by name. A wheel has them in the package, and a clone beside it."""
    folder = (
        _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
    )
    found = {path.relative_to(folder).with_suffix(""): path for path in folder.rglob("*.toml")}
    return {name.as_posix(): found[name] for name in sorted(found, key=lambda n: (len(n.parts), n))}


def _copy_example(name: str, path: Path) -> None:
    examples = list_examples()
    source = examples[match_name("example", name.removesuffix(".toml"), examples)]
    tables = tomllib.loads(source.read_text("utf-8"))["topology"].values()
    named = {table[key] for table in tables for key in _FILE_KEYS if key in table}
    for companion in sorted(file for file in named if "://" not in file):
        shipped, copy = source.parent / companion, path.parent / companion
        if not shipped.exists():
            log.warning("this study needs %s; the config's comments say where to get it", copy)
        elif not (copy.is_file() and copy.read_bytes() == shipped.read_bytes()):
            _write_new(copy, shipped.read_bytes())
    _write_new(path, source.read_bytes())


def _fill_template(**parts: str) -> str:
    usual = {
        "title": 'title = "My first sweep"',
        "solvers": 'solvers = ["simulation", "nimfa", "pair"]',
        "topology": _MODEL,
        "delta": "delta = { start = 0.25, stop = 5, step = 0.25 }",
        "variance": "variance = [0, 1]",
    }
    template = Path(__file__).with_name("starter.toml.in").read_text("utf-8")
    return Template(template).substitute(usual | parts)


def _fit_to_network(
    network: str | PathLike[str], options: Mapping[str, Any], folder: Path
) -> dict[str, str]:
    options = match_keys(options, FileOptions.model_fields, "the options")
    source = str(network) if "://" in str(network) else Path(network).expanduser()
    facts = inspect(source, **options)
    for note in facts["notes"]:
        log.warning("%s", note)
    table = {"file": source, **{key: value for key, value in options.items() if value is not None}}
    table |= {key: _locate_from(folder, table[key]) for key in _FILE_KEYS if key in table}
    name = Path(facts["file"]).name
    label = re.sub(r"\W+", "-", name.partition(".")[0]).strip("-") or "mine"
    try:
        topology = tomli_w.dumps({"topology": {label: table}})
    except TypeError:
        raise InputError("a config holds only text, numbers and lists; use a node_file") from None
    parts = {
        "title": tomli_w.dumps({"title": f"SIS on {label}"}).strip(),
        "topology": f"# It has {facts['nodes']:,} nodes and {facts['links']:,} links. "
        f"`sweep inspect` shows how the file is read.\n{topology}",
        "variance": "variance = 0",
    }
    if "temporal" in facts and not options.get("aggregate"):
        parts["solvers"] = 'solvers = ["simulation", "nimfa"]'
    return parts | _span_threshold(facts)


def _span_threshold(facts: Mapping[str, Any]) -> dict[str, str]:
    if facts["threshold"] is None:
        raise InputError(
            "no epidemic can last on this network, since the infection cannot come back to any "
            "node; check it with `sweep inspect`, or leave out `directed`"
        )
    critical = 1 / facts["threshold"]
    stop = float(f"{_PAST_THRESHOLD * critical:.2g}")
    weight = facts["weight"]["mean"] if facts["absolute"] else 1
    typical = weight * facts["links"] / facts["nodes"] * (1 if facts["directed"] else 2)
    comment = f"# NIMFA puts the threshold of this network at delta = {critical:.3g}.\n"
    if critical < _LONG_TAIL * typical:
        values = f"start = {stop / _POINTS:.6g}, stop = {stop:g}, num = {_POINTS}"
        return {"delta": f"{comment}delta = {{ {values} }}"}
    # Ten round values to a decade, or fewer where that would be too many.
    first, last = math.floor(10 * math.log10(typical / 6)), math.ceil(10 * math.log10(stop))
    powers = range(last, first - 1, -math.ceil((last - first) / _POINTS))
    values = ", ".join(f"{float(f'{10 ** (power / 10):.2g}'):g}" for power in reversed(powers))
    return {"delta": f"{comment}delta = [{values}]"}


def _locate_from(folder: Path, file: Any) -> str:
    """A config's paths start at its own folder, and those typed start at the current one."""
    if "://" in str(file):
        return str(file)
    path = Path(file).expanduser()
    if not path.is_absolute():
        path = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
    return path.as_posix()


def _write_new(path: Path, data: bytes) -> None:
    try:
        write_atomically(path, data, exclusive=True)
    except OSError as error:
        if os.path.lexists(path):
            raise _refuse_to_overwrite(path) from None
        raise InputError(f"cannot write {path}: {error.strerror}; choose another path") from None


def _refuse_to_overwrite(path: Path) -> InputError:
    return InputError(f"{path} exists, and is left as it is; choose another name or folder")
