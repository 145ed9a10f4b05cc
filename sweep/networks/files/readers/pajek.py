"""Pajek networks: a numbered list of vertices, then sections of links."""

import re
from collections.abc import Iterator

import numpy as np

from sweep.networks.files.document import Document
from sweep.networks.files.guessing.columns import choose_attributes
from sweep.networks.files.records import Records, number_nodes, require_size
from sweep.networks.files.tables.table import Row, split_at_spaces
from sweep.networks.files.tables.values import parse_weights

_LINK_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_PROJECT_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
# Words that may follow a link's nodes, in place of a weight, to say how it is drawn.
_DRAWING = re.compile(r"[wcpsal]|ap|l[prc]|lphi|la|fos|font|[hkar][12]|\[.*", re.I)


def read_pajek(document: Document) -> Records:
    sections = _split_sections(document)
    if not sections or sections[0][0].cells[0].lower() != "*vertices":
        raise document.error("a Pajek file starts with `*Vertices`; for another kind, set `format`")
    (line, heading), vertices = sections[0]
    if len(heading) < 2 or not re.fullmatch(r"\d{1,30}", heading[1]):
        raise document.error("`*Vertices` must be followed by their number", line)
    nodes = int(heading[1])
    require_size(document.place(line), nodes)

    first_mode = int(heading[2]) if re.fullmatch(r"\d{1,30}", "".join(heading[2:3])) else 0

    links: list[Row] = []
    directions: list[bool] = []
    for heading_row, rows in sections[1:]:
        links += _list_links(document, heading_row, rows, nodes, first_mode)
        is_directed = not heading_row.cells[0].lower().startswith("*edges")
        directions += [is_directed] * (len(links) - len(directions))
    kinds = {heading.cells[0].lower() for heading, rows in sections[1:] if rows}
    ends = np.array(
        [_find_vertex(document, cell, nodes, line) for line, cells in links for cell in cells[:2]],
        np.int32,
    )
    # Pajek gives a link without a value the weight 1.
    texts = [cells[2] if len(cells) > 2 else "1" for _, cells in links]

    def locate(record: int) -> tuple[str, str]:
        return document.place(links[record].line), texts[record]

    attributes = ["weight"] if any(len(cells) > 2 for _, cells in links) else []
    has_weights = choose_attributes(document, attributes)[0]
    weights = None
    if has_weights or "*matrix" in kinds:
        weights = parse_weights(texts, document.options, locate)

    names = number_nodes(nodes)
    for line, cells in vertices:
        names[_find_vertex(document, cells[0], nodes, line)] = cells[min(1, len(cells) - 1)]
    if vertices and len(set(names.tolist())) < nodes:
        names = number_nodes(nodes)
    is_matrix = kinds == {"*matrix"}
    one_way = (False if first_mode else None) if is_matrix else np.array(directions, np.bool_)
    return Records(nodes, names, ends[::2], ends[1::2], weights, locate, one_way, is_matrix)


def _split_sections(document: Document) -> list[tuple[Row, list[Row]]]:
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


def _list_links(
    document: Document, heading: Row, rows: list[Row], nodes: int, first_mode: int
) -> Iterator[Row]:
    """Each link of a section, as its two vertices and its value if it has one."""
    kind = heading.cells[0].lower()
    if kind not in _LINK_SECTIONS:
        raise document.error(
            f"the section `{heading.cells[0]}` is not read; use `*Edges` or `*Arcs`", heading.line
        )
    # A two-mode matrix has a row for each vertex of the first mode, and a column for each other.
    offset = first_mode if len(rows) < nodes else 0
    height, width = offset or nodes, nodes - offset
    if kind == "*matrix" and any((len(rows), len(row.cells)) != (height, width) for row in rows):
        raise document.error(
            f"the matrix must have {height} rows and {width} columns", heading.line
        )
    for position, (line, cells) in enumerate(rows, 1):
        if kind == "*matrix":
            entries = ((str(k), cell) for k, cell in enumerate(cells, offset + 1) if cell != "0")
            yield from (Row(line, [str(position), *entry]) for entry in entries)
        elif kind.endswith("list"):
            yield from (Row(line, [cells[0], cell]) for cell in cells[1:])
        elif len(cells) < 2:
            raise document.error(f"the link `{cells[0]}` lacks its second vertex", line)
        else:
            yield Row(line, cells[: 2 if len(cells) > 2 and _DRAWING.fullmatch(cells[2]) else 3])


def _find_vertex(document: Document, cell: str, nodes: int, line: int) -> int:
    if not (cell.isdecimal() and len(cell) < 20 and 1 <= int(cell) <= nodes):
        raise document.error(f"`{cell}` is no vertex; they are numbered from 1 to {nodes}", line)
    return int(cell) - 1
