"""Data frames, from Python or from a Parquet file: edge lists and labelled matrices."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.guessing import doubts
from sweep.networks.files.guessing.columns import choose_columns
from sweep.networks.files.guessing.format import are_contacts
from sweep.networks.files.readers.edge_list import collect_records, count_records
from sweep.networks.files.readers.matrix import take_entries
from sweep.networks.files.records import TEXT, Records, require_bytes, require_size
from sweep.networks.files.tables.cells import Cells
from sweep.networks.files.tables.outline import Outline
from sweep.networks.files.tables.table import SAMPLE_ROWS, Row


def read_parquet(document: Document) -> Records:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise document.error(
            'reading Parquet needs an extra; run `pip install "sis-sweep[parquet]"`'
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(document.data))
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        require_size(document.name, records=file.metadata.num_rows)
        require_bytes(sum(group.total_byte_size for group in groups), document.name)
        # A repeated value takes next to no room in the file, so measure while unpacking.
        batches, size = [], 0
        for batch in file.iter_batches(use_threads=False):
            require_bytes(size := size + batch.nbytes, document.name)
            batches.append(batch)
        frame = pyarrow.Table.from_batches(batches, file.schema_arrow).to_pandas(use_threads=False)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise document.error(f"the Parquet file is damaged ({error})") from None
    return read_frame(document, frame)


def read_frame(document: Document, frame: pd.DataFrame) -> Records:
    """Rows are counted from 1 in messages, as the lines of a file are."""
    document, options = replace(document, unit="row"), document.options
    if frame.empty:
        raise InputError(f"{document.name} is empty")
    if not options.names_ends and options.format != "edgelist" and _is_matrix(document, frame):
        labels = [str(label) for label in frame.index]
        values = frame.rename(columns=str)[labels].to_numpy(np.float64)
        records = replace(take_entries(document, values), names=np.array(labels, TEXT))
        doubts.check_placeholders(document, records)
        return records
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()

    def list_rows(first: int, last: int) -> list[Row]:
        part = frame.iloc[first:last]
        columns = [_spell_cells(part.iloc[:, k]).tolist() for k in range(part.shape[1])]
        return [Row(k, list(row)) for k, row in enumerate(zip(*columns, strict=True), first + 1)]

    header = [str(label) for label in frame.columns]
    is_unnamed = header == [str(k) for k in range(len(header))]
    outline = Outline(None if is_unnamed else header, list_rows(0, SAMPLE_ROWS), len(header))
    is_events = options.format == "contacts" or (
        not options.format and are_contacts(document, outline)
    )
    columns = choose_columns(document, outline, is_events)
    source, target, names = _number_nodes(document, frame, columns.source, columns.target)
    others = {k: _take_values(frame.iloc[:, k]) for k in columns[2:] if k is not None}
    if columns.weight is not None and (weights := others[columns.weight]).dtype.kind == "f":
        if options.missing_weight is not None:
            weights[np.isnan(weights)] = options.missing_weight
    elif columns.weight is not None:
        others[columns.weight] = weights.astype(TEXT)
    cells = Cells(source, target, names, others)
    records = collect_records(document, outline, columns, cells, lambda k: list_rows(k, k + 1)[0])
    doubts.check_is_network(document, outline, records)
    return count_records(document, records, columns) if is_events else records


def _is_matrix(document: Document, frame: pd.DataFrame) -> bool:
    rows, columns = ({str(label) for label in axis} for axis in frame.axes)
    is_numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    if not is_numeric or rows != columns or frame.shape != (len(rows),) * 2:
        return False
    if rows == {str(k) for k in range(len(rows))}:
        require_plain_matrix(document, frame.to_numpy(np.float64))
    return True


def require_plain_matrix(document: Document, values: NDArray[Any]) -> None:
    """Refuse a small square that has no labels and may as well be a list of links."""
    is_plain = len(values) > 3 or not values.diagonal().any() or (values == values.T).all()
    if not is_plain and not document.options.format:
        raise document.error(
            "this small square may be an adjacency matrix or an edge list; "
            'set `format = "matrix"`, or `source = 1` and `target = 2`'
        )


def _number_nodes(
    document: Document, frame: pd.DataFrame, source: int, target: int
) -> tuple[NDArray[Any], NDArray[Any], list[str] | None]:
    ends = [frame.iloc[:, source], frame.iloc[:, target]]
    if (is_missing := (ends[0].isna() | ends[1].isna()).to_numpy()).any():
        raise document.error("a node is missing; correct the row", int(is_missing.argmax()) + 1)
    if all(end.dtype.kind == "i" for end in ends):
        return ends[0].to_numpy(np.int64), ends[1].to_numpy(np.int64), None
    codes, names = pd.factorize(pd.concat([end.astype(str) for end in ends]))
    return codes[: len(frame)], codes[len(frame) :], list(names)


def _take_values(column: "pd.Series[Any]") -> NDArray[Any]:
    if column.dtype.kind in "biuf":
        return column.to_numpy(np.float64, na_value=np.nan, copy=True)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    return column.to_numpy() if column.dtype.kind in "Mm" else _spell_cells(column)


def _spell_cells(column: "pd.Series[Any]") -> NDArray[Any]:
    texts = np.array([str(value) for value in column.tolist()], TEXT)
    texts[column.isna().to_numpy()] = ""
    return texts
