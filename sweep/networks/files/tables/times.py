"""The times of records, from numbers or dates."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.records import TEXT, Times, quote
from sweep.networks.files.tables.values import is_date, is_missing, is_number, parse_numbers

Locate = Callable[[int], tuple[str, str]]

_YEAR_LAST = re.compile(r"^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d),?")
_CLOCK = re.compile(r"\d+:\d\d(:\d\d(\.\d+)?)?")
_ZONE = re.compile(r"\d:\d\d[\d:.]* ?(Z|UTC|[+-]\d\d(:?\d\d)?)$")
# A whole date, so that the parser fills in nothing from today's.
_WHOLE_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d|\d ?[-. ]? ?[a-z]{3,}[-., ]+\d{4}|[a-z]{3,}\.? \d\d?,? \d{4}", re.I
)
_BATCH = 2**18


def parse_times(
    start: NDArray[Any], end: NDArray[Any] | None, document: Document, place: Callable[[int], str]
) -> Times:
    """The cells may be numbers, text or datetimes. `place` says where a record is in the file."""
    if end is not None and end.dtype != start.dtype:
        start, end = start.astype(TEXT), end.astype(TEXT)
    # Both columns at once, since a date in either may show which number is the month.
    cells = start if end is None else np.concatenate([start, end])

    def locate(cell: int) -> tuple[str, str]:
        return place(cell % len(start)), str(cells[cell]).strip().removesuffix(".0")

    values = _parse_cells(cells, document, locate)
    if not (is_known := np.isfinite(values)).all():
        where, text = locate(int(is_known.argmin()))
        problem = "the time is missing" if is_missing(text) else f"{quote(text)} is no time"
        raise InputError(
            f"{where}: {problem}; give numbers or dates such as 2024-03-31 09:00, "
            "or set `date_format`"
        )
    if end is None:
        return Times(values, None)
    times = Times(*np.split(values, 2))
    if (is_reversed := values[len(start) :] < times.start).any():
        record = int(is_reversed.argmax())
        raise InputError(
            f"{place(record)}: the end {quote(locate(record + len(start))[1])} is before the "
            f"start {quote(locate(record)[1])}; correct it, or set `start` and `end`"
        )
    return times


def _parse_cells(cells: NDArray[Any], document: Document, locate: Locate) -> NDArray[np.float64]:
    date_format = document.options.date_format
    if cells.dtype.kind in "Mm":
        return _count_seconds(pd.Index(cells), document)
    first = locate(0)[1]
    if not date_format and (cells.dtype != TEXT or (is_number(first) and not is_date(first))):
        if cells.dtype == TEXT:
            cells = parse_numbers(cells, document.options.decimal, locate)
        numbers = cells.astype(np.float64, copy=False)
        # From 20240131 to 20240201 is one day, and not 70 of anything.
        if numbers.min() >= 19000101 and numbers.max() <= 21001231:
            days, which = np.unique(numbers, return_inverse=True)
            dates = pd.to_datetime(days.astype(int).astype(str), format="%Y%m%d", errors="coerce")
            if not dates.hasnans and not (days % 1).any():
                return _count_seconds(dates, document)[which]
        if document.options.speaks_of_seconds:
            document.notes.append(
                "Took the times for seconds; if they are not, give `time_unit` and `resolution` "
                "as numbers in the file's own unit."
            )
        return numbers
    texts, codes = _find_distinct(cells)
    if date_format:
        try:
            dates = pd.to_datetime(texts, format=date_format, errors="coerce", utc=True)
        except (ValueError, re.error) as error:
            raise document.error(f'`date_format`: {error}; write it like "%d/%m/%Y"') from None
        return _count_seconds(dates, document)[codes]
    if _CLOCK.fullmatch(first):
        clocks = [text + ":00" * (text.count(":") == 1) for text in texts]
        return _count_seconds(pd.to_timedelta(clocks, errors="coerce"), document)[codes]
    dates = _parse_dates(texts, lambda text: locate(int((codes == text).argmax())))
    return _count_seconds(dates, document)[codes]


def _find_distinct(cells: NDArray[Any]) -> tuple[list[str], NDArray[np.int32]]:
    positions: dict[Any, int] = {}
    codes = np.empty(len(cells), np.int32)
    for begin in range(0, len(cells), _BATCH):
        batch = cells[begin : begin + _BATCH].tolist()
        codes[begin : begin + _BATCH] = [positions.setdefault(c, len(positions)) for c in batch]
    is_text = cells.dtype == TEXT
    return [cell.strip() if is_text else f"{cell:.15g}" for cell in positions], codes


def _parse_dates(texts: list[str], locate: Locate) -> pd.DatetimeIndex:
    has_zone = np.array([bool(_ZONE.search(text)) for text in texts])
    if (differs := (has_zone != has_zone[0]) & [not is_missing(text) for text in texts]).any():
        place, text = locate(int(differs.argmax()))
        raise InputError(f"{place}: only some times have a zone, see {quote(text)}; give all one")
    if not any(map(_YEAR_LAST.match, texts)):
        return _parse_plain_dates(texts)
    day_first, month_first = (
        _parse_plain_dates([_put_year_first(text, month) for text in texts]) for month in (2, 1)
    )
    failures = [np.count_nonzero(dates.isna()) for dates in (day_first, month_first)]
    if not any(failures) and (differs := day_first != month_first).any():
        place, text = locate(int(differs.argmax()))
        raise InputError(
            f"{place}: {quote(text)} can be read two ways; set "
            f'`date_format = "{_suggest_format(text, "%d", "%m")}"` if the day comes first, or '
            f'`date_format = "{_suggest_format(text, "%m", "%d")}"` if the month does'
        )
    return day_first if failures[0] <= failures[1] else month_first


def _put_year_first(text: str, month: int) -> str:
    """`month` says whether the first number or the second is the month."""
    if not (date := _YEAR_LAST.match(text)):
        return text
    year = int(date[3])
    if len(date[3]) == 2:
        year += 2000 if year < 69 else 1900  # as strptime has it
    return f"{year}-{date[month]:0>2}-{date[3 - month]:0>2}{text[date.end() :]}"


def _parse_plain_dates(texts: list[str]) -> pd.DatetimeIndex:
    """Dates with the year first or the month as a word. Any other text gives NaT."""
    # pandas would take a month above 12 for the day.
    texts = [
        text if _WHOLE_DATE.search(text) and not re.match(r"\d{4}\D(1[3-9]|[2-9]\d)", text) else ""
        for text in texts
    ]
    dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    if np.count_nonzero(dates.isna()) > texts.count(""):
        return pd.to_datetime(texts, format="mixed", errors="coerce", utc=True)
    return dates


def _suggest_format(text: str, first: str, second: str) -> str:
    fields = iter([first, second, "%Y", "%I" if "m" in text.lower() else "%H", "%M", "%S", "%f"])
    pattern = re.sub(r"\d+", lambda _: next(fields, ""), re.sub(r"(?i)[ap]m$", "%p", text))
    return pattern if re.search(r"\d{4}", text[:12]) else pattern.replace("%Y", "%y")


def _count_seconds(times: Any, document: Document) -> NDArray[np.float64]:
    if document.options.time_unit is None:
        document.notes.append(
            'Counted the dates in seconds, so rates are per second; `time_unit = "day"` or '
            '`time_unit = "hour"` changes that.'
        )
    return np.asarray((times - times.min()).total_seconds(), np.float64)
