"""A table with a row for each node, and columns for what is known of it."""

import difflib
from typing import NamedTuple

from sweep.errors import unknown
from sweep.networks.files.document import Document
from sweep.networks.files.guessing.delimiter import open_table
from sweep.networks.files.guessing.header import MAX_TITLE_ROWS, are_units
from sweep.networks.files.guessing.vocabulary import NODE, TRAITS, find_labels, find_named, simplify
from sweep.networks.files.records import count_of, quote, quote_all
from sweep.networks.files.tables.table import Row, Table, count_filled


class NodeTable(NamedTuple):
    lines: list[int]
    names: list[str]
    columns: dict[str, list[str]]  # by trait
    doubt_points: bool  # whether `1.234` may be a thousand and more


def read_node_table(document: Document, chosen: dict[str, str]) -> NodeTable:
    """`chosen` gives, for some traits, the name of their column."""
    table = open_table(document)
    line, header = _find_header(table, chosen)
    header = header[: count_filled(header)]
    rows = [row for row in table.rows(line + 1) if row.cells[: len(header)] != header]
    if rows and are_units(rows[0].cells):
        document.notes.append(f"Skipped the units on line {rows.pop(0).line} of the node file.")
    if not rows:
        raise document.error("there is a header but no nodes", line)
    if all(len(row.cells) == len(header) + 1 and row.cells[-1] for row in rows):
        header = ["", *header]  # R gives its row names no heading
    # pandas leaves the heading of its index empty.
    node = [*find_labels(NODE, header), *(k for k, label in enumerate(header) if not label)]
    if not node:
        raise document.error(f"found no column `node` among {quote_all(header)}; name one so", line)
    positions = _find_traits(document, header, chosen, node[0], line)
    for row in rows:
        if len(row.cells) < len(header) or any(row.cells[len(header) :]):
            raise document.error(
                f"{quote(table.delimiter.join(row.cells))} has "
                f"{count_of(len(row.cells), 'column')} instead of {len(header)}; correct it, or "
                "quote the cells that hold the delimiter",
                row.line,
            )
    return NodeTable(
        [row.line for row in rows],
        [row.cells[node[0]] for row in rows],
        {trait: [row.cells[k] for row in rows] for trait, k in positions.items()},
        table.delimiter == ";",
    )


def _find_header(table: Table, chosen: dict[str, str]) -> Row:
    names = [*TRAITS.values(), *map(simplify, chosen.values())]
    rows = table.sample[:MAX_TITLE_ROWS]
    rows += table.comments_above(rows[0])[::-1]
    for patterns in (names, NODE):
        for row in rows:
            if find_labels(patterns, row.cells) and count_filled(row.cells) >= table.width - 1 > 0:
                return row
    raise table.document.error(
        "a node file starts with a header that has `node` and any of `recovery`, `infected` and "
        "`immune`; add one",
        rows[0].line,
    )


def _find_traits(
    document: Document, header: list[str], chosen: dict[str, str], node: int, line: int
) -> dict[str, int]:
    positions = {}
    for trait, pattern in TRAITS.items():
        found = find_labels([pattern], header)
        if trait in chosen:
            if (named := find_named(chosen[trait], header)) is None:
                raise document.error(unknown("column", chosen[trait], header), line)
            found = [named]
        if len(found) > 1:
            raise document.error(
                f"{quote_all(header[k] for k in found)} both give `{trait}`; remove one", line
            )
        if found:
            positions[trait] = found[0]
    unused = [
        label for k, label in enumerate(header) if label and k not in (node, *positions.values())
    ]
    for label in unused:
        # A slip of the pen must not switch a trait off.
        missing = [trait for trait in TRAITS if trait not in positions]
        if near := difflib.get_close_matches(simplify(label), missing, 1, 0.75):
            meaning = "rates, not times" if near[0] == "recovery" else "yes or no"
            raise document.error(
                f"unknown column {quote(label)}; name it `{near[0]}` if that is what it holds "
                f"({meaning}), or else remove it",
                line,
            )
    if not positions:
        raise document.error(
            f"found none of the columns `recovery`, `infected` and `immune` among "
            f"{quote_all(header)}; name one so",
            line,
        )
    if unused:
        document.notes.append(f"Ignored {quote_all(unused)} in the node file.")
    return positions
