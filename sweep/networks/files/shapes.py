"""Telling edge lists, contact lists and matrices apart."""

import re
from itertools import islice

import numpy as np

from sweep.networks.files import labels
from sweep.networks.files.document import Document
from sweep.networks.files.layout import Layout, find_layout
from sweep.networks.files.matrix import Grid, find_grid
from sweep.networks.files.numbers import is_missing, is_number
from sweep.networks.files.table import MAX_TITLE_ROWS, Row, Table

# Up to this width, a square of numbers is as likely a short edge list.
_WIDEST_EDGE_LIST = 4
# The share of names common to two columns, from which both seem to hold nodes.
_KINSHIP = 0.4
_UNIX_TIME = re.compile(r"([3-9]\d{8}|[12]\d{9})(\d{3}|\.\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?:\d\d:\d\d")
# An airline and two airports, each as code and id; then codeshare, stops and aircraft.
_ROUTE = re.compile(r"[^,]+,[^,]*,([A-Z0-9]{3,4},([\d.e+]+|\\N)?,){2}Y?,[\d.e+]+(,[^,]*)?,?", re.I)
_ZERO = re.compile(r"0+([.,]0*)?([eE][+-]?0+)?")


def table_format(document: Document) -> str:
    options = document.options
    has_named_ends = options.source is not None or options.target is not None
    if _are_routes(document.table.sample):
        return "openflights"
    if not has_named_ends and _is_matrix(document):
        return "matrix"
    layout = find_layout(document.table)
    if layout.header:
        return "contacts" if _has_contact_header(layout.header) else "edgelist"
    is_contacts = not has_named_ends and layout.width > 2 and _is_contact_list(document, layout)
    return "contacts" if is_contacts else "edgelist"


def are_times(cells: list[str]) -> bool:
    return all(_UNIX_TIME.fullmatch(cell) or _DATE.fullmatch(cell) for cell in cells)


def _are_routes(rows: list[Row]) -> bool:
    return 2 * sum(bool(_ROUTE.fullmatch(",".join(row.cells))) for row in rows) > len(rows)


def _has_contact_header(header: list[str]) -> bool:
    if len(header) < 3 or labels.weight_column(header) is not None:
        return False
    return labels.is_time(header[0]) or {"t", "i", "j"} <= set(map(labels.plain, header))


def _is_matrix(document: Document) -> bool:
    table = document.table
    grid = find_grid(table)
    if grid.has_matching_labels():
        return True
    if grid.size < 30 and any(
        labels.end_columns(row.cells) for row in table.sample[:MAX_TITLE_ROWS]
    ):
        return False
    if any(
        labels.end_columns(row.cells)
        for row in table.comments_above(grid.sample[0])
        if len(row.cells) == grid.width
    ):
        return False
    cells = [cell for row in grid.sample for cell in row.cells[grid.first_column : grid.width]]
    if not cells or sum(is_number(cell) or is_missing(cell) for cell in cells) < 0.9 * len(cells):
        return False
    if grid.header and grid.first_column and _has_blank_corner(table, grid):
        return True
    rows = sum(1 for _ in islice(table.rows(grid.sample[0].line), grid.size + 1))
    if rows == grid.size > _WIDEST_EDGE_LIST:
        document.notes.append("Read the square table as an adjacency matrix.")
        return True
    if rows == grid.size > 1 and len(cells) == rows**2:
        values = [cells[k * rows : (k + 1) * rows] for k in range(rows)]
        return _is_small_matrix(document, values, is_bare=grid.header is None)
    # A matrix that is cut short or has two kinds of node goes to its reader, to be refused.
    zeros = sum(bool(_ZERO.fullmatch(cell)) or not cell for cell in cells)
    return grid.size >= 20 or (
        grid.width > 3 and len(grid.sample) > 1 and zeros > 0.45 * len(cells)
    )


