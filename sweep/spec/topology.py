"""The `[topology.*]` tables: where each label's networks come from."""

import hashlib
import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sweep.axes.features import Feature
from sweep.axes.values import list_values
from sweep.errors import InputError
from sweep.limits import MAX_TOPOLOGIES, require_within
from sweep.networks.files import FileOptions, NodeOptions, read_network, read_node_traits
from sweep.networks.models import MODEL_ALIASES, MODELS, NetworkModel
from sweep.networks.network import Network, NodeTraits
from sweep.networks.streams import Purpose, Streams
from sweep.networks.user_model import UserModel
from sweep.section import parse_table
from sweep.spelling import format_plain, format_value, match_keys, match_name, simplify_name
from sweep.user_code import UserCode, is_user_code, take_user_code

_SOURCES = ("model", "file", "graph")

Options = TypeVar("Options", bound=NodeOptions)


@dataclass(frozen=True)
class Topology:
    """A model to draw from, or one fixed network. `definition` is what a store keeps of it.

    Beside a model, `network` has no links, and only carries the user's values for the nodes.
    A store keeps a copy of it whenever the definition has its `digest`.
    """

    definition: dict[str, Any]
    model: NetworkModel | UserModel | None = None
    network: Network | None = field(default=None, repr=False)  # None until loaded from a store

    @classmethod
    def from_definition(cls, definition: dict[str, Any]) -> "Topology":
        if "model" not in definition:
            return cls(definition)
        if "parameters" in definition:
            size = definition["nodes"], definition["links"]
            code = UserCode(definition["model"])
            return cls(definition, UserModel(code, definition["parameters"], size))
        model = MODELS[definition["model"]]
        parameters = {key: definition[key] for key in model.model_fields if key in definition}
        return cls(definition, model(**parameters))

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the networks and their nodes' values, and nothing else."""
        if self.model is None:
            return self._pick("nodes", "links", "digest")
        if isinstance(self.model, UserModel):
            return self._pick("model", "parameters", "trial", "digest")
        return self._pick("model", "digest") | self.model.identity

    @cached_property
    def key(self) -> str:
        """Seeds the random streams. Topologies with the same links draw the same rates."""
        seeded = self.identity
        if self.model is None:
            seeded["digest"] = self.definition.get("links_digest", seeded["digest"])
        else:
            for key in ("digest", "trial", "one_way", "absolute"):
                seeded.pop(key, None)
        return hashlib.sha256(json.dumps(seeded, sort_keys=True).encode()).hexdigest()

    @property
    def size(self) -> tuple[int, float]:
        if self.model is None:
            return self.definition["nodes"], self.definition["links"]
        if isinstance(self.model, UserModel):
            return self.model.size
        nodes, links = self.model.size
        return nodes, links * (2 - self.model.one_way) if self.model.one_way else links

    @property
    def random(self) -> bool:
        return self.model is not None and (self.model.random or "one_way" in self.definition)

    @property
    def has_fixed_size(self) -> bool:
        return not isinstance(self.model, UserModel)

    @property
    def features(self) -> Feature:
        found = Feature.NONE
        for name in self.definition.get("features", []):
            found |= Feature[name.upper()]
        return found

    @property
    def weighted(self) -> bool:
        if self.model is None and self.network is not None:
            on = self.network.schedule
            weights = on.weight if on else self.network.weights
            return weights is not None and bool((weights != 1).any())
        return bool(self.definition.get("weighted"))

    @property
    def mean_rate(self) -> float:
        """Of its links, at β = 1."""
        return float(self.definition.get("mean_rate", 1))

    @property
    def notes(self) -> list[str]:
        return list(self.definition.get("notes", []))

    def drawn(self, seed: int) -> Network:
        if self.model is None:
            assert self.network is not None
            return self.network
        network = self.model.draw(Streams(self.key, seed).generator(Purpose.NETWORK))
        return network if self.network is None else replace(network, traits=self.network.traits)

    def tried_out(self) -> "Topology":
        """With what a user's model gives in a trial."""
        if not isinstance(self.model, UserModel):
            return self
        reading = self.model.try_out()
        network = reading.network
        facts = _describe_network(network) | {"trial": network.digest, "notes": list(reading.notes)}
        facts["weighted"] = network.weights is not None
        model = replace(self.model, size=(network.nodes, network.links))
        return replace(self, definition=self.definition | facts, model=model)

    def _pick(self, *keys: str) -> dict[str, Any]:
        return {key: self.definition[key] for key in keys if key in self.definition}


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


def as_table(given: Any) -> Mapping[str, Any]:
    """A topology's table, from any of the short forms that Python allows."""
    # A SciPy dok_array is a dict too.
    if isinstance(given, Mapping) and not hasattr(given, "tocoo"):
        return given
    if isinstance(given, str | PathLike):
        return {"file": given}
    return {"model" if callable(given) else "graph": given}


def _expand(label: str, table: Any, folder: Path) -> dict[str, Topology]:
    where, table = f"[topology.{label}]", as_table(table)
    for key, source in table.items():
        if simplify_name(key) == "model" and is_user_code(source):
            parameters = {name: value for name, value in table.items() if name != key}
            return {label: _read_user_model(source, parameters, folder, where)}
    parameter_names = [key for model in MODELS.values() for key in model.model_fields]
    keys = dict.fromkeys([*_SOURCES, *parameter_names, *FileOptions.model_fields])
    given = match_keys(table, keys, where)
    sources = [key for key in _SOURCES if key in given]
    if len(sources) != 1:
        raise InputError(f"{where} needs either `model` or `file`; give exactly one")
    source = given.pop(sources[0])
    if sources[0] == "model":
        node_keys = {key: given.pop(key) for key in NodeOptions.model_fields if key in given}
        nodes = parse_table(NodeOptions, node_keys, where)
        models = _read_models(label, source, given, where)
        return {name: _add_traits(model, nodes, folder, where) for name, model in models.items()}
    options = parse_table(FileOptions, given, where)
    return {label: _read_fixed(sources[0], source, options, folder, where)}


