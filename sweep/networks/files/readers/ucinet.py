"""UCINET DL. igraph's reader takes neither valued matrices nor two modes, and names no line."""

import re
from collections.abc import Iterator

import numpy as np

from sweep.networks.files.document import Document
from sweep.networks.files.guessing.columns import choose_attributes
from sweep.networks.files.records import TEXT, Records, number_nodes, quote, require_size
from sweep.networks.files.tables.names import name_sides
from sweep.networks.files.tables.table import Row
from sweep.networks.files.tables.values import parse_weights

_WORD = re.compile(r'"([^"]*)"|([^\s,]+)')
_SECTION = re.compile(r"\b((?:row|col(?:umn)?|matrix|level) +)?labels *:|\bdata *:", re.I)
_SHAPES = {"fu": "full", "fm": "full", "ed": "edges", "el": "edges", "no": "nodes", "nl": "nodes"}
_SHAPES |= {"up": "upper", "uh": "upper", "lo": "lower", "lh": "lower"}

Link = tuple[int, int, str | None, int]  # its row, column, value and line


class _Side:
    """The nodes of the rows, or of the columns."""

    def __init__(self, document: Document, size: int, labels: list[str], by_label: bool) -> None:
        self.document, self.size, self.labels, self.by_label = document, size, labels, by_label
        self._positions = {label.casefold(): k for k, label in enumerate(labels)}
        if len(labels) > size:
            raise document.error(f"there are {len(labels):,} labels for {size:,} nodes")

    def find(self, cell: str, line: int) -> int:
        if self.by_label:  # to UCINET, letter case does not matter
            position = self._positions.setdefault(cell.casefold(), len(self.labels))
            self.labels += [cell] * (position == len(self.labels))
        else:
            position = int(cell) - 1 if re.fullmatch(r"[0-9]{1,18}", cell) else -1
        if not 0 <= position < self.size:
            raise self.document.error(f"{quote(cell)} is none of the {self.size:,} nodes", line)
        return position

    def list_names(self) -> np.ndarray:
        names = number_nodes(self.size)
        names[: len(self.labels)] = self.labels
        is_distinct = not self.labels or len(set(names.tolist())) == self.size
        return names if is_distinct else number_nodes(self.size)


def read_dl(document: Document) -> Records:
    settings, labels, rows = _split_sections(document)
    counts = {key: int(n) for key, n in re.findall(r"\b(n[rcm]?)[\s=]+(\d{1,30})", settings)}
    height, width = (counts.get(key, counts.get("n", 0)) for key in ("nr", "nc"))
    named = re.search(r"\bformat[\s=]+(\w\w)(\w*)", settings)
    shape = _SHAPES.get(named[1]) if named else "full"
    if not (height and width and shape) or counts.get("nm", 1) > 1:
        raise document.error(
            "a DL file must give `n`, or `nr` and `nc`, and hold one network as a full or half "
            "matrix, an edge list or a node list"
        )
    is_two_mode = (
        height != width or (named[0].endswith("2") if named else False) or "n" not in counts
    )
    row_labels, column_labels = (labels.get(key, labels.get("", [])) for key in ("row", "col"))
    if row_labels and row_labels == column_labels:
        is_two_mode = height != width
    require_size(document.name, height + width * is_two_mode)
    is_embedded = "embedded" in settings
    first = _Side(document, height, list(row_labels), is_embedded)
    second = _Side(document, width, list(column_labels), is_embedded) if is_two_mode else first
    is_matrix = shape not in ("edges", "nodes")
    if is_matrix:
        links = list(_list_entries(rows, first, second, shape, settings))
    else:
        links = list(_list_links(rows, first, second, shape))

    def locate(record: int) -> tuple[str, str]:
        return document.place(links[record][3]), links[record][2] or ""

    weights = None
    attributes = ["weight"] if any(link[2] for link in links) else []
    if is_matrix or choose_attributes(document, attributes)[0]:
        weights = parse_weights([link[2] or "1" for link in links], document.options, locate)
    source, target = np.array([link[:2] for link in links], np.int64).reshape(-1, 2).T
    names, one_way = first.list_names(), None if is_matrix else True
    if is_two_mode:
        names, target = name_sides(names, second.list_names(), document.notes), target + height
    if is_two_mode or shape in ("upper", "lower"):
        one_way = False
    return Records(
        len(names), names.astype(TEXT), source, target, weights, locate, one_way, is_matrix
    )


def _split_sections(document: Document) -> tuple[str, dict[str, list[str]], list[Row]]:
    """The settings in lower case, the labels by "", "row" and "col", and the rows of data."""
    text = document.utf8.decode()
    labels: dict[str, list[str]] = {}
    settings, kind, position = "", None, 0
    for section in _SECTION.finditer(text):
        part, position = text[position : section.start()], section.end()
        if kind is None:
            settings += part.lower()
        else:
            # Settings may also follow the labels.
            part, *later = re.split(
                r"(?im)^(?=\s*(?:format\s*=|labels +embedded|diagonal\b))", part
            )
            labels[kind], settings = _split_words(part), settings + " ".join(later).lower()
        if section[0].lower().startswith("data"):
            lines = enumerate(text[position:].split("\n"), text.count("\n", 0, position) + 1)
            rows = [Row(number, _split_words(line)) for number, line in lines]
            return settings, labels, [row for row in rows if row.cells and row.cells != ["!"]]
        kind = (section[1] or "")[:3].lower()
    raise document.error("the DL file has no `data:`; it may be cut short")


def _split_words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


def _list_links(rows: list[Row], first: _Side, second: _Side, shape: str) -> Iterator[Link]:
    for line, (node, *others) in rows:
        source = first.find(node, line)
        if shape == "nodes":
            yield from ((source, second.find(cell, line), None, line) for cell in others)
        elif len(others) > 2:
            raise first.document.error("a link has two nodes and at most one value", line)
        elif others:
            yield source, second.find(others[0], line), "".join(others[1:]) or None, line


def _list_entries(
    rows: list[Row], first: _Side, second: _Side, shape: str, settings: str
) -> Iterator[Link]:
    """The values of a matrix run on from line to line."""
    cells = ((cell, line) for line, row in rows for cell in row)
    has_diagonal = not re.search(r"diagonal[\s=]+(absent|no)", settings)

    def take() -> tuple[str, int]:
        if (cell := next(cells, None)) is None:
            raise first.document.error("the matrix has too few values; the file may be cut short")
        return cell

    columns = [second.find(*take()) for _ in range(second.size)] if second.by_label else None
    for i in range(first.size):
        source = first.find(*take()) if first.by_label else i
        for j in range(i if shape == "upper" else 0, i + 1 if shape == "lower" else second.size):
            if (i != j or has_diagonal) and (cell := take())[0] != "0":
                yield source, columns[j] if columns else j, *cell
    if extra := next(cells, None):
        raise first.document.error("the matrix has too many values", extra[1])
