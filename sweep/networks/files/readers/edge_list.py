"""Tables with one record a line: edge lists, contact lists and OpenFlights routes."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.guessing import doubts, vocabulary
from sweep.networks.files.guessing.columns import choose_columns
from sweep.networks.files.guessing.delimiter import open_table
from sweep.networks.files.guessing.header import guess_outline
from sweep.networks.files.readers.listing import add_attributes, parse_dictionary
from sweep.networks.files.records import TEXT, Records
from sweep.networks.files.tables.cells import Cells, data_rows, read_cells
from sweep.networks.files.tables.names import order_integers, order_names
from sweep.networks.files.tables.outline import Columns, Outline
from sweep.networks.files.tables.table import SPACES, Row, Table
from sweep.networks.files.tables.times import parse_times
from sweep.networks.files.tables.values import parse_weights

_ROUTE_AIRPORTS = (2, 4)
# How KONECT and SNAP say, in their first comments, whether links have a direction.
_DECLARED = re.compile(
    r"(?:[#%].*\n)*?(?:%\s*(a?)sym\s|# ((?:un)?)directed (?:graph|network))", re.I
)


def read_edge_list(document: Document) -> Records:
    table, outline = _open(document)
    has_dictionaries = all(cell.startswith("{") for cell in outline.column(outline.width - 1))
    if has_dictionaries and (outline.width == 3 or (outline.width > 3 and not outline.header)):
        return _read_with_attributes(table, outline)
    records = _read(table, outline, choose_columns(document, outline))
    if re.match(r"%\s*bip\s", document.head):
        return _set_sides_apart(document, records)
    if declared := _DECLARED.match(document.head):
        return replace(records, one_way=bool(declared[1]) or declared[2] == "")
    return records


def read_contacts(document: Document) -> Records:
    table, outline = _open(document)
    columns = choose_columns(document, outline, are_contacts=True)
    return count_records(document, _read(table, outline, columns), columns)


def read_routes(document: Document) -> Records:
    table, outline = _open(document)
    if outline.width <= max(_ROUTE_AIRPORTS):
        raise document.error("OpenFlights routes have airports in columns 3 and 5; check `format`")
    options = document.options
    columns = choose_columns(_with_ends(document, *_ROUTE_AIRPORTS, options.weight_column), outline)
    records = _read(table, outline, columns, is_sure=True)
    return replace(count_records(document, records, columns), one_way=True)


def count_records(document: Document, records: Records, columns: Columns) -> Records:
    """For records that are events: a link's weight is their number."""
    options = document.options
    if columns.weight is not None or options.weights is False or options.temporal:
        return records
    document.notes.append(
        f"Took the nodes from columns {columns.source + 1} and {columns.target + 1}; "
        "a link's weight counts its records."
    )
    return replace(records, weights=np.ones(len(records.source)), are_counted=True)


def collect_records(
    document: Document,
    outline: Outline,
    columns: Columns,
    cells: Cells,
    find_row: Callable[[int], Row],
    doubt_points: bool = False,
) -> Records:
    """The records of a table's `cells`, whether they came from text or from a data frame."""

    def locate(record: int) -> tuple[str, str]:
        line, row = find_row(record)
        return document.place(line), "" if columns.weight is None else row[columns.weight]

    if cells.names is None:
        nodes = order_integers(cells.source, cells.target)
    else:
        nodes = order_names(cells.names, cells.source, cells.target, document)
    weights, start, end, kinds = (None if k is None else cells.others[k] for k in columns[2:])
    if weights is not None and weights.dtype == TEXT:
        options = document.options
        if options.weights is False:  # only zeros matter, so no mark is ambiguous
            weights = np.strings.replace(weights, ",", ".")
            options = options.model_copy(update={"decimal": "."})
        weights = parse_weights(weights, options, locate, doubt_points=doubt_points)
    records = Records(len(nodes.names), *nodes, weights, locate)
    if kinds is not None and any(kinds[:1]):
        # Gephi takes an empty `Type` for Directed.
        is_one_way = np.isin(np.strings.lower(np.strings.strip(kinds)), ["directed", ""])
        records = replace(records, one_way=is_one_way)
    elif outline.header and vocabulary.find_labels(
        vocabulary.ONE_WAY, [outline.header[columns[0]]]
    ):
        records = replace(records, one_way=True)
    doubts.check_placeholders(document, records)
    if start is None:
        return records
    return replace(records, times=parse_times(start, end, document, lambda k: locate(k)[0]))


