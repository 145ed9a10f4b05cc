"""Detecting what separates the cells of a table."""

import re
from itertools import islice

from sweep.networks.files.document import Document
from sweep.networks.files.tables.table import SPACES, Table, match_comments
from sweep.networks.files.tables.values import is_number

_QUOTED = re.compile(r'"[^"]*"|\{.*\}')
_SNIFFED_LINES = 200


def open_table(document: Document) -> Table:
    return Table(document, document.options.delimiter or guess_delimiter(document))


def guess_delimiter(document: Document) -> str:
    """The first of tab, semicolon, comma and bar that half of the lines have, or else spaces."""
    if declared := re.match(r'"?sep=([,;|\t])"?\n', document.head):
        return declared[1]
    is_comment = match_comments(document)
    content = (line for line in document.lines() if line.strip() and not is_comment(line))
    lines = [_QUOTED.sub("q", line.rstrip("\n")) for line in islice(content, _SNIFFED_LINES)]
    later = lines[len(lines) // 2 :]  # free of titles
    for delimiter in "\t;,|":
        if not later or 2 * sum(delimiter in line.strip() for line in later) < len(later):
            continue
        if _is_in_some_names(lines, delimiter):
            continue
        are_spaces = {"\t": _tabs_are_spaces, ",": _commas_are_in_numbers}.get(delimiter)
        return SPACES if are_spaces and are_spaces(later) else delimiter
    return SPACES


def _is_in_some_names(lines: list[str], mark: str) -> bool:
    """Whether some lines lack `mark`, while commas or spaces split them all alike."""
    if all(mark in line for line in lines):
        return False
    if mark in ";|" and len({line.count(",") for line in lines}) == 1 and "," in lines[0]:
        return True
    rows = [line.split() for line in lines]
    has_three_words = all(len(words) == 3 and not words[0].endswith(mark) for words in rows)
    return has_three_words and all(is_number(words[2]) for words in rows[1:])


def _commas_are_in_numbers(lines: list[str]) -> bool:
    """As in `a b 0,5`, or in a matrix of such numbers."""
    rows = [line.split() for line in lines]
    has_three_columns = 2 * sum(len(words) > 2 for words in rows) >= len(rows)
    return has_three_columns and all(
        is_number(word) and not word.endswith(",") and word.count(",") == 1
        for words in rows
        for word in words
        if "," in word
    )


def _tabs_are_spaces(lines: list[str]) -> bool:
    """Whether tabs just align the columns, or take turns with spaces."""
    widths = {len(re.findall(r"[^ \t]+", line)) for line in lines}
    if len(widths) > 1:
        return False
    rows = [line.rstrip().split("\t") for line in lines]
    spaced = [cell.split() for cells in rows for cell in cells if " " in cell.strip()]
    if not spaced:
        return len({line.count("\t") for line in lines}) > 1
    if len({len(cells) for cells in rows}) > 1:
        return True
    return all(is_number(word) for words in spaced for word in words)
