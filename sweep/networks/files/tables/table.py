"""Delimited text as rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.records import count_of, quote
from sweep.networks.files.tables.values import is_number, is_total

SPACES = " "  # as a delimiter: any run of spaces and tabs
SAMPLE_ROWS = 1000

_OTHER_COMMENTS = r'%|//|```|"?sep=."?\s*$'
# A line that starts with a spreadsheet's error, such as #N/A, is damaged and no comment.
_COMMENT = re.compile(rf"\s*(#(?!(N/A|[A-Z/0]+[!?])[,;\t])|{_OTHER_COMMENTS})")
_COMMENT_AMONG_HASHTAGS = re.compile(rf"\s*(#(?!\w)|{_OTHER_COMMENTS})")
_HASHTAG_AS_TARGET = re.compile(r"^#?\w[^\s,;]*[,;\t ]#\w+(?![^\s,;])", re.M)
# A quoted name, the attributes that networkx writes, a comment to the line's end, or a word.
_SPACED_CELL = re.compile(r""""((?:[^"]|"")*)"(?!\S)|'([^']*)'(?!\S)|(\{.*\})|#\s.*|([^ \t\n]+)""")
_NEEDS_CARE = re.compile(r"""["'{#]|[^\t\n -~]""")
_ATTRIBUTES = re.compile(r"\{('.*)?\}\s*$")
_SAMPLE_CELLS = 10**5


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """The rows of a document, without comments and empty rows, and a sample of the first ones."""

    def __init__(self, document: Document, delimiter: str) -> None:
        self.document = document
        self.delimiter = delimiter
        self.is_comment = match_comments(document)
        self.sample: list[Row] = []
        cells = 0
        for row in islice(self.rows(), SAMPLE_ROWS):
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
        self.width = max(count_filled(row.cells) for row in self.sample if len(row.cells) == length)

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        lines = islice(enumerate(self.document.lines(), 1), first_line - 1, None)
        for number, line in lines:
            if self.is_comment(line):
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
        if "{" in line and (attributes := _ATTRIBUTES.search(line)):  # which networkx never quotes
            *cells, rest = line[: attributes.start()].split(self.delimiter)
            return [cell.strip() for cell in (*cells, rest + attributes[0])]
        return [cell.strip() for cell in line.split(self.delimiter)]

    def comments_above(self, row: Row) -> list[Row]:
        lines = islice(self.document.lines(), row.line - 1)
        return [
            Row(number, self.split(line.strip().lstrip("#%/ ")))
            for number, line in enumerate(lines, 1)
            if self.is_comment(line)
        ]

    def require_width(self, row: Row, width: int) -> None:
        if len(row.cells) < width or any(row.cells[width:]):
            raise self.refuse_row(
                row,
                f"has {count_of(len(row.cells), 'column')} instead of {width}; correct it, "
                "quote names that hold the delimiter, or set `delimiter` or `header`",
            )

    def refuse_row(self, row: Row, problem: str) -> InputError:
        if is_total(label := next(filter(None, row.cells))):
            problem = f'looks like a row of totals; delete it, or set `drop_nodes = ["{label}"]`'
        return self.document.error(f"{quote(self.delimiter.join(row.cells))} {problem}", row.line)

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
                f"a quotation mark in {quote(line.strip())} is not closed at the end of its cell",
                number,
            ) from None


def match_comments(document: Document) -> Callable[[str], object]:
    """The test for a comment line. Where nodes are hashtags, `#tag` starts none."""
    return (_COMMENT_AMONG_HASHTAGS if _HASHTAG_AS_TARGET.search(document.head) else _COMMENT).match


def count_filled(cells: list[str]) -> int:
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