def _open(document: Document) -> tuple[Table, Outline]:
    table = open_table(document)
    outline = guess_outline(table)
    document.notes.extend(outline.notes)
    dropped = document.options.drop_nodes or ()
    sample = [row for row in outline.sample[1:] if next(filter(None, row.cells)) not in dropped]
    outline = replace(outline, sample=outline.sample[:1] + sample)
    for row in outline.sample:
        table.require_width(row, outline.width)
    return table, outline


def _with_ends(document: Document, source: int, target: int, weights: int | str | None) -> Document:
    """For choosing columns where the format, unless the options do, says which hold the nodes."""
    update = {} if document.options.names_ends else {"source": source + 1, "target": target + 1}
    options = document.options.model_copy(update=update | {"weights": weights or "count"})
    return replace(document, options=options)


def _read(table: Table, outline: Outline, columns: Columns, is_sure: bool = False) -> Records:
    """`is_sure` says that the format leaves no doubt about the columns of the nodes."""

    def find_row(record: int) -> Row:
        return next(islice(data_rows(table, outline), record, None))

    cells = read_cells(table, outline, columns)
    document, doubt_points = table.document, table.delimiter == ";"
    records = collect_records(document, outline, columns, cells, find_row, doubt_points)
    doubts.check_first_row(table, outline, records)
    if not is_sure:
        doubts.check_is_network(document, outline, records)
    if cells.names is not None:
        doubts.note_odd_names(table, records)
    return records


def _read_with_attributes(table: Table, outline: Outline) -> Records:
    """As networkx writes links: two nodes and a dictionary."""
    document = table.document
    if outline.width > 3 and not document.options.names_ends:
        raise _refuse_split_names(table, outline)
    static = {"temporal": False, "time": None, "start": None, "end": None}
    plain = _with_ends(
        replace(document, options=document.options.model_copy(update=static)), 0, 1, None
    )
    records = _read(table, outline, choose_columns(plain, outline), is_sure=True)
    links = [parse_dictionary(row.cells[outline.width - 1]) for row in data_rows(table, outline)]
    return add_attributes(document, records, links)


def _refuse_split_names(table: Table, outline: Outline) -> InputError:
    problem = "the names hold the delimiter; write the file with another, such as a tab"
    rows = [row.cells[:-1] for row in data_rows(table, outline)]
    names = {tuple(part) for cells in rows for part in (cells[:2], cells[2:])}
    # A first word that comes back, always with the same second, shows where the first name ends.
    is_clear = len({name[0] for name in names}) == len(names) and outline.width <= 5
    if is_clear and table.delimiter == SPACES and len({cells[0] for cells in rows}) < len(rows):
        problem += ", or set `source = 1` and `target = 3` to name each node by its first word"
    return table.document.error(problem + outline.show_rows(), outline.sample[0].line)


def _set_sides_apart(document: Document, records: Records) -> Records:
    """KONECT numbers each side of a bipartite network from 1."""
    assert records.names is not None
    left, source = np.unique(records.source, return_inverse=True)
    right, target = np.unique(records.target, return_inverse=True)
    names = np.concatenate(
        [np.strings.add("L", records.names[left]), np.strings.add("R", records.names[right])]
    )
    document.notes.append("Named the two sides of this bipartite network L1, L2, … and R1, R2, ….")
    return replace(
        records,
        nodes=len(names),
        names=names,
        source=source,
        target=target + len(left),
        one_way=False,
    )
