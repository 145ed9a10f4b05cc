"""The `[topology.*]` tables: where each label's networks come from."""

import hashlib
import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from sweep.axes.values import list_values
from sweep.errors import InputError
from sweep.limits import MAX_TOPOLOGIES, require_within
from sweep.networks.files import FileOptions, read_network
from sweep.networks.models import MODEL_ALIASES, MODELS, NetworkModel, ScaleFree
from sweep.networks.network import Network
from sweep.networks.streams import Purpose, Streams
from sweep.section import parse_table
from sweep.spelling import format_plain, format_value, match_keys, match_name

_SOURCES = ("model", "file", "graph")
_PARAMETERS = [key for model in MODELS.values() for key in model.model_fields]
_KEYS = list(dict.fromkeys([*_SOURCES, *_PARAMETERS, *FileOptions.model_fields]))


@dataclass(frozen=True)
class Topology:
    """A model to draw from, or one fixed network. `definition` is what a store keeps of it."""

    definition: dict[str, Any]
    model: NetworkModel | None = None
    network: Network | None = field(default=None, repr=False)  # None until loaded from a store

    @classmethod
    def from_definition(cls, definition: dict[str, Any]) -> "Topology":
        if "model" not in definition:
            return cls(definition)
        parameters = {key: value for key, value in definition.items() if key != "model"}
        return cls(definition, MODELS[definition["model"]](**parameters))

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the networks, and nothing else."""
        if self.model is None:
            return {key: self.definition[key] for key in ("nodes", "links", "digest")}
        if isinstance(self.model, ScaleFree):
            return self.definition | {"max_degree": self.model.cutoff}
        return self.definition

    @property
    def key(self) -> str:
        """Seeds the random streams."""
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()

    @property
    def size(self) -> tuple[int, float]:
        if self.model is None:
            return self.definition["nodes"], self.definition["links"]
        return self.model.size

    @property
    def random(self) -> bool:
        return self.model is not None and self.model.random

    @property
    def notes(self) -> list[str]:
        return list(self.definition.get("notes", []))

    def drawn(self, seed: int) -> Network:
        if self.model is not None:
            return self.model.draw(Streams(self.key, seed).generator(Purpose.NETWORK))
        assert self.network is not None
        return self.network


def read_topologies(tables: object, folder: Path) -> dict[str, Topology]:
    """By label. Files are relative to `folder`."""
    if not isinstance(tables, Mapping) or not tables:
        raise InputError(
            'a sweep needs a labelled topology, such as [topology.er] with model = "erdos-renyi", '
            "nodes = 1000 and mean_degree = 4"
        )
    topologies: dict[str, Topology] = {}
    for label, table in tables.items():
        if not isinstance(label, str) or not label.strip():
            raise InputError(f"the topology label `{label}` must be some text")
        if label.lower() in ("model", "file") and isinstance(table, str):
            raise InputError("[topology] needs a label; write it as [topology.name]")
        for name, topology in _expand(label, table, folder).items():
            if topologies.setdefault(name, topology) is not topology:
                raise InputError(f"two topologies have the label `{name}`; rename one")
    require_within(len(topologies), MAX_TOPOLOGIES, "topologies", "use fewer")
    return topologies


def _expand(label: str, table: Any, folder: Path) -> dict[str, Topology]:
    where = f"[topology.{label}]"
    if isinstance(table, Topology):
        return {label: table}
    # A SciPy dok_array is a dict too.
    if not isinstance(table, Mapping) or hasattr(table, "tocoo"):
        table = {"file" if isinstance(table, str | PathLike) else "graph": table}
    given = match_keys(table, _KEYS, where)
    sources = [key for key in _SOURCES if key in given]
    if len(sources) != 1:
        raise InputError(f"{where} needs either `model` or `file`; give exactly one")
    source = given.pop(sources[0])
    if sources[0] != "model":
        return {
            label: _fixed(sources[0], source, parse_table(FileOptions, given, where), folder, where)
        }
    try:
        name = match_name("model", source, MODELS, MODEL_ALIASES)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    swept = {
        key: list_values(value, key, where) for key, value in given.items() if _is_swept(key, value)
    }
    require_within(math.prod(map(len, swept.values())), MAX_TOPOLOGIES, "topologies", "use fewer")
    topologies = {}
    for values in itertools.product(*swept.values()):
        model = parse_table(MODELS[name], given | dict(zip(swept, values, strict=True)), where)
        definition = {"model": name, **model.model_dump(mode="json")}
        suffix = "".join(f"-{key}={_in_label(definition[key])}" for key in sorted(swept))
        topologies[label + suffix] = Topology(definition, model)
    return topologies


def _is_swept(key: str, value: Any) -> bool:
    many = isinstance(value, list | tuple | range | Mapping) or getattr(value, "ndim", 0) > 0
    if key == "shape":
        return isinstance(value, list | tuple) and any(isinstance(v, list | tuple) for v in value)
    return many


def _in_label(value: Any) -> str:
    return "x".join(map(str, value)) if isinstance(value, list) else format_plain(value)


def _fixed(kind: str, source: Any, options: FileOptions, folder: Path, where: str) -> Topology:
    if kind == "graph":
        from sweep.networks.graphs import from_graph

        reading = from_graph(source, options)
        origin = {}
    elif isinstance(source, str | PathLike):
        location = str(source)
        path = location if "://" in location else folder / Path(location).expanduser()
        reading = read_network(path, options)
        origin = {"file": location}
    else:
        raise InputError(
            f"{where}: `file = {format_value(source)}` must be one path or URL, in quotes"
        )
    network = reading.network
    definition = (
        origin
        | options.model_dump(exclude_defaults=True)
        | {
            "format": reading.format,
            "sha256": reading.sha256,
            "nodes": int(network.nodes),
            "links": network.links,
            "digest": network.digest,
            "named": network.names is not None and bool((network.names != "").all()),
            "notes": list(reading.notes),
        }
    )
    return Topology(definition, network=network)
