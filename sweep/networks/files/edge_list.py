"""Tables with one record a line: edge lists, contact lists and OpenFlights routes."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from sweep.networks.files import labels
from sweep.networks.files.cells import data_rows, read_cells
from sweep.networks.files.columns import Columns, choose_ends, detect_weight, named_weight
from sweep.networks.files.document import Document
from sweep.networks.files.doubts import check_ends, check_first_link, note_odd_names
from sweep.networks.files.layout import Layout, find_layout
from sweep.networks.files.names import order_integers, order_names
from sweep.networks.files.numbers import parse_numbers
from sweep.networks.files.records import TEXT, Records

_ROUTE_AIRPORTS = (2, 4)
# An entry of the dictionary that networkx writes after the nodes.
_ATTRIBUTE = re.compile(r"""['"]([^'"]+)['"]: *(?:np\.\w+\()?([^,)}]*)""")


def read_edge_list(document: Document) -> Records:
    layout = _layout(document)
    ends = choose_ends(document, layout, 0)
    check_ends(document, layout, ends)
    if layout.width == 3 and all(cell.startswith("{") for cell in layout.column(2)):
        return _read_with_attributes(document, layout, ends)
    weight = named_weight(document, layout, ends)
    if weight is None:
        weight = detect_weight(document, layout, ends)
    records = _read(document, layout, Columns(*ends, weight))
    if re.match(r"%\s*bip\s", document.head):
        return _with_sides_apart(document, records)
    return replace(records, is_directed=re.match(r"%\s*asym\s", document.head) is not None)


def read_contacts(document: Document) -> Records:
    layout = _layout(document)
    has_time_first = not layout.header or labels.is_time(layout.header[0])
    return _read_counting(document, layout, choose_ends(document, layout, int(has_time_first)))


def read_routes(document: Document) -> Records:
    layout = _layout(document)
    has_named_ends = document.options.source is not None or document.options.target is not None
    if layout.width <= max(_ROUTE_AIRPORTS):
        raise document.error("OpenFlights routes have airports in columns 3 and 5; check `format`")
    ends = choose_ends(document, layout, 0) if has_named_ends else _ROUTE_AIRPORTS
    return replace(_read_counting(document, layout, ends), is_directed=True)


def _layout(document: Document) -> Layout:
    layout = find_layout(document.table)
    document.notes.extend(layout.notes)
    for row in layout.sample:
        document.table.require_width(row, layout.width)
    return layout


def _read_counting(document: Document, layout: Layout, ends: tuple[int, int]) -> Records:
    """Read records that are events, so that a link's weight is their number."""
    weight = named_weight(document, layout, ends)
    records = _read(document, layout, Columns(*ends, weight))
    if weight is None and document.options.weights is not False:
        document.notes.append(
            f"Took the nodes from columns {ends[0] + 1} and {ends[1] + 1}; "
            "a link's weight counts its records."
        )
        return replace(records, weights=np.ones(len(records.source)))
    return records


def _read(document: Document, layout: Layout, columns: Columns) -> Records:
    table = document.table

    def locate(record: int) -> tuple[str, str]:
        line, cells = next(islice(data_rows(table, layout), record, None))
        return document.place(line), "" if columns.weight is None else cells[columns.weight]

    source, target, names, weights = read_cells(table, layout, columns)
    if names is None:
        nodes = order_integers(source, target)
    else:
        nodes = order_names(names, source, target, document.notes)
    check_first_link(table, layout, nodes)
    if names is not None:
        note_odd_names(document, nodes)
    if weights is not None and weights.dtype == TEXT:
        decimal = document.options.decimal
        if document.options.weights is False:  # only zeros matter, so no mark is ambiguous
            weights, decimal = np.strings.replace(weights, ",", "."), "."
        weights = parse_numbers(weights, decimal, locate, doubt_points=table.delimiter == ";")
    return Records(len(nodes.names), nodes.names, nodes.source, nodes.target, weights, locate)


def _read_with_attributes(document: Document, layout: Layout, ends: tuple[int, int]) -> Records:
    records = _read(document, layout, Columns(*ends, None))
    links = [dict(_ATTRIBUTE.findall(row.cells[2])) for row in data_rows(document.table, layout)]
    attributes = list(dict.fromkeys(key for link in links for key in link))
    key = labels.weight_attribute(attributes, document.options, document.name, document.notes)
    if key is None:
        return records
    texts = [link.get(key, "") for link in links]

    def locate(record: int) -> tuple[str, str]:
        return records.locate(record)[0], texts[record]

    return replace(records, weights=parse_numbers(texts, ".", locate), locate=locate)


def _with_sides_apart(document: Document, records: Records) -> Records:
    """KONECT numbers each side of a bipartite network from 1."""
    assert records.names is not None
    left, source = np.unique(records.source, return_inverse=True)
    right, target = np.unique(records.target, return_inverse=True)
    names = np.concatenate(
        [np.strings.add("L", records.names[left]), np.strings.add("R", records.names[right])]
    )
    document.notes.append("Named the two sides of this bipartite network L1, L2, … and R1, R2, ….")
    return replace(records, nodes=len(names), names=names, source=source, target=target + len(left))
