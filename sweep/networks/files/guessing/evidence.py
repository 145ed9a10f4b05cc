"""What the cells of a column, or of two, suggest about their content."""

import re
from itertools import pairwise

from sweep.networks.files.tables.values import is_date, is_missing, is_number

# Below this many rows, columns are in order or share values by chance.
ENOUGH_ROWS = 10
# Below this many, they even count up by chance, or keep the lower number on one side.
_FEW_ROWS = 5
# What a flaw leaves of a rating: so little that two flawless columns win with fewer shared names.
FLAW = 0.25

_UNIX_TIME = re.compile(r"([3-9]\d{8}|[12]\d{9})(\d{3}|\.\d+)?")  # from 1979, also in milliseconds
# A fraction, an arrow, the head of an adjacency list, or two numbers.
_UNLIKELY_NODE = re.compile(r"-?\d*[.,]\d*[1-9]\d*|[-<>=:]+|\d+:|\d+ \d+")


def are_numbers(cells: list[str]) -> bool:
    """Three in four are enough, so that a bad value is refused later, with its line."""
    present = [cell for cell in cells if not is_missing(cell)]
    return bool(present) and sum(map(is_number, present)) >= 0.75 * len(present)


def are_times(cells: list[str]) -> bool:
    return bool(cells) and all(_UNIX_TIME.fullmatch(cell) or is_date(cell) for cell in cells)


def may_be_nodes(cells: list[str]) -> bool:
    """Any name is allowed, so only a quarter of unlikely ones counts against a column."""
    return sum(bool(_UNLIKELY_NODE.fullmatch(cell)) or is_date(cell) for cell in cells) <= (
        len(cells) / 4
    )


def read_whole(cells: list[str]) -> list[int]:
    """The cells as whole numbers, or none if any is something else."""
    return list(map(int, cells)) if all(re.fullmatch(r"[0-9]{1,30}", c) for c in cells) else []


def is_serial(cells: list[str], rows: int = _FEW_ROWS) -> bool:
    """Whether the cells count up, as reference numbers do. It takes `rows` to tell."""
    numbers = read_whole(cells)
    return len(numbers) >= rows and all(b == a + 1 for a, b in pairwise(numbers))


def is_counter(cells: list[str]) -> bool:
    return is_serial(cells, 1) and int(cells[0]) < 2


def is_key(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells)


def rise(first: list[str], second: list[str]) -> bool:
    """Whether every row has two numbers, the smaller one first."""
    try:
        return all(float(a) <= float(b) for a, b in zip(first, second, strict=False))
    except ValueError:
        return False


def measure_kinship(first: list[str], second: list[str]) -> float:
    """The share of values that two columns have in common. Those of a link's ends have some."""
    return len(set(first) & set(second)) / max(1, len(set(first) | set(second)))


def have_loops(first: list[str], second: list[str]) -> bool:
    """Unrelated columns now and then agree in a row. Links hardly do: here, once in 100 rows."""
    return sum(map(str.__eq__, first, second)) > len(first) // 100


def measure_simplicity(first: list[str], second: list[str]) -> float:
    """The share of rows that would be neither a loop nor a repeat."""
    return len({(a, b) for a, b in zip(first, second, strict=False) if a != b}) / max(1, len(first))


def rate_as_links(first: list[str], second: list[str]) -> float:
    """How much two columns look like the ends of links, from 0 to 2."""
    if not (rating := measure_kinship(first, second)):
        return 0
    rating *= measure_simplicity(first, second)
    if have_loops(first, second):
        rating *= FLAW
    serials = is_serial(first) + is_serial(second)
    # Writers of undirected graphs keep the lower number on one side. Two counters cannot help it.
    if len(first) >= _FEW_ROWS and serials < 2 and (rise(first, second) or rise(second, first)):
        rating *= 2
    return rating * FLAW if serials else rating


def are_interactions(first: list[str], kind: list[str], third: list[str]) -> bool:
    """Whether rows read `10 binds 20`. Numbers of one digit are shared with weights by chance."""
    shared = {number for number in set(read_whole(first)) & set(read_whole(third)) if number > 9}
    is_linked = len(shared) > 1 and measure_kinship(first, third) >= 0.5
    return is_linked and all(map(str.isalpha, kind)) and not any(map(str.__eq__, first, third))


def may_be_contacts(times: list[str], first: list[str], second: list[str]) -> bool:
    """Whether the rows may be `t i j`, even if the sample shares too few names to rate well."""
    if are_times(times):
        return not are_times(first) and may_be_nodes(first + second)
    if not are_numbers(second):
        return are_numbers(times) and not are_numbers(first) and not all(map(is_missing, second))
    t, i, j = map(read_whole, (times, first, second))
    if not (t and i and j and t[0] < t[-1] and t == sorted(t)) or have_loops(first, second):
        return False
    # Two columns of nodes have about the same range and variety, or many names in common.
    has_same_range = len(set(j)) > len(set(i)) / 2 and 2 / 3 * max(i) < max(j) < 3 / 2 * max(i)
    is_alike = has_same_range or measure_kinship(first, second) >= 0.4
    return t[0] > max(i + j) or (
        len(t) >= ENOUGH_ROWS and is_alike and not any(map(int.__eq__, i, j))
    )