def _read_models(label: str, source: Any, given: dict[str, Any], where: str) -> dict[str, Topology]:
    """One for each combination of the parameters that are lists."""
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
        asked = {Feature.DIRECTION: model.one_way > 0, Feature.ABSOLUTE: model.absolute}
        definition = {"model": name, **model.parameters, **_name_features(asked)}
        suffix = "".join(f"-{key}={_in_label(getattr(model, key))}" for key in sorted(swept))
        topologies[label + suffix] = Topology(definition, model)
    return topologies


def _add_traits(topology: Topology, options: NodeOptions, folder: Path, where: str) -> Topology:
    """A model's topology with the user's values for its nodes, if there are any."""
    nodes, notes = topology.size[0], topology.notes
    try:
        traits = read_node_traits(nodes, _locate_node_file(options, folder), notes)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if traits is None:
        return topology
    network = Network(nodes, np.empty(0, np.int32), np.empty(0, np.int32), traits=traits)
    features = topology.definition.get("features", []) + _describe_network(network)["features"]
    facts = {"digest": network.digest, "features": features, "notes": notes}
    definition = topology.definition | options.model_dump(exclude_defaults=True) | facts
    return replace(topology, definition=definition, network=network)


def _locate(location: str, folder: Path) -> str:
    return location if "://" in location else str(folder / Path(location).expanduser())


def _locate_node_file(options: Options, folder: Path) -> Options:
    if options.node_file is None:
        return options
    return options.model_copy(update={"node_file": _locate(options.node_file, folder)})


def _is_swept(key: str, value: Any) -> bool:
    many = isinstance(value, list | tuple | range | Mapping) or getattr(value, "ndim", 0) > 0
    if key == "shape":
        return isinstance(value, list | tuple) and any(isinstance(v, list | tuple) for v in value)
    return many


def _in_label(value: Any) -> str:
    return "x".join(map(str, value)) if isinstance(value, tuple) else format_plain(value)


def _read_user_model(source: Any, parameters: dict[str, Any], folder: Path, where: str) -> Topology:
    if isinstance(parameters.get("node_file"), PathLike):
        parameters["node_file"] = str(parameters["node_file"])
    for key in ("recovery", "infected", "immune"):
        if hasattr(parameters.get(key), "to_dict"):  # a Series, whose index names the nodes
            parameters[key] = parameters[key].to_dict()
    try:
        plain = json.loads(json.dumps(parameters, default=lambda value: value.tolist()))
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"{where}: a model's keys are kept in the store, so each must be a number, text, "
            "true or false, or a list or table of those"
        ) from None
    try:
        code = take_user_code(source, folder)
        if isinstance(plain.get("node_file"), str):
            plain = UserModel(code, plain).inline_node_file(_locate(plain["node_file"], folder))
        definition = {"model": code.name, "parameters": plain}
        return Topology(definition, UserModel(code, plain)).tried_out()
    except InputError as error:
        raise InputError(f"{where}: {error}") from error.__cause__


def _read_fixed(kind: str, source: Any, options: FileOptions, folder: Path, where: str) -> Topology:
    if kind == "graph":
        from sweep.networks.graphs import from_graph

        reading = from_graph(source, _locate_node_file(options, folder))
        origin = {}
    elif isinstance(source, str | PathLike):
        reading = read_network(_locate(str(source), folder), _locate_node_file(options, folder))
        origin = {"file": str(source)}
    else:
        raise InputError(
            f"{where}: `file = {format_value(source)}` must be one path or URL, in quotes"
        )
    network = reading.network
    facts = _describe_network(network) | {
        "format": reading.format,
        "sha256": reading.sha256,
        "digest": network.digest,
        "named": network.names is not None and bool((network.names != "").all()),
        "notes": list(reading.notes),
    }
    if "features" in facts:
        facts["links_digest"] = replace(network, absolute=False, traits=None, schedule=None).digest
    definition = origin | options.model_dump(exclude_defaults=True) | facts
    return Topology(definition, network=network)


def _describe_network(network: Network) -> dict[str, Any]:
    """What planning must know without the network at hand."""
    traits = network.traits or NodeTraits()
    facts: dict[str, Any] = {"nodes": int(network.nodes), "links": network.links}
    if network.absolute and network.weights is not None and network.links:
        facts["mean_rate"] = float(network.weights.mean())
    if network.schedule is not None:
        facts["mean_rate"] = float(network.schedule.measure_mean_rates(network.links).mean())
        facts["stretches"] = len(network.schedule.link)
    return facts | _name_features({
        Feature.DIRECTION: network.directed,
        Feature.ABSOLUTE: network.absolute,
        Feature.NODE_RATES: traits.recovery is not None,
        Feature.IMMUNITY: traits.immune is not None,
        Feature.CHOSEN_START: traits.infected is not None,
        Feature.TEMPORAL: network.schedule is not None,
    })  # fmt: skip


def _name_features(asked: Mapping[Feature, bool]) -> dict[str, list[str]]:
    names = [str(feature.name).lower() for feature, is_asked in asked.items() if is_asked]
    return {"features": names} if names else {}
