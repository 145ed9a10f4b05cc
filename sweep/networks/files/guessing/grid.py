"""Where the values of a matrix start, below its titles and beside its labels."""

from dataclasses import dataclass

from sweep.networks.files.guessing.header import MAX_TITLE_ROWS
from sweep.networks.files.tables.table import Row, Table, count_filled
from sweep.networks.files.tables.values import is_missing, is_number, is_total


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
        """Whether the first rows' labels are among the columns', each once. Twenty are proof."""
        if self.header is None or not self.first_column or self.size < 2:
            return False
        labels = [row.cells[0] for row in self.sample if not is_row_of_units(row.cells)]
        rows = [unmangle(label) for label in labels if not is_total(label)]
        columns = [unmangle(label) for label in self.header.cells if not is_total(label)]
        has_remarks = holds_only_words([row.cells[-1] for row in self.sample])
        is_whole = len(rows) >= max(2, min(len(columns) - has_remarks, 20))
        is_distinct = len(set(rows)) == len(rows) and len(set(columns)) == len(columns)
        return is_whole and is_distinct and set(rows) <= set(columns)


def guess_grid(table: Table) -> Grid:
    rows, wanted = table.sample, table.document.options.header
    width, last_title = max(table.width, 1), min(MAX_TITLE_ROWS, len(rows) - 1)
    for position, row in enumerate(rows[: 0 if wanted is False else last_title]):
        cells = row.cells[: count_filled(row.cells)]
        # R leaves out the corner, and a triangle may leave its last column empty.
        for labels, slack in ((cells[1:], 1), (cells, 0)):
            grid = Grid(Row(row.line, labels), 1, len(labels) + 1, rows[position + 1 :])
            fits = 0 <= grid.width - width <= slack and grid.has_matching_labels()
            if fits and (wanted or _are_labels(table, row, grid)):
                return grid

    start = next((k for k in range(last_title) if not _is_title(rows[k], width)), last_title)
    first, *body = rows[start:]
    filled = count_filled(first.cells)
    if wanted is None:
        counts_up = first.cells[-width + 1 :] == [str(k) for k in range(1, width)]
        is_framed = first.cells[0] in ("", "0") and len(body) == width - (first.cells[0] == "")
        wanted = not any(map(_is_value, first.cells[1:filled])) or (counts_up and is_framed)
    has_header = wanted and bool(body)
    body = body if has_header else [first, *body]
    has_labels = sum(not _is_value(row.cells[0]) for row in body) > len(body) / 2
    if not has_header:
        return Grid(None, int(has_labels), width, body)
    has_labels |= first.cells[0] == "" or filled < width or len(body) == width - 1
    labels = first.cells[:filled][has_labels - width :]
    return Grid(Row(first.line, labels), int(has_labels), width, body)


def unmangle(label: str) -> str:
    """R turns the labels of columns into identifiers: `7` into `X7` or `V7`, `a-b` into `a.b`."""
    if is_number(label):
        return label
    bare = "".join(character if character.isalnum() else "." for character in label)
    return bare[1:] if bare[:1] in "XV" and bare[1:2].isdigit() else bare


def is_row_of_units(cells: list[str]) -> bool:
    return holds_only_words(cells[1:]) or set(cells) == {"", "-"}


def holds_only_words(cells: list[str]) -> bool:
    """Whether a row or column has units or remarks, and no values."""
    words = [cell for cell in cells if not is_missing(cell)]
    return bool(words) and not any(map(_is_value, words))


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or cell.lower() in ("true", "false")


def _is_title(row: Row, width: int) -> bool:
    is_odd = sum(map(bool, row.cells)) < width - 1 or not 1 < count_filled(row.cells) <= width
    return is_odd and not _is_value(row.cells[0])


def _are_labels(table: Table, row: Row, grid: Grid) -> bool:
    """The first row and column of a symmetric matrix match too. Four in order are no accident."""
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
