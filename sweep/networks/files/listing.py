"""Collecting the nodes and links of a format that lists both, with attributes."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from sweep.networks.files.document import Document
from sweep.networks.files.labels import weight_attribute
from sweep.networks.files.numbers import parse_numbers
from sweep.networks.files.records import TEXT, Records

Value = tuple[str, int]  # as written, and its line


class Listing:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.is_directed = False
        self.defaults: dict[str, str] = {}
        self._labels: dict[str, str] = {}  # by node id, in the file's order
        self._ends: list[str] = []
        self._lines: list[int] = []
        self._values: dict[str, dict[int, Value]] = defaultdict(dict)  # by attribute and link

    def add_node(self, node: str | None, label: str | None, line: int) -> None:
        if node is None:
            raise self.document.error("a node has no `id`", line)
        if node in self._labels:
            raise self.document.error(f"the node id `{node}` is used twice", line)
        self._labels[node] = label or node

    def add_link(
        self, source: str | None, target: str | None, attributes: Mapping[str, Value], line: int
    ) -> None:
        if source is None or target is None:
            raise self.document.error("a link lacks its `source` or `target`", line)
        for attribute, value in attributes.items():
            self._values[attribute][len(self._lines)] = value
        self._ends += source, target
        self._lines.append(line)

    def records(self) -> Records:
        document = self.document
        positions = {node: k for k, node in enumerate(self._labels)}
        ends = np.array([positions.get(node, -1) for node in self._ends], np.int32)
        if (ends < 0).any():
            end = int(ends.argmin())
            raise document.error(
                f"the link's node `{self._ends[end]}` is not among the file's nodes",
                self._lines[end // 2],
            )
        attributes = list(dict.fromkeys([*self._values, *self.defaults]))
        key = weight_attribute(attributes, document.options, document.name, document.notes)
        values, default = self._values[key or ""], self.defaults.get(key or "", "")

        def locate(link: int) -> tuple[str, str]:
            text, line = values.get(link, (default, self._lines[link]))
            return document.place(line), text

        weights = None
        if key is not None:
            texts = [values[k][0] if k in values else default for k in range(len(self._lines))]
            weights = parse_numbers(texts, document.options.decimal, locate)
        # Labels that repeat cannot name nodes.
        labels = list(self._labels.values())
        names = np.array(labels if len(set(labels)) == len(labels) else list(positions), TEXT)
        return Records(len(names), names, ends[::2], ends[1::2], weights, locate, self.is_directed)
