"""Each node's recovery factor, and whether it is infected or immune, from a file or from Python."""

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep import limits
from sweep.errors import InputError, unknown
from sweep.networks.files.guessing.vocabulary import TRAITS, find_labels, find_named
from sweep.networks.files.loading.fetching import fetch
from sweep.networks.files.loading.unpacking import unpack
from sweep.networks.files.options import FileOptions, NodeOptions
from sweep.networks.files.readers.listing import spell_value
from sweep.networks.files.readers.node_file import read_node_table
from sweep.networks.files.records import count_of, quote
from sweep.networks.files.tables.names import spell_whole
from sweep.networks.files.tables.values import is_total, parse_numbers
from sweep.networks.network import NodeTraits
from sweep.text import detect_encoding

# With the words that spreadsheets in other languages write for TRUE and FALSE.
_YES = {"1", "true", "t", "yes", "y", "x", "wahr", "vrai", "verdadero", "vero", "waar"}
_NO = {"0", "false", "f", "no", "n", "", "falsch", "faux", "falso", "onwaar"}
_MOST_SUGGESTED_FROM = 10**4  # names; the search for a near one is slow


@dataclass(frozen=True)
class _Given:
    """What one source says of a trait: a text for some nodes."""

    nodes: Sequence[int]
    texts: Sequence[str]
    place: Callable[[int], str]  # of the k-th text
    decimal: str | None = "."
    doubt_points: bool = False


@dataclass(frozen=True)
class _Nodes:
    count: int
    names: NDArray[Any] | None

    def name(self, node: int) -> str:
        return str(node if self.names is None else self.names[node])

    @cached_property
    def positions(self) -> dict[str, int]:
        names = map(str, range(self.count)) if self.names is None else self.names.tolist()
        return {name: k for k, name in enumerate(names)}

    @cached_property
    def caseless(self) -> dict[str, int | None]:
        found: dict[str, int | None] = {}
        for name, k in self.positions.items():
            found[name.casefold()] = None if name.casefold() in found else k
        return found

    def find_all(self, names: Iterable[object], place: Callable[[int], str]) -> list[int]:
        """Each name's node. Another letter case will do, if only one node has those letters."""
        entries: dict[int, int] = {}
        for entry, name in enumerate(map(str, names)):
            node = self.positions.get(name)
            if node is None:
                node = self.positions.get(spell_whole(name), self.caseless.get(name.casefold()))
            if node is None:
                raise InputError(f"{place(entry)}: {self._describe_stranger(name)}")
            if entries.setdefault(node, entry) != entry:
                raise InputError(
                    f"{place(entry)}: the node {quote(name)} is given twice, first in "
                    f"{place(entries[node])}; keep one"
                )
        return list(entries)

    def _describe_stranger(self, name: str) -> str:
        if is_total(name):
            return f"{quote(name)} looks like a row of totals; delete it"
        fix = "correct or remove it"
        if self.names is None:
            fix = f"the nodes are numbered from 0 to {self.count - 1}"
        elif self.count <= _MOST_SUGGESTED_FROM and not name.isdigit():
            near = difflib.get_close_matches(name, list(self.positions), 1, 0.75)
            fix = f"did you mean {quote(near[0])}?" if near else fix
        return f"the network has no node {quote(name)}; {fix}" if name else "the node is missing"


def collect_traits(
    count: int,
    names: NDArray[Any] | None,
    attributes: Mapping[str, Sequence[Any]],
    options: NodeOptions,
    notes: list[str],
) -> NodeTraits | None:
    """The traits of `count` nodes. `attributes` are those that the nodes have in their graph."""
    nodes = _Nodes(count, names)
    keys = {trait: value for trait in TRAITS if (value := getattr(options, trait)) is not None}
    given: dict[str, _Given] = {}
    if options.node_file is not None:
        # Beside a node file, a word is the name of one of its columns.
        chosen = {
            trait: keys.pop(trait)
            for trait, value in list(keys.items())
            if isinstance(value, str) and value not in attributes and value not in nodes.positions
        }
        given = _read_node_file(options, nodes, chosen, notes)
    for trait, value in keys.items():
        if trait in given:
            raise InputError(f"`{trait}` is both a key and a column of the node file; keep one")
        given[trait] = _take_key(trait, value, nodes, attributes)
    for trait in (trait for trait in TRAITS if trait not in given):
        for k in find_labels([TRAITS[trait]], labels := list(attributes))[:1]:
            notes.append(
                f'Ignored {quote(labels[k])} of the nodes; `{trait} = "{labels[k]}"` uses it.'
            )
    if not given:
        return None

    values: dict[str, Any] = {}
    for trait, source in given.items():
        values[trait] = np.ones(count) if trait == "recovery" else np.zeros(count, np.bool_)
        parsed = _parse_factors(source) if trait == "recovery" else _parse_flags(trait, source)
        values[trait][np.asarray(source.nodes, int)] = parsed
    if {"infected", "immune"} <= values.keys():
        for node in np.flatnonzero(values["infected"] & values["immune"])[:1]:
            place = given["infected"].place(given["infected"].nodes.index(node))
            raise InputError(
                f"{place}: the node {quote(nodes.name(node))} is both infected and immune; "
                "make it one or the other"
            )
    # A trait at its default is left out, so that it changes no result.
    if "recovery" in values and (values["recovery"] == 1).all():
        del values["recovery"]
    if "immune" in values and not values["immune"].any():
        del values["immune"]
    check_traits(traits := NodeTraits(**values), options.node_file or "the topology")
    return traits if values else None


