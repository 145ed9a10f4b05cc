"""GML. igraph's reader needs a file on disk and cannot name the line of a bad weight."""

import html
import re
from collections.abc import Iterator

from sweep.networks.files.document import Document
from sweep.networks.files.readers.listing import Listing, Value
from sweep.networks.files.records import Records, quote

# A key with its value or opening bracket, a closing bracket, a comment, or something stray.
_ITEM = re.compile(r'([^\W\d][\w.-]*+)(?:\s*(\[)|\s*"([^"]*)"|\s+([^\s\[\]"]+))|(\])|#.*|(\S+)')


def read_gml(document: Document) -> Records:
    listing = Listing(document)
    graphs = 0
    for path, line, fields in _list_blocks(document):
        if path == ["graph", "node"]:
            label = _take(fields, "label") or _take(fields, "name")
            listing.add_node(_take(fields, "id"), label and html.unescape(label), fields, line)
        elif path == ["graph", "edge"]:
            listing.add_link(_take(fields, "source"), _take(fields, "target"), fields, line)
        elif path == ["graph"]:
            listing.is_directed = _take(fields, "directed") == "1"
            graphs += 1
    if graphs != 1:
        raise document.error(
            f"a GML file must hold one `graph [ … ]`, and this has {graphs}; "
            "if it is another kind of file, set `format`"
        )
    return listing.make_records()


def _take(fields: dict[str, Value], key: str) -> str | None:
    return fields.pop(key)[0] if key in fields else None


def _list_blocks(document: Document) -> Iterator[tuple[list[str], int, dict[str, Value]]]:
    """Each bracketed list as it closes: its keys from the top, its line and its plain fields."""
    text = document.utf8.decode()
    path: list[str] = []
    stack: list[tuple[int, dict[str, Value]]] = [(1, {})]
    line, position = 1, 0
    for item in _ITEM.finditer(text):
        key, opening, quoted, bare, closing, stray = item.groups()
        line += text.count("\n", position, item.start())
        position = item.start()
        fields = stack[-1][1]
        if opening:
            path.append(key.lower())
            stack.append((line, {}))
        elif key:
            key = key.lower()
            if key in fields and key in ("id", "source", "target") and len(path) == 2:
                raise document.error(f"`{key}` is given twice in one {path[-1]}", line)
            fields[key] = bare or quoted, line
        elif closing and path:
            yield path, *stack.pop()
            path.pop()
        elif closing or stray:
            raise document.error(f"{quote(item[0])} is not GML; correct it, or set `format`", line)
    if path:
        raise document.error(
            f"`{path[-1]} [` is never closed; the file may be cut short", stack[-1][0]
        )
