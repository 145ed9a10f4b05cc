"""Delimited text as rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from sweep.networks.files.document import Document
from sweep.networks.files.numbers import is_number

SPACES = " "  # as a delimiter: any run of spaces and tabs

_COMMENT = re.compile(r"\s*(#(?!(N/A|[A-Z/0]+[!?])[,;\t])|%|//|```|sep=.\s*$)")
# A quoted name, the attributes that networkx writes, a comment to the line's end, or a word.
_SPACED_CELL = re.compile(r""""((?:[^"]|"")*)"(?!\S)|'([^']*)'(?!\S)|(\{.*\})|#\s.*|([^ \t\n]+)""")
_NEEDS_CARE = re.compile(r"""["'{#]|[^\t\n -~]""")
_QUOTED = re.compile(r'"[^"]*"|\{.*\}')
_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 10**5
_SNIFFED_LINES = 200


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """The rows of a document, without comments and empty rows, and a sample of the first ones."""

    def __init__(self, document: Document, delimiter: str | None) -> None:
        self.document = document
        self.delimiter = delimiter or _detect_delimiter(document)
        self.sample: list[Row] = []
        cells = 0
        for row in islice(self.rows(), _SAMPLE_ROWS):
            self.sample.append(row)
            cells += len(row.cells)
            if cells > _SAMPLE_CELLS and len(self.sample) > 20:
                break
        if not self.sample:
            raise document.error("the file holds only comments or empty rows")
        # Counted from the end, so that titles lose a tie.
        lengths = Counter(len(row.cells) for row in reversed(self.sample))
        if len(self.sample) == 2:
            lengths = Counter([max(lengths)])
        length = lengths.most_common(1)[0][0]
        self.width = max(filled(row.cells) for row in self.sample if len(row.cells) == length)

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        lines = islice(enumerate(self.document.lines(), 1), first_line - 1, None)
        for number, line in lines:
            if _COMMENT.match(line):
                continue
            if '"' in line and self.delimiter != SPACES:
                cells = self._quoted_cells(number, line, lines)
            else:
                cells = self.split(line)
            if any(cells):
                yield Row(number, cells)

    def split(self, line: str) -> list[str]:
        if self.delimiter == SPACES:
            return split_at_spaces(line)
        if self.delimiter == "\t" and "\t" not in line and all(map(is_number, line.split())):
            return line.split()  # a line typed in later
        return [cell.strip() for cell in line.split(self.delimiter)]

    def comments(self) -> list[Row]:
        """The comments above the first row, as cells."""
        lines = islice(self.document.lines(), self.sample[0].line - 1)
        return [
            Row(number, self.split(line.strip().lstrip("#%/ ")))
            for number, line in enumerate(lines, 1)
            if _COMMENT.match(line)
        ]

    def require_width(self, row: Row, width: int) -> None:
        if len(row.cells) < width or any(row.cells[width:]):
            text = self.delimiter.join(row.cells)
            raise self.document.error(
                f"`{text[:80]}` has {len(row.cells)} columns where {width} are expected; correct "
                "the line, quote names that hold the delimiter, or set `delimiter` or `header`",
                row.line,
            )

    def _quoted_cells(self, number: int, line: str, lines: Iterator[tuple[int, str]]) -> list[str]:
        def with_continuations() -> Iterator[str]:
            yield re.sub(rf'(?<=[^{re.escape(self.delimiter)}]") +(?=[,;\t]|$)', "", line)
            yield from (text for _, text in lines)

        reader = csv.reader(
            with_continuations(), delimiter=self.delimiter, skipinitialspace=True, strict=True
        )
        try:
            return [cell.strip() for cell in next(reader)]
        except csv.Error:
            raise self.document.error(
                f"a quotation mark in `{line.strip()[:80]}` is not closed at the end of its cell",
                number,
            ) from None


def filled(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def split_at_spaces(line: str) -> list[str]:
    if not _NEEDS_CARE.search(line):
        return line.split()
    return [
        match[match.lastindex].replace('""', '"').strip()
        for match in _SPACED_CELL.finditer(line)
        if match.lastindex
    ]


def _detect_delimiter(document: Document) -> str:
    if declared := re.match(r'"?sep=([,;|\t])"?\n', document.head):
        return declared[1]
    content = (line for line in document.lines() if line.strip() and not _COMMENT.match(line))
    lines = [_QUOTED.sub("q", line.rstrip("\n")) for line in islice(content, _SNIFFED_LINES)]
    # The later half is free of titles.
    later = lines[len(lines) // 2 :]
    for delimiter in "\t;,|":
        marked = [line for line in later if delimiter in line.strip()]
        if 2 * len(marked) >= len(later) > 0 and not _spaces_fit_better(lines, delimiter):
            if delimiter in ";|" and _commas_fit_better(lines, delimiter):
                return ","
            return delimiter
    return SPACES


def _commas_fit_better(lines: list[str], delimiter: str) -> bool:
    """Whether `delimiter` is just part of some cells of a comma-separated file."""
    commas = {line.count(",") for line in lines}
    return len(commas) == 1 and 0 not in commas and any(delimiter not in line for line in lines)


def _spaces_fit_better(lines: list[str], delimiter: str) -> bool:
    """Whether `delimiter` is a decimal comma, or a tab used as one more kind of space."""
    later = lines[len(lines) // 2 :]
    words = [re.findall(r"[^ \t]+", line) for line in later]
    if len({len(line) for line in words}) > 1:
        return False
    if delimiter != "\t":
        return len(words[0]) > 2 and all(
            delimiter not in word or (column > 1 and is_number(word)) or (column > 2)
            for line in words
            for column, word in enumerate(line)
        ) and not any(re.search(r"[^\d\s],|,\D", line) for line in later)  # fmt: skip
    cells = [line.rstrip().split("\t") for line in later]
    spaced = [cell.split(" ") for line in cells for cell in line if " " in cell.strip()]
    if not spaced:
        return len({line.count("\t") for line in later}) > 1 and len(words[0]) > 1
    if len({len(line) for line in cells}) > 1:
        return True
    if all(len(line) == 2 and is_number(line[1].strip()) for line in cells):
        return len(words[0]) == 3
    return all(is_number(word) for cell in spaced for word in cell if word)
