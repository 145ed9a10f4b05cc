"""What a cell holds: numbers as people write them, dates, and marks for no value."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.networks.files.options import FileOptions
from sweep.networks.files.records import TEXT, quote

_NUMBER = re.compile(r"[+−-]?(\d[\d.,\u00a0\u202f]*|[.,]\d+)([eE][+-]?\d+)?")
_MISSING = re.compile(r"|[-.?]|[+-]?(nan|inf|infinity)|#?n/?a|null|none|\\n|#.*[!?]", re.I)
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](19|20)\d\d|\d\d?/\d\d?/\d\d)([T ]\d.*)?"
    r"|\d\d?:\d\d:\d\d"
)
_TOTAL = re.compile(r"((grand|sub|row|col(umn)?) ?)?(totale?s?|sum(me|a)?|gesamt\w*|all)\W*", re.I)
_HEXADECIMAL = re.compile(r"-?0x[\da-f.]+p[+-]?\d{1,3}", re.I)  # as graph-tool writes floats
_DECIMAL_MARKS = ".,"
# A number with marks between its thousands, by decimal mark.
_GROUPED = {
    decimal: re.compile(rf"-?[1-9]\d{{0,2}}([{thousands}\s'’]\d{{3}})+([{decimal}]\d*)?")
    for decimal, thousands in [(".", ","), (",", ".")]
}


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def is_missing(text: str) -> bool:
    """Whether `text` is what programs write where they have no finite number."""
    return _MISSING.fullmatch(text) is not None


def is_date(text: str) -> bool:
    return _DATE.fullmatch(text) is not None


def is_total(text: str) -> bool:
    """Whether `text` is what people call a row or column of sums."""
    return _TOTAL.fullmatch(text) is not None


def parse_weights(
    cells: Sequence[str] | NDArray[Any],
    options: FileOptions,
    locate: Callable[[int], tuple[str, str]],
    *,
    doubt_points: bool = False,
) -> NDArray[np.float64]:
    """As `parse_numbers`, with `missing_weight` in the cells that have no value."""
    weights = parse_numbers(cells, options.decimal, locate, doubt_points=doubt_points)
    if options.missing_weight is not None:
        missing = [k for k in np.flatnonzero(np.isnan(weights)).tolist() if is_missing(cells[k])]
        weights[missing] = options.missing_weight
    return weights


def parse_numbers(
    cells: Sequence[str] | NDArray[Any],
    decimal: str | None,
    locate: Callable[[int], tuple[str, str]],
    *,
    doubt_points: bool = False,
) -> NDArray[np.float64]:
    """The value of each cell, and NaN where it has none.

    The decimal mark is detected unless given. `1,234` alone does not tell, and is refused; so is
    `1.234` with `doubt_points`.
    """
    texts = np.asarray(cells, TEXT)
    has_commas = bool((np.strings.find(texts, ",") >= 0).any())
    if decimal is None and (has_commas or doubt_points):
        decimal = _decimal_mark(texts.tolist(), locate)
    if decimal != "," and not (np.strings.find(texts, "_") >= 0).any():
        try:
            with np.errstate(over="ignore"):
                return texts.astype(np.float64)
        except ValueError:
            pass
    mark = decimal or "."
    return np.fromiter((_parse(text, mark) for text in texts), np.float64, len(texts))


def _parse(text: str, decimal: str) -> float:
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d{decimal}-]", "", text)
    elif "_" in text or (decimal == "," and "." in text):
        return np.nan
    try:
        if _HEXADECIMAL.fullmatch(text):
            return float.fromhex(text)
        return float(text.replace(decimal, ".").replace("−", "-"))
    except (ValueError, OverflowError):
        return np.nan


def _decimal_mark(texts: list[str], locate: Callable[[int], tuple[str, str]]) -> str:
    doubtful, decimal = None, None
    for record, text in enumerate(texts):
        if "," in text or "." in text:
            readings = [mark for mark in _DECIMAL_MARKS if not np.isnan(_parse(text, mark))]
            if len(readings) == 1:
                if decimal not in (None, readings[0]):
                    raise InputError(
                        f"{locate(record)[0]}: {quote(text)} has another decimal mark than the "
                        "numbers before it; use one mark throughout"
                    )
                decimal = readings[0]
            elif readings and doubtful is None:
                doubtful = record
    if decimal or doubtful is None:
        return decimal or "."
    place, text = locate(doubtful)
    raise InputError(
        f"{place}: the mark in {quote(text)} may be decimal or may separate thousands; "
        'set `decimal = ","` or `decimal = "."`'
    )
