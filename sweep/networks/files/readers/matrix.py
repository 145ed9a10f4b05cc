"""Adjacency matrices and incidence tables as text, with or without labels; and as arrays."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.guessing.delimiter import open_table
from sweep.networks.files.guessing.doubts import check_placeholders
from sweep.networks.files.guessing.grid import (
    guess_grid,
    holds_only_words,
    is_row_of_units,
    unmangle,
)
from sweep.networks.files.guessing.vocabulary import simplify
from sweep.networks.files.records import TEXT, Records, count_of, number_nodes, quote, require_size
from sweep.networks.files.tables.names import name_sides
from sweep.networks.files.tables.values import is_missing, is_total, parse_numbers

_TRUTH = {"true": "1", "false": "0"}
_HINT = (
    'if rows and columns are two kinds of node, set `format = "incidence"`; '
    'if this is an edge list, set `format = "edgelist"`'
)


class _Sheet:
    """The cells of a table of values that are not `0`. Each has a row, a column and a text."""

    def __init__(self, document: Document) -> None:
        self.document = document
        table = open_table(document)
        grid = guess_grid(table)
        require_size(document.name, grid.size)
        if titles := sum(row.line < (grid.header or grid.sample[0]).line for row in table.sample):
            document.notes.append(f"Skipped {count_of(titles, 'title line')} above the matrix.")
        self.first_column = grid.first_column
        self.column_labels = grid.header.cells if grid.header else None
        last = grid.width
        if grid.has_matching_labels() and holds_only_words([row.cells[-1] for row in grid.sample]):
            assert self.column_labels is not None
            document.notes.append(f"Left out the remarks under {quote(self.column_labels.pop())}.")
            last -= 1
        self.lines: list[int] = []
        labels, entries = [], []
        for row in table.rows(grid.sample[0].line):
            table.require_width(row, grid.width)
            cells = row.cells[grid.first_column : last]
            if not self.lines and grid.has_matching_labels() and is_row_of_units(row.cells):
                document.notes.append(f"Skipped the units on line {row.line}.")
                continue
            self.lines.append(row.line)
            labels.append(row.cells[0])
            kept = [k for k, cell in enumerate(cells) if cell != "0"]
            entries.append((np.array(kept, int), np.array([cells[k] for k in kept], TEXT)))
        if not entries:
            raise document.error(f"the matrix has no values; {_HINT}")
        self.height, self.width = len(entries), last - grid.first_column
        self.row_labels = labels if grid.first_column else None
        self.rows = np.repeat(np.arange(self.height), [len(columns) for columns, _ in entries])
        self.columns = np.concatenate([columns for columns, _ in entries])
        self.texts = np.concatenate([values for _, values in entries])
        for word, digit in _TRUTH.items():
            self.texts[np.strings.lower(self.texts) == word] = digit
        self.values = parse_numbers(
            self.texts, document.options.decimal, self.locate, doubt_points=table.delimiter == ";"
        )
        self._drop_totals()

    def locate(self, cell: int) -> tuple[str, str]:
        place = self.document.place(self.lines[self.rows[cell]])
        return f"{place}, column {self.columns[cell] + self.first_column + 1}", self.texts[cell]

    def fill_blanks(
        self, is_free: NDArray[np.bool_], pairs: int, is_triangle: bool = False
    ) -> None:
        """Give a value to those of the `pairs` cells off the diagonal that have none."""
        is_blank = (self.texts == "") & is_free
        # Beside written zeros, an empty cell is a missing value.
        has_zeros = np.count_nonzero((self.values != 0) & is_free) < pairs
        if is_blank.any() and (is_triangle or not has_zeros):
            self.values[is_blank] = 0
            self.document.notes.append(f"Read {count_of(is_blank.sum(), 'empty cell')} as no link.")
        if (missing_weight := self.document.options.missing_weight) is not None:
            unread = np.flatnonzero(np.isnan(self.values))
            self.values[[k for k in unread if is_missing(self.texts[k])]] = missing_weight

    def _drop_totals(self) -> None:
        """Drop a last row and column that hold the sums of the others, and are marked as such."""
        is_row, is_column = self.rows == self.height - 1, self.columns == self.width - 1
        has_row = self.height > 2 and self._are_sums(is_row, self.columns, ~is_column)
        has_column = self.width > 2 and self._are_sums(is_column, self.rows, ~is_row)
        # Whatever their label, a grand total in the corner tells margins from a node's links.
        corner = np.nansum(self.values[is_row & is_column])
        is_grand = corner > 0 and np.isclose(corner, np.nansum(self.values[~is_row & ~is_column]))
        are_margins = has_row and has_column and is_grand and self.height > 3
        for kind, labels, has_sums in (
            ("row", self.row_labels, has_row),
            ("column", self.column_labels, has_column),
        ):
            if not (are_margins or (has_sums and labels and is_total(labels[-1]))):
                continue
            name = f" {quote(labels.pop())}" if labels else ""
            self.document.notes.append(f"Left out the {kind}{name}, which holds totals.")
            self.height -= kind == "row"
            self.width -= kind == "column"
        keep = (self.rows < self.height) & (self.columns < self.width)
        self.rows, self.columns = self.rows[keep], self.columns[keep]
        self.texts, self.values = self.texts[keep], self.values[keep]

    def _are_sums(
        self, is_margin: NDArray[np.bool_], groups: NDArray[Any], is_counted: NDArray[np.bool_]
    ) -> bool:
        values = np.nan_to_num(self.values, posinf=0, neginf=0) * is_counted
        margin, sums = (np.bincount(groups, values * part) for part in (is_margin, ~is_margin))
        return bool(margin.any() and np.allclose(margin, sums, rtol=0.01))  # sums are often rounded


def read_matrix(document: Document) -> Records:
    sheet = _Sheet(document)
    size = sheet.width
    if sheet.height != size:
        for label in (labels[-1] for labels in (sheet.row_labels, sheet.column_labels) if labels):
            if is_total(label):
                raise document.error(f"{quote(label)} looks like totals, and is no node; delete it")
        raise document.error(
            f"an adjacency matrix must be square, but this has {count_of(sheet.height, 'row')} and "
            f"{count_of(size, 'column')} of values; {_HINT}"
        )
    names = sheet.row_labels or sheet.column_labels
    source, target = sheet.rows, sheet.columns
    if names:
        _require_distinct(document, names, size)
        target = np.array(_match_columns(document, names, sheet.column_labels or names))[target]
    for cell in np.flatnonzero((source == target) & np.isnan(sheet.values)):
        if is_missing(sheet.texts[cell]) or sheet.texts[cell] in "xX":
            sheet.values[cell] = 0
    sides = (source < target)[(sheet.texts == "") & (source != target)]
    pairs = size * (size - 1)
    sheet.fill_blanks(source != target, pairs, 2 * len(sides) == pairs and len(set(sides)) == 1)
    labels = np.array(names, TEXT) if names else None
    records = Records(size, labels, source, target, sheet.values, sheet.locate, is_matrix=True)
    check_placeholders(document, records)
    return records


def read_incidence(document: Document) -> Records:
    """A row for each node of one kind, and a column for each of another."""
    sheet = _Sheet(document)
    sides = []
    for labels, size in ((sheet.row_labels, sheet.height), (sheet.column_labels, sheet.width)):
        if labels:
            _require_distinct(document, labels, size)
        sides.append(np.array(labels, TEXT) if labels else number_nodes(size))
    names = name_sides(sides[0], sides[1], document.notes)
    sheet.fill_blanks(np.ones(len(sheet.rows), np.bool_), sheet.height * sheet.width)
    ends = sheet.rows, sheet.columns + sheet.height
    return Records(len(names), names, *ends, sheet.values, sheet.locate, False, is_matrix=True)


def take_entries(document: Document, matrix: Any) -> Records:
    """The records of a NumPy or SciPy adjacency matrix."""
    name = document.name
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, but has the shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {matrix.dtype}")
    require_size(name, matrix.shape[0])
    if sparse.issparse(matrix):
        entries = matrix.tocoo()
        source, target, values = entries.row, entries.col, entries.data
    else:
        source, target = np.nonzero(matrix)
        values = np.asarray(matrix)[source, target]

    def locate(record: int) -> tuple[str, str]:
        return f"{name}, entry [{source[record]}, {target[record]}]", str(values[record])

    weights = values.astype(np.float64)
    if document.options.missing_weight is not None:
        weights[np.isnan(weights)] = document.options.missing_weight
    return Records(matrix.shape[0], None, source, target, weights, locate, is_matrix=True)


def _require_distinct(document: Document, labels: list[str], size: int) -> None:
    repeated, times = Counter(labels).most_common(1)[0]
    if times > 1 or len(labels) != size:
        raise document.error(f"the label {quote(repeated)} does not name one node each; {_HINT}")


def _match_columns(document: Document, names: list[str], labels: list[str]) -> list[int]:
    """For each column's label, the position of its node."""
    for spell in (str, unmangle, simplify):
        rows = {spell(name): k for k, name in enumerate(names)}
        found = [rows.get(spell(label), -1) for label in labels]
        if sorted(found) == list(range(len(names))):
            return found
    stranger = next((label for label in labels if label not in names), "")
    raise document.error(
        f"rows and columns must have the same labels, but the column {quote(stranger)} has no "
        f"row; {_HINT}"
    )
