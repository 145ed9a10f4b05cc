"""The node and weight columns of a whole table: by pandas if it is regular, else row by row."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep import limits
from sweep.networks.files.columns import Columns
from sweep.networks.files.delimiters import SPACES
from sweep.networks.files.layout import Layout
from sweep.networks.files.names import INTEGER
from sweep.networks.files.records import TEXT, require_size
from sweep.networks.files.table import Row, Table

_BATCH_CELLS = 2**19
_SCAN_BYTES = 2**18
_COMMENT = re.compile(rb"\n\s*[#%/`]")
# Earlier versions of pandas round long decimals wrongly unless asked not to.
_PANDAS_VERSION = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}


class Cells(NamedTuple):
    source: NDArray[Any]  # positions in `names`; without those, the integers as written
    target: NDArray[Any]
    names: list[str] | None
    weights: NDArray[Any] | None  # numbers, or text yet to be parsed


def data_rows(table: Table, layout: Layout) -> Iterator[Row]:
    # Files joined end to end repeat their header.
    return (row for row in table.rows(layout.sample[0].line) if row.cells != layout.header)


def read_cells(table: Table, layout: Layout, columns: Columns) -> Cells:
    if len(table.document.utf8) > limits.MAX_LINKS:
        require_size(table.document.name, records=table.document.utf8.count(b"\n"))
    return _read_regular(table, layout, columns) or _read_rows(table, layout, columns)


def _read_rows(table: Table, layout: Layout, columns: Columns) -> Cells:
    positions: dict[str, int] = defaultdict(count().__next__)
    sources, targets, weights = [], [], []
    rows = data_rows(table, layout)
    while True:
        # Only strings are kept: a batch of lists would keep the garbage collector busy.
        source, target, weight = [], [], []
        for row in islice(rows, _BATCH_CELLS):
            cells = row.cells
            if len(cells) != layout.width:
                table.require_width(row, layout.width)
            if not (cells[columns.source] and cells[columns.target]):
                text = table.delimiter.join(cells)[:80]
                raise table.document.error(f"`{text}` lacks a node; correct the line", row.line)
            source.append(cells[columns.source])
            target.append(cells[columns.target])
            if columns.weight is not None:
                weight.append(cells[columns.weight])
        if not source:
            break
        sources.append(_numbered(source, positions))
        targets.append(_numbered(target, positions))
        weights.append(np.array(weight, TEXT))
    all_weights = None if columns.weight is None else np.concatenate(weights)
    return Cells(np.concatenate(sources), np.concatenate(targets), list(positions), all_weights)


def _numbered(names: list[str], positions: dict[str, int]) -> NDArray[np.int32]:
    return np.fromiter(map(positions.__getitem__, names), np.int32, len(names))


def _read_regular(table: Table, layout: Layout, columns: Columns) -> Cells | None:
    """The same as `_read_rows`, or None if anything is out of the ordinary."""
    data = table.document.utf8
    stream = io.BytesIO(data)
    for _ in range(layout.sample[0].line - 1):
        stream.readline()
    start = stream.tell()
    if _has_any(data, start, b"\"'{#\x0b\x0c" if table.delimiter == SPACES else b'"'):
        return None
    if _has_any(data, start, b"#%/`") and _COMMENT.search(data, start):
        return None
    if table.document.options.decimal == "," or (
        table.delimiter == ";" and _has_any(data, start, b".") and not _has_plain_decimal(data)
    ):
        return None

    ends = columns[:2]
    are_integers = all(INTEGER.fullmatch(cell) for k in ends for cell in layout.column(k))
    are_integers = are_integers and not _has_padded_integers(data, start)
    frames = _frames(stream, table.delimiter, layout.width, () if are_integers else ends)
    positions: dict[str, int] = defaultdict(count().__next__)
    kept: dict[int, list[NDArray[Any]]] = {k: [] for k in columns if k is not None}
    try:
        for frame in frames:
            if not _is_regular(frame, layout.width, columns, are_integers):
                return None
            for k, parts in kept.items():
                if k == columns.weight:
                    parts.append(frame[k].to_numpy(np.float64))
                elif are_integers:
                    parts.append(_narrowed(frame[k].to_numpy()))
                else:
                    parts.append(_numbered(frame[k].tolist(), positions))
    except (ValueError, OverflowError):
        return None
    if not all(map(_is_clean_name, positions)) or positions.keys() & set(layout.header or ()):
        return None
    source, target = (np.concatenate(kept.pop(k)) for k in ends)
    weights = None if columns.weight is None else np.concatenate(kept.pop(columns.weight))
    return Cells(source, target, None if are_integers else list(positions), weights)


def _frames(
    stream: io.BytesIO, delimiter: str, width: int, text_columns: tuple[int, ...]
) -> Iterator[pd.DataFrame]:
    with pd.read_csv(
        stream,
        sep=r"\s+" if delimiter == SPACES else delimiter,
        header=None,
        dtype=dict.fromkeys(text_columns, object),
        na_filter=False,
        quoting=csv.QUOTE_NONE,
        chunksize=_BATCH_CELLS // width + 1,
        low_memory=False,
        **_EXACT,
    ) as reader:
        yield from reader


def _is_regular(frame: pd.DataFrame, width: int, columns: Columns, are_integers: bool) -> bool:
    kinds = [dtype.kind for dtype in frame.dtypes]
    return (
        len(kinds) == width
        and (not are_integers or kinds[columns.source] == kinds[columns.target] == "i")
        and (columns.weight is None or kinds[columns.weight] in "if")
        # pandas fills a short line with empty cells.
        and (kinds[-1] in "if" or not (frame[width - 1] == "").any())
    )


def _narrowed(integers: NDArray[np.int64]) -> NDArray[Any]:
    fits = integers.min() >= 0 and integers.max() < 2**31
    return integers.astype(np.int32) if fits else integers


def _is_clean_name(name: str) -> bool:
    return name != "" and name == name.strip()


def _has_any(data: bytes, start: int, characters: bytes) -> bool:
    return any(data.find(character, start) >= 0 for character in characters)


def _has_plain_decimal(data: bytes) -> bool:
    return re.search(rb";(0\.\d+|\d+\.(\d\d?|\d{4,}))[;\n]", data[:_SCAN_BYTES]) is not None


def _has_padded_integers(data: bytes, start: int) -> bool:
    """Whether a cell starts like `007`, `+7` or `-0`: as a number it would lose its spelling."""
    if _has_any(data, start, b"+-"):
        signs = re.compile(rb"\+(?<![eE]\+)|-(?<![eE\d]-)0")
        if signs.search(data, start):
            return True
    if re.match(rb"0\d", data[start : start + 2]):
        return True
    text = np.frombuffer(data, np.uint8)
    for begin in range(start, len(text), _SCAN_BYTES):
        block = text[begin : begin + _SCAN_BYTES + 2]
        is_digit = block - np.uint8(ord("0")) < 10
        starts_cell = ~is_digit[:-2] & (block[:-2] != ord(".")) & (block[:-2] != ord("-"))
        if (starts_cell & (block[1:-1] == ord("0")) & is_digit[2:]).any():
            return True
    return False
