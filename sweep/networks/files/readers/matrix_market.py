"""Matrix Market. SciPy's reader refuses the loose banners of well-known collections."""

import re
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.records import TEXT, Records, number_nodes, require_size
from sweep.networks.files.tables.cells import read_cells
from sweep.networks.files.tables.outline import Columns, Outline
from sweep.networks.files.tables.table import SPACES, Table
from sweep.networks.files.tables.values import parse_weights


def read_matrix_market(document: Document) -> Records:
    match = re.match(r"\s*%+ *matrixmarket(.*)", document.head, re.I)
    banner = set(match[1].lower().split()) if match else set()
    if odd := banner & {"complex", "hermitian", "skew-symmetric", "vector"}:
        raise document.error(f"a {odd.pop()} matrix is no network; its values must be weights", 1)
    table = Table(document, SPACES)
    line, sizes = table.sample[0]
    is_array = "array" in banner
    if len(sizes) != 3 - is_array or not all(re.fullmatch(r"\d{1,40}", size) for size in sizes):
        raise document.error(
            f"`{' '.join(sizes)[:80]}` should give the numbers of rows, columns and entries; "
            'if this is an edge list, set `format = "edgelist"`',
            line,
        )
    nodes, columns = int(sizes[0]), int(sizes[1])
    is_triangle = "symmetric" in banner
    entries = nodes * (nodes + 1) // 2 if is_triangle else nodes**2
    entries = entries if is_array else int(sizes[2])
    require_size(document.place(line), max(nodes, columns), entries)
    if nodes != columns:
        raise document.error(f"an adjacency matrix must be square, not {nodes} × {columns}", line)
    if len(table.sample) == 1:
        raise document.error("the matrix has no entries", line)
    width = 1 if is_array else 2 if "pattern" in banner else 3
    if not is_array and (not banner or "pattern" in banner):
        width = max(2, len(table.sample[1].cells))
    outline = Outline(None, table.sample[1:], width)

    def locate(record: int) -> tuple[str, str]:
        row = next(islice(table.rows(line + 1), record, None))
        return document.place(row.line), row.cells[-1]

    weights: NDArray[Any] | None
    if is_array:
        weights = np.array([cell for row in table.rows(line + 1) for cell in row.cells], TEXT)
        _require_entries(document, len(weights), entries, line)
        for row in table.rows(line + 1):
            table.require_width(row, 1)
        source, target = (
            np.triu_indices(nodes) if is_triangle else np.divmod(np.arange(entries), nodes)
        )
        if document.options.directed:  # the values are listed column by column
            source, target = target, source
    else:
        has_values = width > 2 and "pattern" not in banner
        cells = read_cells(table, outline, Columns(0, 1, 2 if has_values else None))
        _require_entries(document, len(cells.source), entries, line)
        source, target = (_find_positions(end, cells.names, nodes, locate) for end in cells[:2])
        weights = cells.others.get(2)
    if weights is not None and weights.dtype == TEXT:
        weights = parse_weights(weights, document.options, locate)
    one_way = False if is_triangle else None
    return Records(
        nodes, number_nodes(nodes), source, target, weights, locate, one_way, is_matrix=True
    )


def _require_entries(document: Document, found: int, promised: int, line: int) -> None:
    if found != promised:
        raise document.error(
            f"the matrix should have {promised:,} entries but has {found:,}; "
            "the file may be cut short",
            line,
        )


def _find_positions(
    cells: NDArray[Any],
    names: list[str] | None,
    nodes: int,
    locate: Callable[[int], tuple[str, str]],
) -> NDArray[np.int64]:
    numbers = cells
    if names is not None:
        numbers = np.array([int(n) if re.fullmatch(r"\d{1,18}", n) else 0 for n in names])[cells]
    if (is_outside := (numbers < 1) | (numbers > nodes)).any():
        record = int(is_outside.argmax())
        text = cells[record] if names is None else names[cells[record]]
        raise InputError(
            f"{locate(record)[0]}: `{text}` is no row or column; they run from 1 to {nodes}"
        )
    return numbers - 1
