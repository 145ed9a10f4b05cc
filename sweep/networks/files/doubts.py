"""Signs, seen once an edge list is read, that it may not be what it seemed."""

import re
from collections import Counter

import numpy as np

from sweep.networks.files import labels
from sweep.networks.files.document import Document
from sweep.networks.files.layout import Layout, ambiguous_header
from sweep.networks.files.names import Nodes
from sweep.networks.files.numbers import is_number
from sweep.networks.files.records import counted, listed
from sweep.networks.files.table import Table

# A fraction, an arrow, the head of an adjacency list, or two numbers.
_UNLIKELY_NODE = re.compile(r"-?\d*[.,]\d*[1-9]\d*|[-<>=:]+|\d+:|\d+ \d+")


def check_ends(document: Document, layout: Layout, ends: tuple[int, int]) -> None:
    """Refuse columns that were taken for the nodes by position alone, and do not look it."""
    options = document.options
    is_named = layout.header and labels.end_columns(layout.header)
    if is_named or options.format or options.source or options.target:
        return
    unlikely = [
        cell for end in ends for cell in layout.column(end) if _UNLIKELY_NODE.fullmatch(cell)
    ]
    is_wide = not layout.header and len(layout.used_columns()) > 4 and not layout.is_numeric(2)
    if is_wide or len(unlikely) > len(layout.sample) / 4:
        raise document.error(
            f"{listed(layout.sample[0].cells)} does not clearly start with two nodes; set `source` "
            'and `target` to their columns, `format = "edgelist"` if it does, or `delimiter`',
            layout.sample[0].line,
        )


def check_first_link(table: Table, layout: Layout, nodes: Nodes) -> None:
    """Refuse a first line that may be a header of unknown words, or the network's size."""
    if table.document.options.header is not None or layout.header:
        return
    ends = [int(nodes.source[0]), int(nodes.target[0])]
    first = [str(name) for name in nodes.names[ends]]
    if _states_size(first, nodes) or _may_be_headings(first, ends, layout, nodes):
        raise ambiguous_header(table, layout.sample[0])


def note_odd_names(document: Document, nodes: Nodes) -> None:
    """Point out what may be slips of the pen. They stay nodes, since any name is allowed."""
    names: list[str] = nodes.names.tolist()
    words = [name for name in names if not (name.isascii() and name.isdigit())]
    if 0 < len(words) <= max(1, len(names) // 20):
        document.notes.append(f"Kept {listed(words)} as a node, though the others are numbers.")
    if len(words) > len(names) / 2:
        _note_hashtags(document)
    spellings = Counter(_bare(name) for name in names)
    if len(spellings) < len(names):
        twin = spellings.most_common(1)[0][0]
        twins = listed(name for name in names if _bare(name) == twin)
        document.notes.append(f"Kept names that differ only in spelling apart, such as {twins}.")


def _note_hashtags(document: Document) -> None:
    table = document.table
    lines = [line.decode() for line in re.findall(rb"\n(#\w.*)", b"\n" + document.utf8)]
    rows = [table.split(line) for line in lines if table.is_comment(line)]
    if links := [row for row in rows if len(row) == table.width and not labels.end_columns(row)]:
        document.notes.append(
            f"Took {counted(len(links), 'line')} for comments, such as {listed(links[0])}; "
            "quote a node's name that starts with #."
        )


def _bare(name: str) -> str:
    return name.casefold().lstrip("0").removesuffix(".0")


def _states_size(first: list[str], nodes: Nodes) -> bool:
    later = len(nodes.source) - 1
    if later < 4 or first[1] != str(later) or not first[0].isdecimal():
        return False
    used = np.union1d(nodes.source[1:], nodes.target[1:])
    largest = str(nodes.names[used[-1]])
    return largest.isdecimal() and float(first[0]) >= max(float(largest), len(used))


def _may_be_headings(first: list[str], ends: list[int], layout: Layout, nodes: Nodes) -> bool:
    if any(map(is_number, layout.sample[0].cells)) or len(nodes.source) < 2:
        return False
    if np.isin(nodes.source[1:], ends).any() or np.isin(nodes.target[1:], ends).any():
        return False
    # Codes such as `AMS` or `n12` are recognisably of one family with the other nodes.
    others: list[str] = np.delete(nodes.names, ends)[:1000].tolist()
    is_code = len({len(name) for name in first + others}) == 1
    stems = {re.sub(r"\d+", "0", name) for name in others}
    return not is_code and not any(re.sub(r"\d+", "0", name) in stems for name in first)
