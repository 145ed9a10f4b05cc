"""Telling the format: by a signature in the content, then by the name, then by a table's shape."""

import math
import re
from itertools import islice

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.formats import FOREIGN_BYTES, FOREIGN_TEXT, FORMATS, TABLE_OPTIONS
from sweep.networks.files.guessing import evidence
from sweep.networks.files.guessing.delimiter import open_table
from sweep.networks.files.guessing.grid import guess_grid
from sweep.networks.files.guessing.header import MAX_TITLE_ROWS, guess_outline
from sweep.networks.files.guessing.vocabulary import TIME, WEIGHT, find_ends, find_labels, simplify
from sweep.networks.files.tables.outline import Outline
from sweep.networks.files.tables.table import Table
from sweep.networks.files.tables.values import is_missing, is_number

# Up to this width, a square of numbers is as likely a short edge list: `i j weight time`.
_WIDEST_SQUARE_LIST = 4
# From this width, rows of nothing but numbers are a matrix, square or not.
_WIDEST_LIST = 20
# An airline and two airports, each as code and id; then codeshare, stops and aircraft.
_ROUTE = re.compile(r"[^,]+,[^,]*,([A-Z0-9]{3,4},([\d.e+]+|\\N)?,){2}Y?,[\d.e+]+(,[^,]*)?,?", re.I)
_ZERO = re.compile(r"|0+([.,]0*)?([eE][+-]?0+)?")


def guess_format(document: Document) -> str:
    options = document.options
    for name, format in FORMATS.items():
        if format.magic and re.match(format.magic, document.data):
            return name
    if options.format:
        return options.format
    for magic, (kind, advice) in FOREIGN_BYTES.items():
        if re.match(magic, document.data):
            raise InputError(f"{document.name} is {kind}, which is not read; {advice}")
    for name, format in FORMATS.items():
        if format.signature and re.match(format.signature, document.head, re.I):
            return name
    for pattern, (kind, advice) in FOREIGN_TEXT.items():
        if re.match(pattern, document.head, re.I):
            raise InputError(f"{document.name} is {kind}, which is not read; {advice}")
    given = {option for option in TABLE_OPTIONS if getattr(options, option) is not None}
    for name, format in FORMATS.items():
        if document.file_name.endswith(format.suffixes) and given <= set(format.options):
            return name

    table = open_table(document)
    routes = sum(bool(_ROUTE.fullmatch(",".join(row.cells))) for row in table.sample)
    if routes > len(table.sample) / 2:
        return "openflights"
    if not options.names_ends and not options.temporal:
        if _is_matrix(table):
            return "matrix"
        if kind_of_list := _find_neighbour_lists(table):
            raise document.error(
                f"each node may be followed by a list of its neighbours; if so, set `format = "
                f'"{kind_of_list}"`{Outline(None, table.sample, table.width).show_rows()}'
            )
    return "contacts" if are_contacts(document, guess_outline(table)) else "edgelist"


def are_contacts(document: Document, outline: Outline) -> bool:
    """Whether the first column is surely a time. The choice of columns deals with a doubt."""
    options, header = document.options, outline.header
    if outline.width < 3 or (header and find_labels(WEIGHT, header)):
        return False
    if header:
        return bool(find_labels(TIME, header[:1])) or {"t", "i", "j"} <= set(map(simplify, header))
    if options.names_ends or options.time or options.start or options.end:
        return False
    times, first, second = map(outline.column, range(3))
    if options.temporal and not evidence.are_times(times):
        # `temporal` means `t i j`, unless a later column has the clock or the first two are linked.
        later = [outline.column(k) for k in range(2, outline.width)]
        if any(map(evidence.are_times, later)) or "".join(later[-1]).startswith("{"):
            return False
        is_linked = evidence.measure_kinship(times, first) > evidence.measure_kinship(first, second)
        if is_linked and not evidence.have_loops(times, first):
            raise document.error(
                f"the times may not be in the first column; set `time = {outline.width}` or another"
                f' column, or `format = "contacts"` if they are{outline.show_rows()}'
            )
    if options.temporal:
        return True
    # A tenth of the names in common shows two columns of nodes, even among many nodes.
    if len(second) < evidence.ENOUGH_ROWS or evidence.measure_kinship(first, second) <= 0.1:
        return False
    if evidence.are_times(times):
        return not evidence.are_times(first) and set(times).isdisjoint(first + second)
    # Sensors report every 20 s or so, whereas the numbers of nodes share no such factor.
    ticks, nodes = evidence.read_whole(times), evidence.read_whole(first)
    is_clock = len(set(ticks)) > 4 and ticks == sorted(ticks) and math.gcd(*ticks) >= 10
    return is_clock and math.gcd(*nodes) < 2 and not evidence.have_loops(first, second)


