"""A sheet of an xlsx workbook as CSV, so that it is read by the same rules as its export."""

import csv
import io
import re
import warnings
from dataclasses import replace
from datetime import datetime, time
from typing import Any

from sweep.errors import InputError, unknown
from sweep.networks.files.document import Document
from sweep.networks.files.records import quote_all, require_bytes

_LINKS = re.compile(r"edges|links|edge.?list", re.I)
_REMARKS = re.compile(r"read.?me|notes?|about|info|meta.?data|licen[cs]e|legend", re.I)


def convert_sheet(document: Document) -> Document:
    """The sheet that `member` names, or the only one with cells, or one named for its links."""
    import openpyxl  # slow to import, and seldom needed

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(document.data), read_only=True, data_only=True)
            sheet = _choose_sheet(document, {sheet.title: sheet for sheet in book.worksheets})
            text = _write_rows(document, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class for a damaged file
        raise document.error(f"the workbook cannot be read ({error}); save it again") from None
    name = f"sheet {sheet.title} of {document.name}"
    options = document.options.model_copy(update={"delimiter": None, "encoding": None})
    return replace(
        document, name=name, file_name="", data=text, options=options, unit="row", is_member=True
    )


def _choose_sheet(document: Document, sheets: dict[str, Any]) -> Any:
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some writers declare them wrongly
    if (wanted := document.inner_member) is not None:
        named = [title for title in sheets if title.casefold() == wanted.casefold()]
        if not named:
            raise document.error(unknown("sheet", wanted, sheets))
        return sheets[named[0]]
    filled = [
        title
        for title, sheet in sheets.items()
        if any(cell is not None for row in sheet.values for cell in row)
    ]
    plausible = [title for title in filled if not _REMARKS.fullmatch(title.strip())] or filled
    likely = [title for title in plausible if _LINKS.fullmatch(title.strip())] or plausible
    if not likely:
        raise InputError(f"{document.name} is empty")
    if len(likely) > 1:
        raise document.error(
            f"the workbook has several sheets; set `member` to one of {quote_all(likely, 20)}"
        )
    if others := [title for title in filled if title not in likely]:
        document.notes.append(
            f"Read the sheet {quote_all(likely)} and not {quote_all(others)}; `member` chooses."
        )
    return sheets[likely[0]]


def _write_rows(document: Document, sheet: Any) -> bytes:
    """One line for each row, all of one width."""
    rows, size = [], 0
    for values in sheet.values:
        cells = [_spell_cell(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
        # A small workbook can repeat one long string in many cells.
        size += sum(map(len, cells)) + len(cells) + 1
        require_bytes(size, document.name)
    width = max(map(len, rows), default=0)
    require_bytes(size + width * sum(map(bool, rows)), document.name)
    text = io.StringIO()
    if width == 1:  # a CSV file that was opened without being split
        text.writelines("".join(cells) + "\n" for cells in rows)
    else:
        padded = (cells and cells + [""] * (width - len(cells)) for cells in rows)
        csv.writer(text, lineterminator="\n").writerows(padded)
    return text.getvalue().encode(errors="replace")


def _spell_cell(value: object) -> str:
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return "" if value is None else " ".join(str(value).splitlines()).replace("\t", " ").strip()
