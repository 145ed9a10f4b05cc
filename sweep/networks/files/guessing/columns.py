"""Which columns, or attributes of links, hold the nodes, the weights and the times."""

from collections.abc import Sequence

from sweep.errors import unknown
from sweep.networks.files.document import Document
from sweep.networks.files.guessing import vocabulary
from sweep.networks.files.guessing.ends import guess_ends
from sweep.networks.files.guessing.evidence import are_numbers, are_times, measure_kinship
from sweep.networks.files.guessing.vocabulary import DATE, END, START, TIME, WEIGHT, find_labels
from sweep.networks.files.records import quote, quote_all
from sweep.networks.files.tables.outline import Columns, Outline
from sweep.networks.files.tables.values import is_missing, is_number

_KINDS = {"directed", "undirected", "mutual", ""}


def choose_columns(document: Document, outline: Outline, are_contacts: bool = False) -> Columns:
    """Each as the options say, or else as the header and the cells suggest."""
    options, header = document.options, outline.header or []
    source, target, weight, start, end = (
        _find_column(document, outline, wanted)
        for wanted in (
            options.source,
            options.target,
            options.weight_column,
            options.time or options.start,
            options.end,
        )
    )
    used = outline.used_columns()
    if are_contacts and start is None and (not header or find_labels(TIME, header[:1])):
        start = None if used[0] in (source, target) else used[0]
    if source is None or target is None:
        free = [k for k in used if k not in (weight, start, end)]
        ends = guess_ends(document, outline, free) if len(free) > 1 else free
        if len(ends := [k for k in ends if k not in (source, target)]) < [source, target].count(
            None
        ):
            row = outline.sample[0]
            problem = f"found too few columns in {quote_all(row.cells)}"
            raise document.error(f"{problem}; set `delimiter` or `format`", row.line)
        source = ends.pop(0) if source is None else source
        target = ends.pop(0) if target is None else target
    if source == target:
        raise document.error("`source` and `target` name the same column")
    for option, position in (("weights", weight), ("time", start), ("end", end)):
        if position is not None and position in (source, target):
            raise document.error(f"`{option}` names column {position + 1}, which holds nodes")

    others = {k: outline.column(k) for k in used if k not in (source, target, weight)}
    labels = [label if k in others else "" for k, label in enumerate(header)]
    clocks = [k for k in others if are_times(others[k])]
    if options.temporal:
        start, end = _choose_times(document, labels, clocks, start, end)
    elif are_contacts or clocks or find_labels([*TIME, START[0]], labels):
        document.notes.append("Left out the times of the records; `temporal = true` keeps them.")
    others = {k: cells for k, cells in others.items() if k not in (start, end)}
    # A file that the user calls a contact list has its records counted, whatever else it holds.
    is_counted = options.format == "contacts" and not options.temporal
    if weight is None and options.weights != "count" and not is_counted:
        if header:
            weight = _guess_weight_by_header(document, header, others, are_contacts)
        else:
            weight = _guess_weight_by_position(document, max(source, target), others, are_contacts)
        if options.weights and weight is None and (options.temporal or not are_contacts):
            raise document.error("found no column of weights; set `weights` to its name or number")
    kinds = [k for k in find_labels(["type"], labels) if {*map(str.lower, others[k])} <= _KINDS]
    start, end = (start, end) if options.temporal else (None, None)
    return Columns(source, target, weight, start, end, kinds[0] if kinds else None)


def choose_attributes(document: Document, attributes: Sequence[str]) -> list[str | None]:
    """Which of the links' `attributes` hold the weight, the start and the end."""
    options = document.options

    def find(wanted: int | str | None) -> int | None:
        if wanted is None:
            return None
        if (found := vocabulary.find_named(str(wanted), attributes)) is not None:
            return found
        advice = "" if attributes else "the links have no weights or other attributes"
        raise document.error(unknown("link attribute", wanted, attributes, advice))

    weight, start, end = map(
        find, (options.weight_column, options.time or options.start, options.end)
    )
    if options.temporal:
        start, end = _choose_times(document, attributes, [], start, end)
    if weight is None and options.weights != "count":
        weight = _find_weight(document, attributes)
        unused = [name for name in attributes if not vocabulary.is_bookkeeping(name)]
        if weight is None and options.weights:
            fix = f"set `weights` to one of {quote_all(unused)}" if unused else "remove `weights`"
            raise document.error(f"the links have no weights; {fix}")
        if weight is None:
            _note_unused(document, unused)
    return [None if k is None else attributes[k] for k in (weight, start, end)]


def _find_column(document: Document, outline: Outline, wanted: int | str | None) -> int | None:
    if wanted is None:
        return None
    if isinstance(wanted, str):
        if (found := vocabulary.find_named(wanted, outline.header or [])) is not None:
            return found
        if not wanted.isdecimal():
            raise document.error(
                unknown("column", wanted, outline.header)
                if outline.header
                else f"found no header to name a column `{wanted}`; "
                "give its number, or set `header = true`"
            )
    if not 1 <= int(wanted) <= outline.width:
        raise document.error(f"there is no column {wanted}; the table has {outline.width}")
    return int(wanted) - 1


