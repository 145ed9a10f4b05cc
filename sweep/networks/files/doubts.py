"""Signs, seen once an edge list is read, that it may not be what it seemed."""

import re
from collections import Counter

import numpy as np

from sweep.networks.files.document import Document
from sweep.networks.files.layout import Layout, ambiguous_header
from sweep.networks.files.names import Nodes
from sweep.networks.files.numbers import is_number
from sweep.networks.files.records import listed
from sweep.networks.files.table import Table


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
    spellings = Counter(_bare(name) for name in names)
    if len(spellings) < len(names):
        twin = spellings.most_common(1)[0][0]
        twins = listed(name for name in names if _bare(name) == twin)
        document.notes.append(f"Kept names that differ only in spelling apart, such as {twins}.")


def _bare(name: str) -> str:
    return name.casefold().lstrip("0").removesuffix(".0")


def _states_size(first: list[str], nodes: Nodes) -> bool:
    later = len(nodes.source) - 1
    if later < 4 or first[1] != str(later) or not first[0].isdecimal():
        return False
    used = np.union1d(nodes.source[1:], nodes.target[1:])
    largest = str(nodes.names[used[-1]])
    return largest.isdecimal() and int(first[0]) >= max(int(largest), len(used))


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
