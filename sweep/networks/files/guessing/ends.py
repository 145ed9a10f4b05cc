"""Which two columns of an edge list hold the nodes, where the options do not say.

The header or the custom proposes two columns. They stand unless two others look more like links.
"""

from collections.abc import Sequence
from itertools import chain, combinations

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.guessing import evidence, vocabulary
from sweep.networks.files.guessing.evidence import FLAW, are_numbers, measure_simplicity
from sweep.networks.files.guessing.vocabulary import DATE, END, START, TIME, WEIGHT, find_labels
from sweep.networks.files.records import quote_all
from sweep.networks.files.tables.outline import Outline
from sweep.networks.files.tables.values import is_date, is_missing

Pair = tuple[int, int]
Cells = dict[int, list[str]]  # of the first rows, by column

NODE_TABLE = "it looks like a table of nodes, which `node_file` takes, and not one of links"
_SET_ENDS = "set `source` and `target` to the columns that are linked"
# Unrelated columns of numbers reach this rating by chance. Words are not shared by chance.
_CHANCE = 0.05
_MAX_COLUMNS = 30  # of those that are compared, since the pairs grow with the square


def guess_ends(document: Document, outline: Outline, free: list[int]) -> Sequence[int]:
    """Some of the `free` columns, with the likeliest source and target first; or a refusal."""
    cells, options, header = {k: outline.column(k) for k in free}, document.options, outline.header
    named, intervals = _find_named_pairs(header or [], cells)
    if named:  # `source` may also say where a record comes from, and then shares no names
        kinships = {(a, b): evidence.measure_kinship(cells[a], cells[b]) for a, b in named}
        return next(pair for pair in named if kinships[pair] >= max(kinships.values()) / 2)
    possible = [k for k in free if evidence.may_be_nodes(cells[k])][:_MAX_COLUMNS]
    choice: Sequence[int] = free
    if header:
        barred = find_labels(WEIGHT, header)[:1] + find_labels([*TIME, *DATE], header)
        possible = [k for k in possible if k not in barred and (header[k] or len(free) == 2)]
        likely = [k for k in possible if not vocabulary.is_bookkeeping(header[k])]
        choice = intervals[0] if intervals else likely if len(likely) > 1 else possible
    if options.names_ends or (options.format and (not header or len(free) == 2)):
        return choice if len(choice) > 1 else free
    if len(choice) < 2:
        raise _refuse(document, outline, f"found no two columns of nodes; {_SET_ENDS}")
    is_bare = not header and len(free) > 2
    if is_bare and evidence.are_interactions(*(cells[k] for k in free[:3])):
        document.notes.append(f"Took the nodes from columns {free[0] + 1} and {free[2] + 1}.")
        return free[0], free[2]

    first = choice[0], choice[1]
    ratings = {
        (a, b): evidence.rate_as_links(cells[a], cells[b]) for a, b in combinations(possible, 2)
    }
    own = ratings.get(first, 0)
    serials = {k for k in possible if evidence.is_serial(cells[k])}
    if intervals or {*first} <= serials:
        # Times and counters rate as well as nodes do, so a pair beside them need not rate better.
        bar, apart = min(own, FLAW) if intervals else _CHANCE, {*possible} - {*first, *serials}
        rivals = [pair for pair in ratings if {*pair} <= apart and ratings[pair] > bar]
    else:
        rivals = [p for p in ratings if ratings[p] > own and _is_rival(cells, p, first, ratings[p])]
    may_be_timed = is_bare and evidence.may_be_contacts(*(cells[k] for k in free[:3]))
    if rivals or may_be_timed:
        best = sorted(filter(ratings.__getitem__, ratings), key=lambda pair: -ratings[pair])[:5]
        timed = [(free[1], free[2])] if may_be_timed else []
        raise _refuse(document, outline, _offer_pairs(outline, [*dict.fromkeys(best + timed)]))

    # Two kinds of node share no names. Then the custom of `i j weight time` must speak for them,
    # or they must be the only two columns in which no pair comes twice.
    is_narrow = len(free) <= 4 or (
        are_numbers(cells[free[2]]) and max([0, *ratings.values()]) <= _CHANCE
    )
    is_customary = not header and is_narrow and first[0] not in serials
    is_supported = own or is_customary or len(choice) == 2 or options.format
    is_supported = is_supported or [p for p in ratings if _is_simple(cells, p)] == [first]
    if not is_supported or not (intervals or first in ratings):
        has_key = any(evidence.is_key(cells[k]) for k in free[:2] if k in possible)
        problem = f"the rows do not clearly start with two nodes{f', so {NODE_TABLE}' * has_key}"
        advice = ', `format = "edgelist"` if they are the first two, or `delimiter`' * (not header)
        raise _refuse(document, outline, f"{problem}. If it does hold links, {_SET_ENDS}{advice}")
    if header and len(choice) > 2:
        taken = f"Took the nodes from {quote_all(header[k] for k in first)}"
        document.notes.append(f"{taken}; `source` and `target` name other columns.")
    return first


