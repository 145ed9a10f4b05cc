"""Which columns, or attributes of links, hold the nodes, the weights and the times."""

from collections.abc import Sequence

from sweep.errors import unknown
from sweep.networks.files.document import Document
from sweep.networks.files.guessing import evidence, vocabulary
from sweep.networks.files.guessing.ends import Cells, guess_ends
from sweep.networks.files.guessing.vocabulary import DATE, END, START, TIME, WEIGHT, find_labels
from sweep.networks.files.options import FileOptions
from sweep.networks.files.records import quote, quote_all
from sweep.networks.files.tables.outline import Columns, Outline
from sweep.networks.files.tables.values import is_missing, is_number

_KINDS = {"directed", "undirected", "mutual", ""}


def choose_columns(document: Document, outline: Outline, are_contacts: bool = False) -> Columns:
    """Each as the options say, or else as the header and the cells suggest."""
    options, header, used = document.options, outline.header or [], outline.used_columns()
    wanted = options.source, options.target, *_list_wanted(options)
    source, target, weight, start, end = (_find_column(document, outline, name) for name in wanted)
    if are_contacts and start is None and (not header or find_labels(TIME, header[:1])):
        start = None if used[0] in (source, target) else used[0]
    if source is None or target is None:
        free = [k for k in used if k not in (weight, start, end)]
        if len(free) < 2:
            problem = f"found too few columns in {quote_all(outline.sample[0].cells)}"
            raise document.error(f"{problem}; set `delimiter` or `format`", outline.sample[0].line)
        ends = (k for k in guess_ends(document, outline, free) if k not in (source, target))
        source = next(ends) if source is None else source
        target = next(ends) if target is None else target
    if source == target:
        raise document.error("`source` and `target` name the same column")
    for option, position in (("weights", weight), ("time", start), ("end", end)):
        if position is not None and position in (source, target):
            raise document.error(f"`{option}` names column {position + 1}, which holds nodes")

    others = {k: outline.column(k) for k in used if k not in (source, target, weight)}
    labels = [label if k in others else "" for k, label in enumerate(header)]
    clocks = [k for k in others if evidence.are_times(others[k])]
    is_dated = are_contacts or bool(clocks or find_labels([*TIME, *DATE], labels))
    if options.temporal:
        start, end = _choose_times(document, labels, clocks, start, end)
    elif is_dated or find_labels(START[:1], labels):
        document.notes.append("Left out the times of the records; `temporal = true` keeps them.")
    others = {k: cells for k, cells in others.items() if k not in (start, end)}
    # Contacts are counted, and have no custom of a column of weights.
    is_counted = are_contacts and not options.temporal
    if weight is None and options.weights != "count" and not (is_counted and options.format):
        if header:
            weight = _guess_named_weight(document, header, others, is_dated, is_counted)
        else:
            later = {k: cells for k, cells in others.items() if k > max(source, target)}
            weight = _guess_unnamed_weight(document, later, are_contacts)
        if options.weights and weight is None and not is_counted:
            raise document.error("found no column of weights; set `weights` to its name or number")
    kinds = [
        k for k in find_labels(["type"], labels) if {*map(str.lower, others.get(k, []))} <= _KINDS
    ]
    times = (start, end) if options.temporal else (None, None)
    return Columns(source, target, weight, *times, kinds[0] if kinds else None)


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

    weight, start, end = map(find, _list_wanted(options))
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


def _list_wanted(options: FileOptions) -> list[int | str | None]:
    return [options.weight_column, options.time or options.start, options.end]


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
    if (
        end is None
        and not options.resolution
        and (lengths := find_labels(vocabulary.LENGTH, labels))
    ):
        raise document.error(
            f"{quote(labels[lengths[0]])} seems to say how long a record lasts; add a column `end` "
            "with its time plus that, or set `resolution` to give all records one length"
        )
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


def _guess_named_weight(
    document: Document, header: list[str], others: Cells, is_dated: bool, is_counted: bool
) -> int | None:
    options = document.options
    labels = [label if k in others else "" for k, label in enumerate(header)]
    if (weight := _find_weight(document, labels)) is not None:
        return weight
    telling = {k: others[k] for k in others if not vocabulary.is_bookkeeping(header[k])}
    numbers = [k for k in telling if _may_be_weights(telling[k])]
    if options.weights and len(numbers) == 1 and not is_counted:
        return numbers[0]
    # Dated records are mostly of flows, and so is a table with nothing else but one number.
    is_flow = (is_dated or options.temporal) and (len(numbers) == 1 or not options.names_ends)
    is_unnamed = all(header[k].isdecimal() for k in telling)  # as pandas heads such columns
    if is_unnamed or len(telling) == 1 or (is_flow and not _are_twins(others, numbers)):
        _refuse_amounts(
            document, [f'"{header[k]}"' for k in numbers if _are_amounts(others[k])], is_counted
        )
    _note_unused(document, [header[k] for k in numbers])
    return None


def _guess_unnamed_weight(document: Document, later: Cells, are_contacts: bool) -> int | None:
    """By custom the first of the columns after the nodes, which are the `later` ones."""
    options = document.options
    if not later:
        return None
    first, cells = next(iter(later.items()))
    has_values = any(map(is_number, cells)) or all(map(is_missing, cells))
    if has_values and options.weights and (options.temporal or not are_contacts):
        return first
    if has_values and not are_contacts and _are_amounts(cells):
        if len(later) > 1 and options.weights is None:
            document.notes.append(
                f"Took the weights from column {first + 1}, and ignored the rest."
            )
        return first
    amounts = [k for k in later if _may_be_weights(later[k]) and _are_amounts(later[k])]
    if has_values and not are_contacts:
        amounts = amounts or [first]
    if (has_values or not options.names_ends) and not (are_contacts and _are_twins(later, amounts)):
        _refuse_amounts(document, [str(k + 1) for k in amounts], not options.temporal)
    ignored = ", ".join(str(k + 1) for k in later)
    document.notes.append(f"Ignored column {ignored}; `weights` can name a column by number.")
    return None


def _refuse_amounts(document: Document, columns: list[str], may_count: bool) -> None:
    if columns and document.options.weights is None:
        choices = [f"weights = {column}" for column in columns + ['"count"'] * may_count]
        raise document.error(
            f"column {', '.join(columns)} may or may not hold weights; "
            f"set {quote_all(choices)} or `weights = false`"
        )


def _may_be_weights(cells: list[str]) -> bool:
    """Numbers, but not a signal's strength in decibels, which is negative."""
    return evidence.are_numbers(cells) and (
        not any(c[:1] == "-" for c in cells) or max(cells)[:1] > "0"
    )


def _are_amounts(cells: list[str]) -> bool:
    """Neither times nor reference numbers. A short list may well have the weights 1, 2, 3."""
    return not evidence.are_times(cells) and not evidence.is_serial(cells, evidence.ENOUGH_ROWS)


def _are_twins(cells: Cells, numbers: list[int]) -> bool:
    """Two columns with mostly the same values say something of each end, such as its class."""
    return len(numbers) == 2 and evidence.measure_kinship(*(cells[k] for k in numbers)) > 0.5