def check_traits(traits: NodeTraits, name: str) -> None:
    if traits.infected is not None and not traits.infected.any():
        raise InputError(
            f"{name}: no node is `infected`; mark at least one, or remove `infected` to start "
            "from the share `initial`"
        )
    if traits.immune is not None and traits.immune.all():
        raise InputError(f"{name}: every node is `immune`; leave at least one that is not")


def _read_node_file(
    options: NodeOptions, nodes: _Nodes, chosen: dict[str, str], notes: list[str]
) -> dict[str, _Given]:
    assert options.node_file is not None
    with fetch(options.node_file, FileOptions()) as packed:
        document = unpack(packed)
        # `encoding` may be meant for the network's file alone.
        if not detect_encoding(document.data).startswith("utf"):
            document.options = FileOptions(encoding=options.encoding)
        table = read_node_table(document, chosen)

        def place(row: int) -> str:
            return document.place(table.lines[row])

        found = nodes.find_all(table.names, place)
    notes += document.notes
    if absent := nodes.count - len(found):
        notes.append(
            f"The node file leaves out {count_of(absent, 'node')}: each has the recovery factor 1, "
            "and is neither infected nor immune."
        )
    return {
        trait: _Given(found, texts, place, options.decimal, table.doubt_points)
        for trait, texts in table.columns.items()
    }


def _take_key(
    trait: str, value: Any, nodes: _Nodes, attributes: Mapping[str, Sequence[Any]]
) -> _Given:
    is_flag = trait != "recovery"
    if isinstance(value, str) and (found := find_named(value, list(attributes))) is not None:
        value = list(attributes.values())[found]
        if not is_flag:  # a node without the attribute keeps the default, as in a mapping
            value = [1 if entry is None else entry for entry in value]
    elif isinstance(value, str) and attributes and not (is_flag and value in nodes.positions):
        raise InputError(f"`{trait}`: {unknown('node attribute', value, attributes)}")
    elif isinstance(value, Mapping | pd.Series):
        keyed = nodes.find_all(value.keys(), lambda entry: f"entry {entry + 1} of `{trait}`")
        return _list_entries(trait, nodes, keyed, [entry for _, entry in value.items()])
    elif is_flag and not _are_flags(value, nodes.count):
        names = [value] if np.isscalar(value) or not isinstance(value, Iterable) else list(value)
        found_nodes = nodes.find_all(names, lambda entry: f"entry {entry + 1} of `{trait}`")
        return _list_entries(trait, nodes, found_nodes, [True] * len(names))
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) != 1:
        raise InputError(
            f"`{trait}` must be a mapping by node, an array with a value for each node, or the "
            "name of an attribute of the graph's nodes"
        )
    if len(value) != nodes.count:
        raise InputError(
            f"`{trait}` has {count_of(len(value), 'value')} for {count_of(nodes.count, 'node')}; "
            "give one for each node, or a mapping by node"
        )
    return _list_entries(trait, nodes, range(nodes.count), value)


def _are_flags(value: Any, count: int) -> bool:
    """Whether `value` has a flag for each node, and is no list of names, which never repeat."""
    if not isinstance(value, list | tuple | np.ndarray) or not np.size(np.array(value, object)):
        return False
    if getattr(value, "ndim", 1) != 1 or all(isinstance(x, bool | np.bool_) for x in value):
        return True
    return len(value) == count > 2 and all(x in (0, 1) for x in value)


def _list_entries(trait: str, nodes: _Nodes, found: Sequence[int], values: Iterable[Any]) -> _Given:
    texts = [spell_value(value).removesuffix(".0") for value in values]
    return _Given(found, texts, lambda k: f"`{trait}` of the node {quote(nodes.name(found[k]))}")


def _parse_factors(source: _Given) -> NDArray[np.float64]:
    def locate(entry: int) -> tuple[str, str]:
        return source.place(entry), source.texts[entry]

    factors = parse_numbers(source.texts, source.decimal, locate, doubt_points=source.doubt_points)
    for entry in np.flatnonzero(~((factors > 0) & (factors <= limits.MAX_RATE)))[:1]:
        place, text = locate(entry)
        problem = f"{quote(text)} is no recovery factor" if text else "the recovery is missing"
        raise InputError(
            f"{place}: {problem}; give a number above 0 and at most {limits.MAX_RATE:,.0f}, "
            "which multiplies δ"
        )
    return factors


def _parse_flags(trait: str, source: _Given) -> list[bool]:
    words = [
        text if text in ("0", "1") else spell_whole(text.strip().lower()) for text in source.texts
    ]
    for entry, word in enumerate(words):
        if word not in _YES and word not in _NO:
            raise InputError(
                f"{source.place(entry)}: {quote(source.texts[entry])} does not say whether the "
                f"node is {trait}; write yes or no, true or false, or 1 or 0"
            )
    return [word in _YES for word in words]
