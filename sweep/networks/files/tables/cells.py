"""The chosen columns of a whole table: by pandas if it is regular, else row by row."""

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
from sweep.networks.files.records import TEXT, require_size
from sweep.networks.files.tables.names import INTEGER
from sweep.networks.files.tables.outline import Columns, Outline
from sweep.networks.files.tables.table import SPACES, Row, Table
from sweep.networks.files.tables.values import is_number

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
    others: dict[int, NDArray[Any]]  # by column: numbers, or text yet to be parsed


def data_rows(table: Table, outline: Outline) -> Iterator[Row]:
    # Files joined end to end repeat their header.
    return (row for row in table.rows(outline.sample[0].line) if row.cells != outline.header)


def read_cells(table: Table, outline: Outline, columns: Columns) -> Cells:
    if len(table.document.utf8) > limits.MAX_LINKS:
        require_size(table.document.name, records=table.document.utf8.count(b"\n"))
    return _read_regular(table, outline, columns) or _read_rows(table, outline, columns)


def _read_rows(table: Table, outline: Outline, columns: Columns) -> Cells:
    positions: dict[str, int] = defaultdict(count().__next__)
    parts: dict[int, list[NDArray[Any]]] = {k: [] for k in columns if k is not None}
    rows = data_rows(table, outline)
    source, target, width = columns.source, columns.target, outline.width
    while True:
        # Only strings are kept: a batch of lists would keep the garbage collector busy.
        batch: list[str] = []
        for row in islice(rows, _BATCH_CELLS // width + 1):
            cells = row.cells
            if len(cells) != width or not (cells[source] and cells[target]):
                cells = _mend_row(table, row, width, columns)
            batch += cells
        if not batch:
            return _join_parts(parts, columns, list(positions))
        for k, arrays in parts.items():
            texts = batch[k::width]
            arrays.append(_number(texts, positions) if k in columns[:2] else np.array(texts, TEXT))


def _mend_row(table: Table, row: Row, width: int, columns: Columns) -> list[str]:
    """The cells of an irregular row. One that `drop_nodes` names becomes a loop on that name."""
    if (label := next(filter(None, row.cells))) in (table.document.options.drop_nodes or ()):
        return [label if k in columns[:2] else "" for k in range(width)]
    table.require_width(row, width)
    if not (row.cells[columns.source] and row.cells[columns.target]):
        raise table.refuse_row(row, "lacks a node; correct the line")
    return row.cells[:width]


def _number(names: list[str], positions: dict[str, int]) -> NDArray[np.int32]:
    return np.fromiter(map(positions.__getitem__, names), np.int32, len(names))


def _join_parts(
    parts: dict[int, list[NDArray[Any]]], columns: Columns, names: list[str] | None
) -> Cells:
    whole = {k: np.concatenate(parts.pop(k)) for k in list(parts)}
    return Cells(whole.pop(columns.source), whole.pop(columns.target), names, whole)


def _read_regular(table: Table, outline: Outline, columns: Columns) -> Cells | None:
    """The same as `_read_rows`, or None if anything is out of the ordinary."""
    data = table.document.utf8
    stream = io.BytesIO(data)
    for _ in range(outline.sample[0].line - 1):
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
    are_integers = all(INTEGER.fullmatch(cell) for k in ends for cell in outline.column(k))
    are_integers = are_integers and not _has_padded_integers(data, start)
    parts: dict[int, list[NDArray[Any]]] = {k: [] for k in columns if k is not None}
    kinds = {k: "if" if all(map(is_number, outline.column(k))) else "O" for k in parts}
    kinds |= dict.fromkeys(ends, "i" if are_integers else "O")
    if columns.weight is not None:
        kinds[columns.weight] = "if"
    text_columns = tuple(k for k in kinds if kinds[k] == "O")
    positions: dict[str, int] = defaultdict(count().__next__)
    try:
        for frame in _read_batches(stream, table.delimiter, outline.width, text_columns):
            if not _is_regular(frame, outline.width, kinds):
                return None
            for k, arrays in parts.items():
                if k not in ends:
                    arrays.append(
                        np.asarray(frame[k].to_numpy(), TEXT if kinds[k] == "O" else float)
                    )
                elif are_integers:
                    arrays.append(_narrow(frame[k].to_numpy()))
                else:
                    arrays.append(_number(frame[k].tolist(), positions))
    except (ValueError, OverflowError):
        return None
    if not all(map(_is_clean_name, positions)) or positions.keys() & set(outline.header or ()):
        return None
    return _join_parts(parts, columns, None if are_integers else list(positions))


def _read_batches(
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


def _is_regular(frame: pd.DataFrame, width: int, expected: dict[int, str]) -> bool:
    kinds = [dtype.kind for dtype in frame.dtypes]
    return (
        len(kinds) == width
        and all(kinds[k] in allowed for k, allowed in expected.items())
        # pandas fills a short line with empty cells.
        and (kinds[-1] in "if" or not (frame[width - 1] == "").any())
    )


def _narrow(integers: NDArray[np.int64]) -> NDArray[Any]:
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
