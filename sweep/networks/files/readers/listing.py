"""Collecting the nodes and links of a format that lists both, with attributes."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.networks.files.document import Document
from sweep.networks.files.guessing.columns import choose_attributes
from sweep.networks.files.records import TEXT, Records, quote
from sweep.networks.files.tables.times import parse_times
from sweep.networks.files.tables.values import parse_weights

Value = tuple[str, int]  # as written, and its line

# An entry of the dictionary that networkx writes after a link's nodes.
_ENTRY = re.compile(r"""['"]([^'"]+)['"]: *(?:[\w.]+\()?(?:'([^']*)'|"([^"]*)"|([^,)}]*))""")


class Listing:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.is_directed: bool | None = False  # for the links that do not say
        self.defaults: dict[str, str] = {}  # by the links' attribute
        self.node_defaults: dict[str, str] = {}
        self._labels: dict[str, str] = {}  # by node id, in the file's order
        self._node_values: dict[str, dict[str, str]] = defaultdict(dict)  # by attribute and id
        self._ends: list[str] = []
        self._lines: list[int] = []
        self._directions: dict[int, bool] = {}
        self._values: dict[str, dict[int, Value]] = defaultdict(dict)  # by attribute and link

    def add_node(
        self, node: str | None, label: str | None, attributes: Mapping[str, Value], line: int
    ) -> None:
        if node is None:
            raise self.document.error("a node has no `id`", line)
        if node in self._labels:
            raise self.document.error(f"the node id {quote(node)} is used twice", line)
        self._labels[node] = label or node
        for attribute, (text, _) in attributes.items():
            self._node_values[attribute][node] = text

    def add_link(
        self,
        source: str | None,
        target: str | None,
        attributes: Mapping[str, Value],
        line: int,
        is_directed: bool | None = None,
    ) -> None:
        if source is None or target is None:
            raise self.document.error("a link lacks its `source` or `target`", line)
        for attribute, value in attributes.items():
            self._values[attribute][len(self._lines)] = value
        if is_directed is not None:
            self._directions[len(self._lines)] = is_directed
        self._ends += source, target
        self._lines.append(line)

    def drop_unlinked(self, nodes: set[str]) -> None:
        for node in nodes.difference(self._ends):
            self._labels.pop(node, None)

    def has_attribute(self, attribute: str) -> bool:
        return attribute in self._values

    def make_records(self) -> Records:
        document, links = self.document, len(self._lines)
        positions = {node: k for k, node in enumerate(self._labels)}
        ends = np.array([positions.get(node, -1) for node in self._ends], np.int32)
        if (ends < 0).any():
            end = int(ends.argmin())
            raise document.error(
                f"the link's node {quote(self._ends[end])} is not among the file's nodes",
                self._lines[end // 2],
            )
        # Labels that repeat cannot name nodes.
        labels = list(self._labels.values())
        names = np.array(labels if len(set(labels)) == len(labels) else list(positions), TEXT)
        one_way: Any = self.is_directed
        if self._directions:
            one_way = np.array([self._directions.get(k, bool(one_way)) for k in range(links)])
        node_values = {
            attribute: [values.get(node, self.node_defaults.get(attribute)) for node in positions]
            for attribute, values in self._node_values.items()
        }

        def list_values(attribute: str) -> list[str]:
            values, default = self._values[attribute], self.defaults.get(attribute, "")
            return [values[k][0] if k in values else default for k in range(links)]

        def place(link: int, attribute: str) -> str:
            return document.place(self._values[attribute].get(link, ("", self._lines[link]))[1])

        records = Records(
            len(names),
            names,
            ends[::2],
            ends[1::2],
            None,
            lambda link: (document.place(self._lines[link]), ""),
            one_way,
            node_values=node_values,
        )
        attributes = list(dict.fromkeys([*self._values, *self.defaults]))
        return take_attributes(document, records, attributes, list_values, place)


def take_attributes(
    document: Document,
    records: Records,
    attributes: Sequence[str],
    list_values: Callable[[str], Sequence[Any]],
    place: Callable[[int, str], str],
) -> Records:
    """`records` with the weights and times that some of the links' `attributes` hold."""
    options = document.options
    weight, start, end = choose_attributes(document, attributes)
    if weight is not None:
        values = list_values(weight)

        def locate(link: int) -> tuple[str, str]:
            return place(link, weight), spell_value(values[link])

        if set(map(type, values)) <= {int, float, np.float64} and options.missing_weight is None:
            weights = np.array(values, np.float64)  # the usual case in Python, spared the text
        else:
            weights = parse_weights(list(map(spell_value, values)), options, locate)
        records = replace(records, weights=weights, locate=locate)
    if start is None or not len(records.source):
        return records
    starts, ends = (
        None if name is None else np.array(list(map(spell_value, list_values(name))), TEXT)
        for name in (start, end)
    )
    assert starts is not None
    return replace(records, times=parse_times(starts, ends, document, lambda k: place(k, start)))


def add_attributes(
    document: Document, records: Records, links: Sequence[Mapping[Any, Any]]
) -> Records:
    """As `take_attributes`, from a dictionary for each link."""
    keys = {str(key): key for link in links for key in link}

    def list_values(attribute: str) -> list[Any]:
        return [link.get(keys[attribute]) for link in links]

    return take_attributes(
        document, records, list(keys), list_values, lambda link, _: records.locate(link)[0]
    )


def parse_dictionary(text: str) -> dict[str, str]:
    return {key: "".join(value) for key, *value in _ENTRY.findall(text)}


def spell_value(value: Any) -> str:
    """A value from Python as a file would have it, with every digit of a number."""
    if value is None or isinstance(value, str):
        return value or ""
    try:
        return str(value) if isinstance(value, np.datetime64) else repr(float(value))
    except (TypeError, ValueError, OverflowError):
        return str(value)
