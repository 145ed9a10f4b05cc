"""Formats that list each node with its neighbours: adjacency lists, LGL, SIF and FAVITES.

They are read here, and not by networkx or igraph, so that a fault is named with its line.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from sweep.networks.files.document import Document
from sweep.networks.files.guessing.delimiter import open_table
from sweep.networks.files.readers.listing import add_attributes, parse_dictionary
from sweep.networks.files.records import Records, quote
from sweep.networks.files.tables.names import order_names
from sweep.networks.files.tables.table import Row, split_at_spaces


class _Links:
    """Collects nodes and links by name. The nodes are then ordered as those of an edge list."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._positions: dict[str, int] = {}
        self._entries: list[int] = []  # each link's source, target and line
        self._attributes: list[Mapping[str, str]] = []

    def add_node(self, name: str) -> int:
        return self._positions.setdefault(name, len(self._positions))

    def add_link(
        self, source: str, target: str, line: int, attributes: Mapping[str, str] | None = None
    ) -> None:
        self._entries += self.add_node(source), self.add_node(target), line
        self._attributes.append(attributes or {})

    def make_records(self) -> Records:
        document = self.document
        source, target, lines = np.array(self._entries, np.int64).reshape(-1, 3).T
        nodes = order_names(list(self._positions), source, target, document)
        records = Records(len(nodes.names), *nodes, None, lambda k: (document.place(lines[k]), ""))
        return add_attributes(document, records, self._attributes)


def read_adjacency_list(document: Document) -> Records:
    """A node and its neighbours on one line; or, from networkx, a line for each neighbour."""
    rows = [Row(line, list(filter(None, cells))) for line, cells in open_table(document).rows()]
    if any(row.cells[-1].startswith("{") for row in rows):
        return _read_multiline(document, iter(rows))
    links, heads = _Links(document), {row.cells[0] for row in rows}
    # networkx gives every node one line, so anything else is a name that holds a space.
    is_whole = "\n# GMT " in document.head
    for line, (node, *neighbours) in rows:
        links.add_node(node)
        if is_whole and (len(heads) < len(rows) or not heads.issuperset(neighbours)):
            raise document.error(
                "the names hold the delimiter, so write the file with another; or if this is an "
                'edge list, set `format = "edgelist"`',
                line,
            )
        for neighbour in neighbours:
            links.add_link(node, neighbour, line)
    return links.make_records()


def _read_multiline(document: Document, rows: Iterator[Row]) -> Records:
    links = _Links(document)
    for line, (*words, degree) in rows:
        if not words or not degree.isdecimal() or len(degree) > 10:
            raise document.error("expected a node and the number of its neighbours", line)
        links.add_node(node := " ".join(words))
        for _ in range(int(degree)):
            if (row := next(rows, None)) is None or not row.cells[-1].startswith("{"):
                raise document.error(f"{quote(node)} has fewer than {degree} neighbours", line)
            weights = parse_dictionary(row.cells[-1])
            links.add_link(node, " ".join(row.cells[:-1]), row.line, weights)
    return links.make_records()


def read_lgl(document: Document) -> Records:
    """`# node`, and below it a neighbour a line, with or without a weight."""
    links, node = _Links(document), None
    for line, text in enumerate(document.lines(), 1):
        if text.startswith("#") and len(words := text[1:].split()) == 1:
            links.add_node(node := words[0])
        elif node is not None and len(words := text.split()) in (1, 2) and text[0] != "#":
            links.add_link(node, words[0], line, dict(zip(["weight"], words[1:], strict=False)))
        elif text.strip():
            raise document.error(
                f"{quote(text.strip())} is neither `# node` nor a neighbour and its weight; "
                "correct it, or set `format`",
                line,
            )
    return links.make_records()


def read_sif(document: Document) -> Records:
    """A node, a kind of interaction and its partners. Tabs, if there are any, part the names."""
    links, has_tabs = _Links(document), b"\t" in document.utf8
    for line, text in enumerate(document.lines(), 1):
        cells = text.split("\t") if has_tabs and "\t" in text else split_at_spaces(text)
        if has_tabs and "\t" not in text and len(cells) == 2:
            cells = [text]  # a lone node
        if not (cells := [cell.strip() for cell in cells if cell.strip()]) or text[0] == "#":
            continue
        if len(cells) == 2:
            raise document.error(
                f"{quote(text.strip())} lacks a kind of interaction between its nodes; "
                'if this is an edge list, set `format = "edgelist"`',
                line,
            )
        links.add_node(cells[0])
        for partner in cells[2:]:
            links.add_link(cells[0], partner, line)
    return links.make_records()


def read_favites(document: Document) -> Records:
    """`NODE name attributes`, and `EDGE source target attributes` with `d` or `u`."""
    links, directions = _Links(document), []
    for line, text in enumerate(document.lines(), 1):
        kind, *cells = text.strip().split("\t")
        if kind == "NODE" and cells:
            links.add_node(cells[0])
        elif kind == "EDGE" and len(cells) == 4 and cells[3] in ("d", "u"):
            links.add_link(cells[0], cells[1], line)
            directions.append(cells[3] == "d")
        elif kind and kind[0] != "#":
            raise document.error(f"{quote(text.strip())} is no whole NODE or EDGE line", line)
    return replace(links.make_records(), one_way=np.array(directions, np.bool_))