def _choose_times(
    document: Document, labels: Sequence[str], clocks: list[int], start: int | None, end: int | None
) -> tuple[int, int | None]:
    """`clocks` are the columns whose cells are dates or Unix times."""
    options = document.options
    if end is None and not options.time:
        end = next((k for k in find_labels(END, labels) if k != start), None)
    if options.time or options.start:
        assert start is not None
        return start, end
    starts = find_labels(START, labels) or find_labels([*TIME, *DATE], labels) or clocks
    starts = sorted(set(starts) - {end}) if labels or start is None else [start]
    if len(starts) != 1:
        found = quote_all(labels[k] if labels else k + 1 for k in starts)
        raise document.error(
            f"the times may be in {found}; set `time` to the one that holds a whole time, or set "
            "`start` and `end`"
            if starts
            else "found no times; set `time` to their name or column, or remove `temporal`"
        )
    return starts[0], end


def _find_weight(document: Document, labels: Sequence[str]) -> int | None:
    weight = next(iter(find_labels(WEIGHT, labels)), None)
    is_used = weight is not None and document.options.weights is not False
    if is_used and vocabulary.simplify(label := labels[weight or 0]) != "weight":
        document.notes.append(f"Took the weights from {quote(label)}.")
    return weight


def _note_unused(document: Document, labels: Sequence[str]) -> None:
    if labels and document.options.weights is None:
        document.notes.append(f"Found no weights; `weights` can name one of {quote_all(labels)}.")


def _find_amounts(others: dict[int, list[str]]) -> list[int]:
    """The columns of numbers, but not a signal's strength in decibels, which is negative."""
    return [
        k
        for k, cells in others.items()
        if are_numbers(cells) and (not any(c[:1] == "-" for c in cells) or max(cells)[:1] > "0")
    ]


def _are_twins(others: dict[int, list[str]], amounts: list[int]) -> bool:
    """Two columns with mostly the same values say something of each end, such as its class."""
    return len(amounts) == 2 and measure_kinship(*(others[k] for k in amounts)) > 0.5


def _guess_weight_by_header(
    document: Document, header: list[str], others: dict[int, list[str]], are_contacts: bool
) -> int | None:
    options = document.options
    labels = [label if k in others else "" for k, label in enumerate(header)]
    if (weight := _find_weight(document, labels)) is not None:
        return weight
    telling = [k for k in others if not vocabulary.is_bookkeeping(header[k])]
    amounts = _find_amounts({k: others[k] for k in telling})
    if options.weights and len(amounts) == 1 and (options.temporal or not are_contacts):
        return amounts[0]
    # Dated records are mostly of flows, and so is a table with nothing else but one number.
    is_dated = find_labels([*TIME, *DATE], header) or any(map(are_times, others.values()))
    is_likely = len(telling) == 1 or (is_dated and (len(amounts) == 1 or not options.names_ends))
    if options.weights is None and amounts and is_likely and not _are_twins(others, amounts):
        choices = [f'weights = "{header[k]}"' for k in amounts]
        choices += ['weights = "count"'] * (are_contacts and not options.temporal)
        raise document.error(
            f"{quote_all(header[k] for k in amounts)} may or may not hold weights; "
            f"set {quote_all(choices)} or `weights = false`"
        )
    _note_unused(document, [header[k] for k in amounts])
    return None


def _guess_weight_by_position(
    document: Document, last_end: int, others: dict[int, list[str]], are_contacts: bool
) -> int | None:
    """The column after the nodes, as is the custom; but a contact list has no such custom."""
    options = document.options
    if not others:
        return None
    first, cells = next(iter(others.items()))
    is_weight = first > last_end and (any(map(is_number, cells)) or all(map(is_missing, cells)))
    if options.weights is not None:
        return first if is_weight and (options.temporal or not are_contacts) else None
    if is_weight and not are_contacts and not are_times(cells):
        if len(others) > 1:
            document.notes.append(
                f"Took the weights from column {first + 1}, and ignored the rest."
            )
        return first
    amounts = _find_amounts({k: cells for k, cells in others.items() if k > last_end})
    doubtful = [k for k in amounts if not are_times(others[k])] or [first] * (
        is_weight and not are_contacts
    )
    if doubtful and (is_weight or not options.names_ends) and not _are_twins(others, doubtful):
        number = doubtful[0] + 1
        raise document.error(
            f"{quote(others[number - 1][0])} in column {number} may or may not be a weight; set "
            f'`weights = {number}`, `weights = false`, or `weights = "count"` to count the records '
            "of each pair"
        )
    ignored = ", ".join(str(k + 1) for k in others)
    document.notes.append(f"Ignored column {ignored}; `weights` can name a column by number.")
    return None