def _find_neighbour_lists(table: Table) -> str | None:
    """The format, if the rows may be lists of neighbours although the file's name does not say."""
    rows = [list(filter(None, row.cells)) for row in table.sample]
    heads, widths = {cells[0] for cells in rows}, set(map(len, rows))
    if max(widths) < 3 and re.match(r"# \S+\n[^#]", table.document.head):
        is_weighted = all(is_number(cells[-1]) for cells in rows)
        commented = re.findall(r"^# (\S+)\n[^#]", table.document.head, re.M)
        if widths == {1} or (is_weighted and heads.intersection(commented[1:])):
            return "lgl"
    if {cells[-1][0] == "{" for cells in rows[:2]} == {False, True} and widths == {2}:
        return "adjlist"
    if len(heads) < len(rows) or any(len(set(cells)) < len(cells) for cells in rows):
        return None
    pairs = {(cells[0], other) for cells in rows for other in cells[1:]}
    is_mutual = all((other, head) in pairs for head, other in pairs)
    # Two lengths of row may be a slip, and three are not.
    is_list = (is_mutual and max(widths) > 2) or len(widths) > 2
    return "adjlist" if is_list and sum(b in heads for _, b in pairs) > len(pairs) / 2 else None


def _is_matrix(table: Table) -> bool:
    grid = guess_grid(table)
    values = [row.cells[grid.first_column : grid.width] for row in grid.sample]
    if grid.header and grid.has_matching_labels():
        # pandas numbers the rows and columns of a short edge list in just this way.
        is_doubtful = grid.size <= _WIDEST_SQUARE_LIST and evidence.is_counter(grid.header.cells)
        return not is_doubtful or _is_small_matrix(table, values, is_labelled=True)
    labels = set(table.sample[0].cells)
    for k in range(1, grid.width if grid.header and 3 < len(values) == grid.width - 1 else 0):
        if len(labels & {"".join(row.cells[k : k + 1]) for row in grid.sample}) == len(values):
            raise table.document.error(
                f"the labels of this matrix's rows are in column {k + 1}; move them to the first"
            )
    above = [row for row in table.comments_above(grid.sample[0]) if len(row.cells) == grid.width]
    # Among thirty labels or more, two may be `i` and `j` by chance.
    above += table.sample[: MAX_TITLE_ROWS if grid.size < 30 else 0]
    cells = [cell for row in values for cell in row]
    # One cell in ten may be bad, and is then refused with its place.
    is_numeric = sum(is_number(cell) or is_missing(cell) for cell in cells) >= 0.9 * len(cells) > 0
    has_weights = grid.header and grid.size < 30 and find_labels(WEIGHT[:1], grid.header.cells)
    if not is_numeric or has_weights or any(find_ends(row.cells) for row in above):
        return False
    has_corner = grid.header and grid.first_column and not table.sample[-len(values) - 1].cells[0]
    if has_corner and not any(is_number(row.cells[0]) for row in grid.sample):
        return True  # no edge list has named rows below an empty corner
    rows = sum(1 for _ in islice(table.rows(grid.sample[0].line), grid.size + 1))
    zeros = sum(bool(_ZERO.fullmatch(cell)) for cell in cells)
    # Beyond a few rows, the zeros of a diagonal or of missing links are proof enough.
    if rows == grid.size > _WIDEST_SQUARE_LIST and (zeros >= rows or rows >= evidence.ENOUGH_ROWS):
        table.document.notes.append("Read the square table as an adjacency matrix.")
        return True
    if rows == grid.size > 1 and len(cells) == rows**2:
        return _is_small_matrix(table, values, is_labelled=False)
    # With nearly half of its cells zero, it is a matrix that is cut short or has two modes.
    is_sparse = zeros > 0.45 * len(cells)
    return grid.size >= _WIDEST_LIST or (grid.width > 3 and len(values) > 1 and is_sparse)


def _is_small_matrix(table: Table, rows: list[list[str]], is_labelled: bool) -> bool:
    diagonal = ["".join(row[k : k + 1]) for k, row in enumerate(rows)]
    has_zero_diagonal = all(_ZERO.fullmatch(cell) or is_missing(cell) for cell in diagonal)
    is_symmetric = rows == [list(column) for column in zip(*rows, strict=False)]
    is_binary = {cell for row in rows for cell in row} <= {"0", "1"}
    is_framed = is_labelled or len(rows) > _WIDEST_SQUARE_LIST
    if is_framed and (has_zero_diagonal or is_symmetric):
        return True
    if has_zero_diagonal and is_symmetric and (len(rows) > 2 or is_binary):
        table.document.notes.append(
            'Read the square table as an adjacency matrix; `format = "edgelist"` reads its rows '
            "as links."
        )
        return True
    has_fraction = any(re.search(r"[.,]\d*[1-9]", cell) for row in rows for cell in row[:2])
    if is_framed or has_zero_diagonal or has_fraction or (is_binary and len(rows) > 2):
        raise table.document.error(
            "this square table may be an adjacency matrix or an edge list; "
            'set `format = "matrix"` or `format = "edgelist"`'
        )
    if len(rows) > 2:
        table.document.notes.append(
            'Read the square table as an edge list; `format = "matrix"` reads it as a matrix.'
        )
    return False
