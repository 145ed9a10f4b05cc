"""Where the data of an edge list starts, and what its columns are called."""

import re

from sweep.errors import InputError
from sweep.networks.files.guessing.evidence import are_numbers, are_times, is_counter, read_whole
from sweep.networks.files.guessing.vocabulary import TIME, WEIGHT, find_ends, find_labels
from sweep.networks.files.records import count_of, quote_all
from sweep.networks.files.tables.outline import Outline
from sweep.networks.files.tables.table import SPACES, Row, Table, count_filled
from sweep.networks.files.tables.values import is_missing, is_number

MAX_TITLE_ROWS = 20  # more than a title and its remarks take up

_UNIT = re.compile(r"-*|\([^\d]*\)|\[[^\d]*\]")


def guess_outline(table: Table) -> Outline:
    rows, wanted = table.sample, table.document.options.header
    position = None if wanted is False else _find_header(table)
    titles = _count_titles(table) if position is None else position
    notes = [f"Skipped {count_of(titles, 'title line')} above the data."] if titles else []
    if position is None and not wanted:
        header = None if wanted is False else _find_commented_header(table, rows[titles])
        return Outline(header, rows[titles:], len(header) if header else table.width, tuple(notes))

    (line, cells), *data = rows[titles:]
    if data and are_units(data[0].cells):
        notes.append(f"Skipped the units on line {data.pop(0).line}.")
    if not data:
        raise table.document.error(
            "there is a header but no links; if it is a link, set `header = false`", line
        )
    header = cells[: count_filled(cells)]
    if wanted is None and not find_ends(header):
        notes.append(f"Took {quote_all(header)} as the header; `header = false` makes it a link.")
    if len(header) == table.width - 1 and _are_row_names(table, [row.cells[0] for row in data]):
        header = ["", *header]  # R gives them no heading
    if wanted and all(map(is_number, header)):
        return Outline(None, data, max(count_filled(row.cells) for row in data[:2]), tuple(notes))
    return Outline(header, data, len(header), tuple(notes))


def refuse_header(table: Table, row: Row) -> InputError:
    return table.document.error(
        f"{quote_all(row.cells)} may be a header or a link; "
        "set `header = true` or `header = false`",
        row.line,
    )


def stands_out(cells: list[str], later: list[list[str]]) -> bool:
    """Whether `cells` are words that head a column of numbers or dates, and are no nodes."""
    columns = [[row[k] for row in later if k < len(row)] for k in range(len(cells))]
    if cells[0] == "" and later and len(set(read_whole(columns[0]))) == len(later):
        return True  # as pandas writes a frame with its index
    if any(map(is_number, cells)) or set(filter(None, cells[:2])) & set().union(*columns[:2]):
        return False
    return any(
        not is_missing(cell) and not are_times([cell]) and (are_numbers(below) or are_times(below))
        for cell, below in zip(cells, columns, strict=True)
    )


def _find_header(table: Table) -> int | None:
    found = None
    for position, row in enumerate(table.sample[:MAX_TITLE_ROWS]):
        later = [other.cells for other in table.sample[position + 1 :] if other.cells != row.cells]
        if ends := find_ends(row.cells):
            return position if _is_header(table, row, later, ends[0]) else found
        if count_filled(row.cells) == table.width and stands_out(row.cells, later):
            found = found if found is not None and are_units(row.cells) else position
        elif _is_data(table, position):
            break
    return found


def _is_header(table: Table, row: Row, later: list[list[str]], ends: tuple[int, int]) -> bool:
    """Whether a row with the usual names of columns is a header, and not a link of such nodes."""
    names = {row.cells[end] for end in ends}
    nodes = {cells[end] for cells in later for end in ends if end < len(cells)}
    if any(map(is_number, row.cells)) and names & nodes:
        return False
    if table.document.options.header or stands_out(row.cells, later):
        return True
    are_letters = all(len(name) == 1 for name in names) and bool(later)
    if names & nodes and (are_letters or all(node[-1:].isdigit() for node in nodes)):
        return False  # such as `u v` or `node1 node2` among their like
    if names & nodes or (are_letters and all(len(node) == 1 for node in nodes)):
        raise refuse_header(table, row)
    return True


def _is_data(table: Table, position: int) -> bool:
    cells = table.sample[position].cells
    nodes = {cell for row in table.sample[position + 1 :] for cell in row.cells[:2] if cell}
    ends = cells[: 2 if count_filled(cells) == table.width else 1]
    return is_number(cells[0]) or not nodes.isdisjoint(ends)


def are_units(cells: list[str]) -> bool:
    """Nothing or a bracket stands where the nodes are, and no number anywhere."""
    return all(map(_UNIT.fullmatch, cells[:2])) and not any(
        re.search(r"\d", cell) or (len(cell) > 12 and not _UNIT.fullmatch(cell)) for cell in cells
    )


def _are_row_names(table: Table, cells: list[str]) -> bool:
    """R counts its rows; a part of a table keeps their numbers, which R puts in quotes."""
    is_quoted = re.search(r'^"\d+"', table.document.head, re.M) is not None
    return is_counter(cells) or (is_quoted and len(set(read_whole(cells))) == len(cells))


def _count_titles(table: Table) -> int:
    """How many rows of a table with no header are titles. A doubtful one is refused as ragged."""
    rows, titles = table.sample, 0
    numeric_nodes = are_numbers([row.cells[0] for row in rows[len(rows) // 2 :]])
    for position, row in enumerate(rows[: min(MAX_TITLE_ROWS, len(rows) - 1)]):
        if _is_data(table, position):
            break
        filled, is_spaced = count_filled(row.cells), table.delimiter == SPACES
        is_set_apart = rows[position + 1].line > row.line + 1
        is_phrase = not is_spaced and filled == 1 and " " in row.cells[0]
        is_odd = (filled <= 2 or is_spaced) and filled != table.width
        if is_odd and (numeric_nodes or is_set_apart or is_phrase):
            titles = position + 1
    return titles


def _find_commented_header(table: Table, first: Row) -> list[str] | None:
    for _, cells in reversed(table.comments_above(first)):
        cells = cells[: count_filled(cells)]
        has_time = find_labels(TIME, cells[:1] + cells[2:3]) and len(cells) > 2
        is_known = find_ends(cells) or find_labels(WEIGHT, cells[2:]) or has_time
        if is_known and len(cells) in (table.width, len(first.cells)):
            return cells
    return None
