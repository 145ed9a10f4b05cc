"""Signs, seen once a table is read, that its links may not be what they seemed."""

import json
import re
from collections import Counter
from unicodedata import normalize

import numpy as np

from sweep.networks.files.document import Document
from sweep.networks.files.guessing.ends import NODE_TABLE
from sweep.networks.files.guessing.evidence import ENOUGH_ROWS, is_counter
from sweep.networks.files.guessing.header import refuse_header, stands_out
from sweep.networks.files.guessing.vocabulary import find_ends
from sweep.networks.files.records import Records, count_of, quote, quote_all
from sweep.networks.files.tables.outline import Outline
from sweep.networks.files.tables.table import SAMPLE_ROWS, SPACES, Table
from sweep.networks.files.tables.values import is_number, is_total

# What surveys and sensors write for "nobody" or "unknown".
_SENTINELS = {"-1", "-2", "-3", "-9", "-99", "-999", "-9999"}


def check_first_row(table: Table, outline: Outline, records: Records) -> None:
    """Refuse a first link that may be a row of units, a header, or the network's size."""
    options, (first, *later) = table.document.options, outline.sample
    if outline.header:
        is_wanted = options.drop_nodes is not None or options.drop_bad_weights
        if not is_wanted and first.cells[0] and stands_out(first.cells, [r.cells for r in later]):
            raise table.document.error(
                f"{quote_all(first.cells)} looks like a row of units; delete it, or set "
                f"`drop_nodes = {_spell_ends(records, 0)}`",
                first.line,
            )
    elif options.header is None and later and _may_be_heading(table, first.cells, records):
        raise refuse_header(table, first)


def check_placeholders(document: Document, records: Records) -> None:
    """Refuse names that seem to stand for no node: sentinels among numbers, and a last `Total`."""
    names = records.names
    if names is None or document.options.drop_nodes is not None or not len(records.source):
        return
    # Numbers are in order, so the negative ones come first.
    negative = [name for name in names[: len(_SENTINELS) + 1].tolist() if name[:1] == "-"]
    if negative and set(negative) <= _SENTINELS and names[-1].isdecimal() and len(names) > 3:
        raise document.error(
            f"{quote_all(negative)} may stand for nobody, since the other nodes are not negative; "
            f"set `drop_nodes = [{', '.join(negative)}]` to leave such records out, or "
            "`drop_nodes = []` if they are nodes"
        )
    for node in {records.source[-1], records.target[-1]}:
        if is_total(names[node]) and _holds_sums(records, node):
            totals = json.dumps([names[node]], ensure_ascii=False)
            raise document.error(
                f"{quote(names[node])} looks like a row of totals; delete it, or set `drop_nodes = "
                f"{totals if records.is_matrix else _spell_ends(records, -1)}`. If it is a node, "
                "set `drop_nodes = []`"
            )


def check_is_network(document: Document, outline: Outline, records: Records) -> None:
    """Refuse unnamed columns in which each name has one partner, and no partner has its own."""
    options, source, target = document.options, records.source, records.target
    if options.names_ends or (find_ends(outline.header) if outline.header else options.format):
        return
    sample = dict(zip(source[:SAMPLE_ROWS].tolist(), target[:SAMPLE_ROWS].tolist(), strict=True))
    # A few links may well be apart. Without a header, a list is taken for links more readily.
    is_few = len(sample) < (3 if outline.header or outline.width > 2 else 5)
    is_star, leads_on = len({*sample.values()}) < 2, not sample.keys().isdisjoint(sample.values())
    if is_few or is_star or leads_on or records.weights is not None:
        return
    partner = np.full(records.nodes, -1, np.int32)
    partner[source] = target
    if (partner[source] == target).all() and (partner[target] < 0).all():
        raise document.error(
            f"no node leads on to another, so {NODE_TABLE}, or its names hold the delimiter. If "
            f"it does hold links, set `source` and `target` to their columns{outline.show_rows()}"
        )


