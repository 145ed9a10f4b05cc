"""Pajek networks: a numbered list of vertices, then sections of links."""

import re
from collections.abc import Iterator

import numpy as np

from sweep.networks.files.document import Document
from sweep.networks.files.labels import weight_attribute
from sweep.networks.files.numbers import parse_numbers
from sweep.networks.files.records import Records, numbered_names, require_size
from sweep.networks.files.table import Row, split_at_spaces

_LINK_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_PROJECT_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
# Words that may follow a link's nodes, in place of a weight, to say how it is drawn.
_DRAWING = re.compile(r"[wcpsal]|ap|l[prc]|lphi|la|fos|font|[hkar][12]|\[.*", re.I)


def read_pajek(document: Document) -> Records:
    sections = _sections(document)
    if not sections or sections[0][0].cells[0].lower() != "*vertices":
        raise document.error("a Pajek file starts with `*Vertices`; for another kind, set `format`")
    (line, heading), vertices = sections[0]
    if len(heading) < 2 or not re.fullmatch(r"\d{1,30}", heading[1]):
        raise document.error("`*Vertices` must be followed by their number", line)
    nodes = int(heading[1])
    require_size(document.place(line), nodes)

    links: list[Row] = []
    for heading_row, rows in sections[1:]:
        links += _links(document, heading_row, rows, nodes)
    kinds = {heading.cells[0].lower() for heading, rows in sections[1:] if rows}
    ends = np.array(
        [_vertex(document, cell, nodes, line) for line, cells in links for cell in cells[:2]],
        np.int32,
    )
    # Pajek gives a link without a value the weight 1.
    texts = [cells[2] if len(cells) > 2 else "1" for _, cells in links]

    def locate(record: int) -> tuple[str, str]:
        return document.place(links[record].line), texts[record]

    attributes = ["weight"] if any(len(cells) > 2 for _, cells in links) else []
    has_weights = weight_attribute(attributes, document.options, document.name, document.notes)
    weights = None
    if has_weights or "*matrix" in kinds:
        weights = parse_numbers(texts, document.options.decimal, locate)

    names = numbered_names(nodes)
    for line, cells in vertices:
        names[_vertex(document, cells[0], nodes, line)] = cells[min(1, len(cells) - 1)]
    if vertices and len(set(names.tolist())) < nodes:
        names = numbered_names(nodes)
    is_directed = bool(kinds & {"*arcs", "*arcslist"})
    is_matrix = kinds == {"*matrix"}
    return Records(nodes, names, ends[::2], ends[1::2], weights, locate, is_directed, is_matrix)


def _sections(document: Document) -> list[tuple[Row, list[Row]]]:
    sections: list[tuple[Row, list[Row]]] = []
    is_past_network = False
    for number, line in enumerate(document.lines(), 1):
        cells = split_at_spaces(line)
        if not cells or cells[0].startswith(("%", "#", "/*")):
            continue
        keyword = cells[0].lower()
        if keyword == "*network":
            if sections:
                raise document.error("a second network starts here; keep one in the file", number)
        elif is_past_network or keyword in _PROJECT_SECTIONS:
            is_past_network = True
        elif keyword.startswith("*"):
            sections.append((Row(number, cells), []))
        elif sections:
            sections[-1][1].append(Row(number, cells))
    return sections


def _links(document: Document, heading: Row, rows: list[Row], nodes: int) -> Iterator[Row]:
    """Each link of a section, as its two vertices and its value if it has one."""
    kind = heading.cells[0].lower()
    if kind not in _LINK_SECTIONS:
        raise document.error(
            f"the section `{heading.cells[0]}` is not read; use `*Edges` or `*Arcs`", heading.line
        )
    if kind == "*matrix" and rows and {len(rows), *(len(row.cells) for row in rows)} != {nodes}:
        raise document.error(f"the matrix must have {nodes} rows and columns", heading.line)
    for position, (line, cells) in enumerate(rows, 1):
        if kind == "*matrix":
            entries = ((str(k), cell) for k, cell in enumerate(cells, 1) if cell != "0")
            yield from (Row(line, [str(position), *entry]) for entry in entries)
        elif kind.endswith("list"):
            yield from (Row(line, [cells[0], cell]) for cell in cells[1:])
        elif len(cells) < 2:
            raise document.error(f"the link `{cells[0]}` lacks its second vertex", line)
        else:
            yield Row(line, cells[: 2 if len(cells) > 2 and _DRAWING.fullmatch(cells[2]) else 3])


def _vertex(document: Document, cell: str, nodes: int, line: int) -> int:
    if not (cell.isdecimal() and len(cell) < 20 and 1 <= int(cell) <= nodes):
        raise document.error(f"`{cell}` is no vertex; they are numbered from 1 to {nodes}", line)
    return int(cell) - 1
