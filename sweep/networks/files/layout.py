"""Where the data of an edge list starts, and what its columns are called."""

import re
from dataclasses import dataclass

from sweep.errors import InputError
from sweep.networks.files import labels
from sweep.networks.files.delimiters import SPACES
from sweep.networks.files.numbers import is_missing, is_number
from sweep.networks.files.records import counted, listed
from sweep.networks.files.table import MAX_TITLE_ROWS, Row, Table, filled

_UNIT = re.compile(r"-*|\([^\d]*\)|\[[^\d]*\]")


@dataclass(frozen=True)
class Layout:
    header: list[str] | None
    sample: list[Row]  # the first rows of data
    width: int
    notes: tuple[str, ...]

    def column(self, position: int) -> list[str]:
        return [row.cells[position] for row in self.sample if position < len(row.cells)]

    def is_numeric(self, position: int) -> bool:
        return _mostly_numbers(self.column(position))

    def used_columns(self) -> list[int]:
        """All columns but the empty ones to the left of a table."""
        first = next((k for k in range(self.width) if any(self.column(k))), 0)
        return list(range(first, self.width))


def find_layout(table: Table) -> Layout:
    rows, wanted = table.sample, table.document.options.header
    position = None if wanted is False else _header_position(table)
    titles = _count_titles(table) if position is None else position
    if wanted and position is None:
        position = titles
    notes = []
    if titles:
        notes.append(f"Skipped {counted(titles, 'title line')} above the data.")
    if position is None:
        header = None if wanted is False else _commented_header(table, rows[titles])
        return Layout(header, rows[titles:], len(header) if header else table.width, tuple(notes))

    line, cells = rows[position]
    data = rows[position + 1 :]
    if data and all(_UNIT.fullmatch(cell) for cell in data[0].cells):
        notes.append(f"Skipped the units on line {data.pop(0).line}.")
    if not data:
        raise table.document.error(
            "there is a header but no links; if it is a link, set `header = false`", line
        )
    header = cells[: filled(cells)]
    if wanted is None and not labels.end_columns(header):
        notes.append(f"Took {listed(header)} as the header; `header = false` makes it a link.")
    if len(header) == table.width - 1 and _is_row_counter([row.cells[0] for row in data]):
        header = ["", *header]  # R gives its row names no heading
    if wanted and all(map(is_number, header)):
        return Layout(None, data, max(filled(row.cells) for row in data[:2]), tuple(notes))
    return Layout(header, data, len(header), tuple(notes))


def _header_position(table: Table) -> int | None:
    rows = table.sample
    candidates = []
    for position, row in enumerate(rows[:MAX_TITLE_ROWS]):
        later = [other.cells for other in rows[position + 1 :] if other.cells != row.cells]
        if ends := labels.end_columns(row.cells):
            if _names_columns(table, row, later, ends):
                return position
            break
        if filled(row.cells) == table.width and _stands_out(row.cells, later):
            candidates.append(position)
        elif _looks_like_data(table, position):
            break
    return candidates[-1] if candidates else None


def _names_columns(table: Table, row: Row, later: list[list[str]], ends: tuple[int, int]) -> bool:
    """Whether a row with the usual names of columns is a header, and not a link of such nodes."""
    names = {row.cells[end] for end in ends}
    nodes = {cells[end] for cells in later for end in ends if end < len(cells)}
    if any(map(is_number, row.cells)) and names & nodes:
        return False
    if table.document.options.header or _stands_out(row.cells, later):
        return True
    if all(len(name) == 1 for name in names) and later:
        if not names & nodes and all(len(node) == 1 for node in nodes):
            raise ambiguous_header(table, row)
        return not names & nodes
    if names & nodes:
        if all(re.search(r"\d$", node) for node in nodes):
            return False
        raise ambiguous_header(table, row)
    return True


def ambiguous_header(table: Table, row: Row) -> InputError:
    return table.document.error(
        f"{listed(row.cells)} may be a header or a link; set `header = true` or `header = false`",
        row.line,
    )


def _stands_out(cells: list[str], later: list[list[str]]) -> bool:
    """Whether `cells` are words that head a column of numbers, and are no nodes."""
    if cells[0] == "" and _is_row_counter([other[0] for other in later]):
        return True  # as pandas writes a frame with its index
    if any(map(is_number, cells)):
        return False
    if {cell for other in later for cell in other[:2]} & set(filter(None, cells[:2])):
        return False
    return any(
        not is_missing(cell) and _mostly_numbers([other[k] for other in later if k < len(other)])
        for k, cell in enumerate(cells)
    )


def _looks_like_data(table: Table, position: int) -> bool:
    cells = table.sample[position].cells
    later = table.sample[position + 1 :]
    if any(is_number(cell) for cell in cells[:1]):
        return True
    nodes = {cell for row in later for cell in row.cells[:2] if cell}
    if cells[0] in nodes:
        return True
    return filled(cells) == table.width and len(cells) > 1 and cells[1] in nodes


def _count_titles(table: Table) -> int:
    """How many rows of a table with no header are titles. A doubtful one is refused as ragged."""
    rows = table.sample
    numeric_nodes = _mostly_numbers([row.cells[0] for row in rows[len(rows) // 2 :]])
    titles = 0
    for position, row in enumerate(rows[: min(MAX_TITLE_ROWS, len(rows) - 1)]):
        if _looks_like_data(table, position):
            break
        is_set_apart = rows[position + 1].line > row.line + 1
        is_phrase = table.delimiter != SPACES and filled(row.cells) == 1 and " " in row.cells[0]
        is_short = filled(row.cells) <= 2 or table.delimiter == SPACES
        is_odd = is_short and filled(row.cells) != table.width
        if is_odd and (numeric_nodes or is_set_apart or is_phrase):
            titles = position + 1
    return titles


def _commented_header(table: Table, first: Row) -> list[str] | None:
    for _, cells in reversed(table.comments_above(first)):
        cells = cells[: filled(cells)]
        has_known_name = labels.end_columns(cells) or labels.weight_column(cells[2:]) is not None
        fits = len(cells) in (table.width, len(first.cells))
        if fits and (has_known_name or any(map(labels.is_time, cells[2:3]))):
            return cells
    return None


def _mostly_numbers(cells: list[str]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    return bool(present) and sum(map(is_number, present)) >= 0.75 * len(present)


def _is_row_counter(cells: list[str]) -> bool:
    return bool(cells) and any(
        cells == [str(start + k) for k in range(len(cells))] for start in (0, 1)
    )