def note_odd_names(table: Table, records: Records) -> None:
    """Point out what may be slips of the pen. They stay nodes, since any name is allowed."""
    assert records.names is not None
    notes, dropped = table.document.notes, table.document.options.drop_nodes or ()
    names: list[str] = [name for name in records.names.tolist() if name not in dropped]
    words = [name for name in names if not (name.isascii() and name.isdigit())]
    if 0 < len(words) <= max(1, len(names) // 20):
        notes.append(f"Kept {quote_all(words)} as a node, though the others are numbers.")
    if len(words) > len(names) / 2:
        lines = [line.decode() for line in re.findall(rb"\n(#\w.*)", b"\n" + table.document.utf8)]
        rows = [table.split(line) for line in lines if table.is_comment(line)]
        if links := [row for row in rows if len(row) == table.width and not find_ends(row)]:
            notes.append(
                f"Took {count_of(len(links), 'line')} for comments, such as {quote_all(links[0])}; "
                "quote a node's name that starts with #."
            )
    bare = [
        normalize("NFKC", name).casefold().lstrip("0").removesuffix(".0").rstrip(".")
        for name in names
    ]
    if len(set(bare)) < len(names):
        twin = Counter(bare).most_common(1)[0][0]
        twins = quote_all(name for name, key in zip(names, bare, strict=True) if key == twin)
        notes.append(f"Kept names that differ only in spelling apart, such as {twins}.")


def _may_be_heading(table: Table, cells: list[str], records: Records) -> bool:
    assert records.names is not None
    ends, later = [records.source[0], records.target[0]], len(records.source) - 1
    first = records.names[ends].tolist()
    if later >= 4 and first[1] == str(later) and first[0].isdecimal():  # nodes and links
        used = np.union1d(records.source[1:], records.target[1:])
        largest = records.names[used[-1]]
        return largest.isdecimal() and float(first[0]) >= max(float(largest), len(used))
    is_numbered = cells[0] == "0" and is_counter(cells)  # as pandas heads unnamed columns
    if any(map(is_number, cells)) and not is_numbered:
        return False
    recur = [(records.source[1:] == end).any() or (records.target[1:] == end).any() for end in ends]
    if is_numbered:
        return _may_be_numbering(table, records, recur)
    if any(recur):
        return False
    # Codes such as `AMS` or `n12` are recognisably of one family with the other nodes.
    others: list[str] = np.delete(records.names, ends)[:SAMPLE_ROWS].tolist()
    stems = {re.sub(r"\d+", "0", name) for name in others}
    is_code = len({len(name) for name in first + others}) == 1
    return not is_code and not any(re.sub(r"\d+", "0", name) in stems for name in first)


def _may_be_numbering(table: Table, records: Records, recur: list[np.bool_]) -> bool:
    """Whether `0,1` or `0,1,2` may head the columns. Many a true list starts like that too."""
    first, second = (row.cells for row in table.sample[:2])
    later, is_spaced = len(records.source) - 1, table.delimiter == SPACES
    if not any(recur) and later >= records.nodes - 3:
        return True  # nothing else is linked to these two, though the rest hangs together
    if len(first) > 2 and not is_spaced:
        return True
    if len(first) == 2 and is_spaced:
        return False  # pandas would have written commas
    # A true list goes on with low numbers. Its node 0 comes back, unless the network is a tree.
    is_jump = not {"0", "1", "2"} & set(second[:2])
    is_lone_zero = not recur[0] and later >= records.nodes
    has_fractions = len(first) > 2 and all(
        "." in "".join(row.cells[2:3]) for row in table.sample[1:]
    )
    if has_fractions or (later >= ENOUGH_ROWS and (is_jump or is_lone_zero)):
        return True
    if not is_spaced:
        table.document.notes.append("Took `0`, `1` for a link; `header = true` makes it a header.")
    return False


def _holds_sums(records: Records, node: int) -> bool:
    is_own = (records.source == node) | (records.target == node)
    if records.weights is None or records.are_counted:
        ends = [records.source[-1], records.target[-1]]
        return not np.isin([records.source[:-1], records.target[:-1]], ends).any()
    # Sums are often rounded.
    return bool(
        np.nansum(records.weights[is_own]) >= 0.99 * np.nansum(records.weights[~is_own]) > 0
    )


def _spell_ends(records: Records, record: int) -> str:
    """The nodes of a record that are words of its own, as the value of `drop_nodes`."""
    assert records.names is not None
    ends = dict.fromkeys([records.source[record], records.target[record]])
    links = {
        end: np.count_nonzero((records.source == end) | (records.target == end)) for end in ends
    }
    names = [records.names[end] for end in ends if links[end] == 1 or is_total(records.names[end])]
    return json.dumps(names, ensure_ascii=False)
