"""Which two columns of an edge list hold the nodes, where the options do not say."""

from collections.abc import Sequence
from itertools import chain, combinations

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.guessing.evidence import (
    ENOUGH_ROWS,
    are_numbers,
    are_times,
    have_loops,
    is_counter,
    may_be_nodes,
    measure_kinship,
    read_whole,
)
from sweep.networks.files.guessing.vocabulary import (
    DATE,
    END,
    START,
    TIME,
    WEIGHT,
    find_ends,
    find_labels,
    is_bookkeeping,
)
from sweep.networks.files.records import quote_all
from sweep.networks.files.tables.outline import Outline
from sweep.networks.files.tables.values import is_date, is_missing

Pair = tuple[int, int]
Cells = dict[int, list[str]]  # of the first rows, by column

NODE_TABLE = "it looks like a table of nodes, which `node_file` takes, and not one of links"
_SET_ENDS = "set `source` and `target` to the columns that are linked"


def guess_ends(document: Document, outline: Outline, free: list[int]) -> Sequence[int]:
    """Some of the `free` columns, with the likeliest source and target first; or a refusal."""
    cells, options = {k: outline.column(k) for k in free}, document.options
    if not outline.header:
        is_told = options.names_ends or options.format
        return free if is_told else _guess_by_position(document, outline, cells)
    named, intervals = _find_named_pairs(outline.header, cells)
    if named:  # `source` may also say where a record comes from, and then shares no names
        best = max(_measure(cells, pair) for pair in named)
        return next(pair for pair in named if _measure(cells, pair) >= best / 2)
    return _guess_by_cells(document, outline, cells, intervals)


def _find_named_pairs(header: list[str], cells: Cells) -> tuple[list[Pair], list[Pair]]:
    """The columns named as ends. Apart come those like `start, end`, which may be intervals."""
    pairs = [
        pair
        for pair in find_ends(header)
        if all(k in cells and not all(map(is_date, cells[k])) for k in pair)
    ]
    starts, ends = find_labels(START, header), find_labels(END, header)
    intervals = [
        (a, b) for a, b in pairs if a in starts and b in ends and _rise(cells[a], cells[b])
    ]
    return [pair for pair in pairs if set(pair).isdisjoint(chain(*intervals))], intervals


def _guess_by_cells(
    document: Document, outline: Outline, cells: Cells, intervals: list[Pair]
) -> Sequence[int]:
    """The first two columns that may hold nodes, if they share names and no other two do."""
    header = outline.header or []
    barred = find_labels(WEIGHT, header)[:1] + find_labels([*TIME, *DATE], header)
    if len(cells) > 2:  # a row's number overlaps with numbered nodes, and says nothing
        barred += [k for k in cells if is_bookkeeping(header[k]) and is_counter(cells[k])]
        barred += [k for k in cells if not header[k]]
    possible = [k for k in cells if k not in barred and may_be_nodes(cells[k])]
    likely = [k for k in possible if not is_bookkeeping(header[k])]
    choice = list(intervals[0]) if intervals else likely if len(likely) > 1 else possible
    if document.options.names_ends or (len(cells) == 2 and document.options.format):
        return choice if len(choice) > 1 else list(cells)
    if len(choice) < 2:
        raise _refuse(document, outline, f"found no two columns of nodes; {_SET_ENDS}")
    first = choice[0], choice[1]
    shared = [pair for pair in combinations(possible, 2) if _measure(cells, pair)]
    # Those without loops first, and then those with most in common.
    shared.sort(key=lambda pair: (_have_loops(cells, pair), -_measure(cells, pair)))
    if len(choice) == 2 or first in shared or document.options.format:
        if intervals:
            rivals = [p for p in shared if not {*p} & {*first} and not _have_loops(cells, p)]
        else:
            rivals = [pair for pair in shared if pair != first and _outdoes(cells, pair, first)]
        if not rivals:
            if len(choice) > 2:
                document.notes.append(
                    f"Took the nodes from {quote_all(header[k] for k in first)}; "
                    "`source` and `target` name other columns."
                )
            return first
    if shared:
        choices = "; or ".join(
            f"`source = {outline.spell_column(a)}` and `target = {outline.spell_column(b)}`"
            for a, b in shared[:5]
        )
        problem = f"it is not clear which columns hold the nodes; {_SET_ENDS}. These share names"
        raise _refuse(document, outline, f"{problem}: {choices}")
    has_key = any(len(set(column)) == len(column) for column in list(cells.values())[:2])
    problem = f"no two columns share any names{f', so {NODE_TABLE}' * has_key}"
    raise _refuse(document, outline, f"{problem}. If it does hold links, {_SET_ENDS}")


def _outdoes(cells: Cells, pair: Pair, first: Pair) -> bool:
    """Whether `pair` casts doubt on `first`. Another pair may be the same nodes by other names."""
    if _have_loops(cells, pair) and _measure(cells, first) and not _have_loops(cells, first):
        return False
    return _measure(cells, pair) > _measure(cells, first) / (2 if {*pair} & {*first} else 1)