def _find_named_pairs(header: list[str], cells: Cells) -> tuple[list[Pair], list[Pair]]:
    """The columns named as ends. Apart come those like `start, end`, which may be intervals."""
    pairs = [
        pair
        for pair in vocabulary.find_ends(header)
        if all(k in cells and not all(map(is_date, cells[k])) for k in pair)
    ]
    starts, ends = find_labels(START, header), find_labels(END, header)
    intervals = [
        (a, b) for a, b in pairs if a in starts and b in ends and evidence.rise(cells[a], cells[b])
    ]
    return [pair for pair in pairs if set(pair).isdisjoint(chain(*intervals))], intervals


def _is_rival(cells: Cells, pair: Pair, first: Pair, rating: float) -> bool:
    """Whether it is more than chance that `pair` has a better rating than `first`."""
    left, right = (cells[k] for k in pair)
    if not are_numbers(right):
        return not all(map(is_missing, right))
    if first[0] not in pair and evidence.is_serial(cells[first[0]]):
        return True  # tables start with the row's number far more often than trees with the child
    if rating <= _CHANCE or (evidence.are_times(right) and not evidence.are_times(cells[first[0]])):
        return False
    is_mixed = are_numbers(cells[first[0]]) != are_numbers(cells[first[1]])  # words beside numbers
    if is_mixed or measure_simplicity(left, right) >= measure_simplicity(
        *(cells[k] for k in first)
    ):
        return True
    # Beside a key no pair can come twice, so that is no merit if `pair` shares most of its names.
    given_up = [cells[k] for k in first if k not in pair]
    if any(map(evidence.is_key, given_up)) and evidence.measure_kinship(left, right) > 0.5:
        return True
    # Repeats are no fault in a log of events, but small weights also repeat the nodes' numbers.
    # So there must be no loop, and what is given up must mostly hold other values.
    others = set(chain(*given_up))
    are_strangers = len(others - {*left, *right}) > len(others) / 2
    has_loop = any(map(str.__eq__, left, right))
    return not has_loop and (are_strangers or not _is_simple(cells, first))


def _is_simple(cells: Cells, pair: Pair) -> bool:
    return measure_simplicity(cells[pair[0]], cells[pair[1]]) == 1


def _offer_pairs(outline: Outline, pairs: list[Pair]) -> str:
    spell = outline.spell_column
    choices = "; or ".join(f"`source = {spell(a)}` and `target = {spell(b)}`" for a, b in pairs)
    problem = f"it is not clear which columns hold the nodes; set {choices}"
    if outline.header:
        return problem
    contacts = ', `format = "contacts"` if the first column is a time' * ((1, 2) in pairs)
    return (
        f'{problem}. Or set `format = "edgelist"` if the first two do{contacts}. '
        "`weights` names a column of weights"
    )


def _refuse(document: Document, outline: Outline, problem: str) -> InputError:
    return document.error(problem + outline.show_rows(), outline.sample[0].line)