def _has_blank_corner(table: Table, grid: Grid) -> bool:
    """Whether named rows stand below an empty cell, as they do in no edge list."""
    header = table.sample[-len(grid.sample) - 1]
    return header.cells[0] == "" and not any(is_number(row.cells[0]) for row in grid.sample)


def _is_small_matrix(document: Document, rows: list[list[str]], is_bare: bool) -> bool:
    has_zero_diagonal = all(_ZERO.fullmatch(row[k]) or not row[k] for k, row in enumerate(rows))
    is_symmetric = rows == [list(column) for column in zip(*rows, strict=True)]
    is_binary = {cell for row in rows for cell in row} <= {"0", "1"}
    if has_zero_diagonal and is_symmetric and (len(rows) > 2 or is_binary):
        document.notes.append(
            'Read the square table as an adjacency matrix; `format = "edgelist"` reads its rows '
            "as links."
        )
        return True
    has_fraction_for_node = any(re.search(r"[.,]\d*[1-9]", cell) for r in rows for cell in r[:2])
    if has_zero_diagonal or has_fraction_for_node or (is_binary and len(rows) > 2):
        raise document.error(
            "this square table may be an adjacency matrix or an edge list; "
            'set `format = "matrix"` or `format = "edgelist"`'
        )
    if len(rows) > 2 and is_bare:
        document.notes.append(
            'Read the square table as an edge list; `format = "matrix"` reads it as a matrix.'
        )
    return False


def _is_contact_list(document: Document, layout: Layout) -> bool:
    """Whether the columns are `t i j`. Where they may as well be `i j w`, refuse the file."""
    rows = [row.cells[:3] for row in layout.sample if len(row.cells) > 2]
    if not rows:
        return False
    times, first, second = (list(column) for column in zip(*rows, strict=True))
    nodes = set(first) | set(second)
    kinship = _overlap(first, second)
    if are_times(times) and not are_times(first):
        if kinship > 0.1 and len(rows) >= 10 and not nodes & set(times):
            return True
    elif not _may_be_contacts(layout, times, first, second):
        if len(rows) < 3 or kinship < _KINSHIP or any(map(str.__eq__, first, second)):
            return False
        if len(rows) < 10 or nodes & set(times):
            document.notes.append(
                'Read the columns as `i j w`; `format = "contacts"` reads them as `t i j`.'
            )
            return False
    raise document.error(
        f"`{' '.join(rows[0])}` may be a time and two nodes, or two nodes and a weight; "
        'set `format = "contacts"` or `format = "edgelist"`, or name `source` and `target`',
        layout.sample[0].line,
    )


def _may_be_contacts(layout: Layout, times: list[str], first: list[str], second: list[str]) -> bool:
    if not all(re.fullmatch(r"[0-9]+(\.[0-9]+)?", time) for time in times):
        return False
    if not layout.is_numeric(2):
        return not layout.is_numeric(1) and not all(map(is_missing, second))
    if not all(cell.isascii() and cell.isdecimal() for cell in first + second):
        return False
    t, i, j = (np.array(column, float) for column in (times, first, second))
    # Nobody meets themselves, whereas a weight now and then equals the name beside it.
    self_contacts = np.count_nonzero(i == j)
    kinship = _overlap(first, second)
    is_ordered = t[0] < t[-1] and bool((t[:-1] <= t[1:]).all())
    is_alike = kinship >= _KINSHIP or (
        len(set(second)) > len(set(first)) / 2 and 2 / 3 * i.max() < j.max() < 3 / 2 * i.max()
    )
    if len(t) >= 10 and is_ordered and is_alike and not self_contacts:
        return True
    strangers = set(times) - set(first) - set(second)
    if len(strangers) <= len(set(times)) / 2 or self_contacts > len(t) // 100:
        return False
    if is_ordered and t.min() > max(i.max(), j.max()):
        return True
    return kinship > _overlap(times, first) and (is_ordered or kinship > 0.25)


def _overlap(first: list[str], second: list[str]) -> float:
    return len(set(first) & set(second)) / len(set(first) | set(second))
