"""Which columns of an edge list hold the nodes and the weights."""

from typing import NamedTuple

from sweep.errors import unknown
from sweep.networks.files import labels
from sweep.networks.files.document import Document
from sweep.networks.files.layout import Layout
from sweep.networks.files.numbers import is_missing, is_number
from sweep.networks.files.records import listed
from sweep.networks.files.shapes import are_times


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def choose_ends(document: Document, layout: Layout, first: int) -> tuple[int, int]:
    """The source and target columns: as the options say, or the header, or from `first` on."""
    given = [
        None if wanted is None else _position(document, layout, wanted)
        for wanted in (document.options.source, document.options.target)
    ]
    usual = labels.end_columns(layout.header) if layout.header else None
    candidates = list(usual or layout.used_columns()[first:])
    if layout.header and not usual:
        header, weight = layout.header, labels.weight_column(layout.header)
        if (wanted := document.options.weight_column) is not None:
            weight = _position(document, layout, wanted)
        likely = [k for k in candidates if k != weight and not labels.is_bookkeeping(header[k])]
        candidates = likely if len(likely) > 1 else candidates
    free = iter([k for k in candidates if k not in given])
    source, target = (next(free, None) if end is None else end for end in given)
    if source is None or target is None:
        row = layout.sample[0]
        raise document.error(
            f"found too few columns in {listed(row.cells)}; set `delimiter` or `format`", row.line
        )
    if source == target:
        raise document.error("`source` and `target` name the same column")
    if layout.header and not usual and None in given and len(candidates) > 2:
        document.notes.append(
            f"Took the nodes from {listed([layout.header[source], layout.header[target]])}; "
            "`source` and `target` name other columns."
        )
    return source, target


def named_weight(document: Document, layout: Layout, ends: tuple[int, int]) -> int | None:
    if (wanted := document.options.weight_column) is None:
        return None
    if (position := _position(document, layout, wanted)) in ends:
        raise document.error(f"`weights` names column {position + 1}, which holds nodes")
    return position


def detect_weight(document: Document, layout: Layout, ends: tuple[int, int]) -> int | None:
    wanted = document.options.weights
    if wanted == "count":
        return None
    others = [k for k in layout.used_columns() if k not in ends]
    if layout.header:
        weight = _weight_by_header(document, layout, layout.header, others)
    else:
        weight = _weight_by_position(document, layout, ends, others)
    if wanted and weight is None:
        raise document.error("found no column of weights; set `weights` to its name or number")
    return weight


def _weight_by_header(
    document: Document, layout: Layout, header: list[str], others: list[int]
) -> int | None:
    wanted = document.options.weights
    if (found := labels.weight_column([header[k] for k in others])) is not None:
        label = header[others[found]]
        if wanted is not False and labels.plain(label) != "weight":
            document.notes.append(f"Took the weights from `{label}`.")
        return others[found]
    numeric = [k for k in others if layout.is_numeric(k) and not labels.is_bookkeeping(header[k])]
    if wanted and len(numeric) == 1:
        return numeric[0]
    if wanted is None and numeric:
        if len(others) == 1:
            label = header[numeric[0]]
            raise document.error(
                f"the column `{label}` may or may not hold weights; "
                f'set `weights = "{label}"` or `weights = false`'
            )
        unused = listed(header[k] for k in numeric)
        document.notes.append(f"Found no weights; `weights` can name one of {unused}.")
    return None


def _weight_by_position(
    document: Document, layout: Layout, ends: tuple[int, int], others: list[int]
) -> int | None:
    options = document.options
    if not others:
        return None
    third, cells = others[0], layout.column(others[0])
    has_numbers = any(map(is_number, cells)) or all(map(is_missing, cells))
    is_weight = third > max(ends) and has_numbers
    if options.weights is not None:
        return third if is_weight else None
    line = layout.sample[0].line
    if is_weight and are_times(cells) and not are_times(layout.column(ends[0])):
        raise document.error(
            f"`{cells[0]}` in column {third + 1} may be a time or a weight; set `weights` to "
            f'{third + 1}, to false, or to "count" to count the records of each pair',
            line,
        )
    nodes = {name for end in ends for name in layout.column(end)}
    if not has_numbers and options.target is None and nodes.intersection(cells):
        raise document.error(
            f"column {third + 1} holds node names too; set `source` and `target` to the columns "
            "that are linked, or `delimiter` if names hold spaces",
            line,
        )
    if not is_weight:
        ignored = ", ".join(str(k + 1) for k in others)
        document.notes.append(f"Ignored column {ignored}; `weights` can name a column by number.")
        return None
    if len(others) > 1:
        document.notes.append(f"Took the weights from column {third + 1}, and ignored the rest.")
    return third


def _position(document: Document, layout: Layout, wanted: int | str) -> int:
    if isinstance(wanted, str):
        if (found := labels.named(wanted, layout.header or [])) is not None:
            return found
        if not wanted.isdecimal():
            raise document.error(
                unknown("column", wanted, layout.header)
                if layout.header
                else f"found no header to name a column `{wanted}`; "
                "give its number, or set `header = true`"
            )
    if not 1 <= int(wanted) <= layout.width:
        raise document.error(f"there is no column {wanted}; the table has {layout.width}")
    return int(wanted) - 1
