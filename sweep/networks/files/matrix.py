"""Adjacency matrices as text, with or without labels."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from sweep.networks.files.document import Document
from sweep.networks.files.labels import plain
from sweep.networks.files.numbers import is_missing, is_number, parse_numbers
from sweep.networks.files.records import TEXT, Records, counted, require_size
from sweep.networks.files.table import MAX_TITLE_ROWS, Row, Table, filled

_TRUTH = {"true": "1", "false": "0"}
_HINT = 'if this is an edge list, set `format = "edgelist"`'


@dataclass(frozen=True)
class Grid:
    header: Row | None  # the columns' labels, without the corner
    first_column: int  # 1 if the rows have labels
    width: int
    sample: list[Row]  # the first rows of values

    @property
    def size(self) -> int:
        return self.width - self.first_column

    def has_matching_labels(self) -> bool:
        if self.header is None or not self.first_column or self.size < 2:
            return False
        return _match(self.header.cells, [row.cells[0] for row in self.sample])


def read_matrix(document: Document) -> Records:
    table = document.table
    grid = find_grid(table)
    require_size(document.name, grid.size)
    if titles := sum(row.line < (grid.header or grid.sample[0]).line for row in table.sample):
        document.notes.append(f"Skipped {counted(titles, 'title line')} above the matrix.")
    lines, row_labels, entries = [], [], []
    for row in table.rows(grid.sample[0].line):
        table.require_width(row, grid.width)
        lines.append(row.line)
        row_labels.append(row.cells[0])
        cells = row.cells[grid.first_column : grid.width]
        kept = [k for k, cell in enumerate(cells) if cell != "0"]
        entries.append((np.array(kept, int), np.array([cells[k] for k in kept], TEXT)))
    if len(lines) != grid.size:
        raise document.error(
            f"an adjacency matrix must be square, but this has {counted(len(lines), 'row')} and "
            f"{counted(grid.size, 'column')} of values; {_HINT}"
        )
    names, order = _node_names(document, grid, row_labels)
    source = np.repeat(np.arange(grid.size), [len(columns) for columns, _ in entries])
    column = np.concatenate([columns for columns, _ in entries])
    texts = np.concatenate([values for _, values in entries])
    for word, digit in _TRUTH.items():
        texts[np.strings.lower(texts) == word] = digit

    def locate(record: int) -> tuple[str, str]:
        position = column[record] + grid.first_column + 1
        return f"{document.place(lines[source[record]])}, column {position}", texts[record]

    target = np.array(order)[column]
    decimal, doubt_points = document.options.decimal, table.delimiter == ";"
    weights = parse_numbers(texts, decimal, locate, doubt_points=doubt_points)
    for record in np.flatnonzero(source == target):
        if np.isnan(weights[record]) and (is_missing(texts[record]) or texts[record] in "xX"):
            weights[record] = 0
    is_blank = (texts == "") & (source != target)
    if blanks := np.count_nonzero(is_blank):
        pairs = grid.size * (grid.size - 1)
        has_zeros = np.count_nonzero((weights != 0) & (source != target)) < pairs
        is_triangle = 2 * blanks == pairs and len(set((source < target)[is_blank])) == 1
        # Beside written zeros, an empty cell is a missing value.
        if is_triangle or not has_zeros:
            weights[is_blank] = 0
            document.notes.append(f"Read {counted(blanks, 'empty cell')} as no link.")
    labels = None if names is None else np.array(names, TEXT)
    return Records(grid.size, labels, source, target, weights, locate, is_matrix=True)


def find_grid(table: Table) -> Grid:
    """Where the values start, below any titles and labels."""
    rows, wanted = table.sample, table.document.options.header
    width = max(table.width, 1)
    if wanted is not False:
        for position, row in enumerate(rows[: min(MAX_TITLE_ROWS, len(rows) - 1)]):
            cells = row.cells[: filled(row.cells)]
            # R leaves out the corner, and a triangle may leave its last column empty.
            for labels, slack in ((cells[1:], 1), (cells, 0)):
                grid = Grid(Row(row.line, labels), 1, len(labels) + 1, rows[position + 1 :])
                fits = 0 <= grid.width - width <= slack and grid.has_matching_labels()
                if fits and (wanted or _are_labels(table, row, grid)):
                    return grid

    start = 0
    while start < min(MAX_TITLE_ROWS, len(rows) - 1) and _is_title(rows[start], width):
        start += 1
    first, body = rows[start], rows[start + 1 :]
    has_header = wanted
    if wanted is None:
        has_words = not any(map(_is_value, first.cells[1 : filled(first.cells)]))
        counts_up = first.cells[-width + 1 :] == [str(k) for k in range(1, width)]
        is_framed = len(body) in (width, width - 1) and counts_up and first.cells[0] in ("", "0")
        has_header = has_words or (is_framed and len(body) == width - (first.cells[0] == ""))
    if not has_header or not body:
        body = rows[start:]
    has_row_labels = sum(not _is_value(row.cells[0]) for row in body) > len(body) / 2
    if len(body) == len(rows) - start:
        return Grid(None, int(has_row_labels), width, body)
    has_row_labels |= first.cells[0] == "" or filled(first.cells) < width or len(body) == width - 1
    labels = first.cells[: filled(first.cells)][has_row_labels - width :]
    return Grid(Row(first.line, labels), int(has_row_labels), width, body)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or cell.lower() in _TRUTH


def _is_title(row: Row, width: int) -> bool:
    is_short = sum(map(bool, row.cells)) < width - 1 or filled(row.cells) > width
    return not _is_value(row.cells[0]) and (is_short or filled(row.cells) == 1)


def _are_labels(table: Table, row: Row, grid: Grid) -> bool:
    """The first row and column of a symmetric matrix match, just as labels do."""
    if len(row.cells) == grid.size or not is_number(row.cells[0]):
        return True
    numbers = [int(cell) for cell in row.cells[1:] if cell.isdecimal() and len(cell) < 20]
    if len(numbers) == grid.size > 3 and numbers == sorted(numbers):
        raise table.document.error(
            "the first row and column may be labels or values; "
            "set `header = true` or `header = false`",
            row.line,
        )
    return False


def _match(column_labels: list[str], row_labels: list[str]) -> bool:
    """Whether the first rows' labels are among the columns', each once."""
    columns = {_unmangled(label) for label in column_labels}
    rows = {_unmangled(label) for label in row_labels}
    is_whole = len(row_labels) >= min(len(column_labels), 20)
    is_distinct = len(rows) == len(row_labels) and len(columns) == len(column_labels)
    return is_whole and is_distinct and rows <= columns


def _unmangled(label: str) -> str:
    """R turns the labels of columns into identifiers: `7` into `X7` or `V7`, `a-b` into `a.b`."""
    if is_number(label):
        return label
    bare = "".join(character if character.isalnum() else "." for character in label)
    return bare[1:] if bare[:1] in "XV" and bare[1:2].isdigit() else bare


def _node_names(
    document: Document, grid: Grid, row_labels: list[str]
) -> tuple[list[str] | None, list[int]]:
    """The nodes' names, and for each column its node."""
    order = list(range(grid.size))
    names = row_labels if grid.first_column else grid.header.cells if grid.header else None
    if names is None:
        return None, order
    repeated, times = Counter(names).most_common(1)[0]
    if times > 1 or len(names) != grid.size:
        raise document.error(f"the label `{repeated}` does not name one node each; {_HINT}")
    if grid.header is None or grid.header.cells == names:
        return names, order
    for spelling in (str, _unmangled, plain):
        rows = {spelling(name): k for k, name in enumerate(names)}
        found = [rows.get(spelling(label), -1) for label in grid.header.cells]
        if sorted(found) == order:
            return names, found
    stranger = next((label for label in grid.header.cells if label not in names), "")
    raise document.error(
        f"rows and columns must have the same labels, but the column `{stranger}` has no row; "
        + _HINT,
        grid.header.line,
    )