def _guess_by_position(document: Document, outline: Outline, cells: Cells) -> list[int]:
    """The first two columns, as is the custom, unless the cells speak against them."""
    places, columns = list(cells), list(cells.values())
    if len(columns) > 2 and _is_interaction_list(*columns[:3]):
        document.notes.append(f"Took the nodes from columns {places[0] + 1} and {places[2] + 1}.")
        return [places[0], places[2]]
    pairs = list(combinations(range(len(columns)), 2))[1:]
    if rivals := [pair for pair in pairs if _is_rival(columns, *pair)]:
        a, b = max(rivals, key=lambda pair: measure_kinship(columns[pair[0]], columns[pair[1]]))
        advice = f"`source = {places[a] + 1}` and `target = {places[b] + 1}`"
        if b + 1 < len(columns) and are_numbers(columns[b + 1]):
            advice += f" (with `weights = {places[b + 1] + 1}` if that column holds weights)"
        if (a, b) == (1, 2):
            advice += ', or `format = "contacts"` if the first column is a time'
        raise _refuse(
            document,
            outline,
            f"columns {places[a] + 1} and {places[b] + 1} may hold the nodes; if so, set "
            f'{advice}. If the first two do, set `format = "edgelist"`',
        )
    # No custom has more than `i j weight time`.
    is_wide = len(columns) > 4 and not are_numbers(columns[2])
    if is_wide or not all(map(may_be_nodes, columns[:2])):
        raise _refuse(
            document,
            outline,
            f'the rows do not clearly start with two nodes; {_SET_ENDS}, `format = "edgelist"` if '
            "they do, or `delimiter`",
        )
    return places


def _is_interaction_list(first: list[str], kind: list[str], third: list[str]) -> bool:
    """Whether rows read `10 binds 20`. Numbers of one digit are shared with weights by chance."""
    shared = {number for number in set(read_whole(first)) & set(read_whole(third)) if number > 9}
    is_linked = len(shared) > 1 and measure_kinship(first, third) >= 0.5
    return is_linked and all(map(str.isalpha, kind)) and not any(map(str.__eq__, first, third))


def _is_rival(columns: list[list[str]], a: int, b: int) -> bool:
    """Whether the columns `a` and `b` look as much like the ends of links as the first two."""
    left, right = columns[a], columns[b]
    kinship, own = measure_kinship(left, right), measure_kinship(*columns[:2])
    if not may_be_nodes(left) or not may_be_nodes(right) or all(map(is_missing, right)):
        return False
    if b == 2 and not are_numbers(right):  # words are not shared by chance
        return kinship > 0 or (a == 1 and are_numbers(columns[0]) and not are_numbers(left))
    if (a, b) == (1, 2) and _may_be_times(columns[0], left, right):
        return True
    # Values drawn from one range would agree in some row, so this much in common is no chance.
    is_plain = kinship > max(1 / 3, own if have_loops(*columns[:2]) else 2 * own)
    if is_plain and len(left) >= ENOUGH_ROWS and not any(map(str.__eq__, left, right)):
        return True
    others = {cell for k in {0, 1} - {a, b} for cell in columns[k]}
    are_strangers = len(others - {*left, *right}) > len(others) / 2
    is_telling = (a, b) == (1, 2) or not are_numbers(columns[1]) or not are_numbers(right)
    is_telling |= len(left) >= ENOUGH_ROWS and not (a > 1 and (own or is_counter(right)))
    # Small weights share up to a quarter of their values with the numbers of nodes.
    is_closer = kinship > max(own, 0.25 * are_numbers(right))
    return is_closer and is_telling and are_strangers and not have_loops(left, right)


def _may_be_times(times: list[str], first: list[str], second: list[str]) -> bool:
    """Whether the rows may be `t i j`: in order of the first column, with the next two alike."""
    if are_times(times):
        return not are_times(first)
    t, i, j = map(read_whole, (times, first, second))
    if not (t and i and j and t[0] < t[-1] and t == sorted(t)) or have_loops(first, second):
        return False
    # Among many nodes the first rows share few names, but both columns have the same range.
    has_same_range = len(set(j)) > len(set(i)) / 2 and 2 / 3 * max(i) < max(j) < 3 / 2 * max(i)
    is_alike = has_same_range or measure_kinship(first, second) >= 0.4
    return t[0] > max(i + j) or (len(t) >= ENOUGH_ROWS and is_alike)


def _rise(starts: list[str], ends: list[str]) -> bool:
    try:
        return all(float(start) <= float(end) for start, end in zip(starts, ends, strict=False))
    except ValueError:
        return False


def _measure(cells: Cells, pair: Pair) -> float:
    return measure_kinship(cells[pair[0]], cells[pair[1]])


def _have_loops(cells: Cells, pair: Pair) -> bool:
    return have_loops(cells[pair[0]], cells[pair[1]])


def _refuse(document: Document, outline: Outline, problem: str) -> InputError:
    return document.error(problem + outline.show_rows(), outline.sample[0].line)
