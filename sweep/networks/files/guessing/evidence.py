"""What the cells of a column, or of two, suggest about their content."""

import re

from sweep.networks.files.tables.values import is_date, is_missing, is_number

# Below this many rows, columns are in order or share values by chance.
ENOUGH_ROWS = 10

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


def is_counter(cells: list[str]) -> bool:
    numbers = read_whole(cells)
    return any(numbers == list(range(first, first + max(1, len(cells)))) for first in (0, 1))


def measure_kinship(first: list[str], second: list[str]) -> float:
    """The share of values that two columns have in common. Those of a link's ends have some."""
    return len(set(first) & set(second)) / max(1, len(set(first) | set(second)))


def have_loops(first: list[str], second: list[str]) -> bool:
    """Unrelated columns now and then agree in a row. Links hardly do: here, once in 100 rows."""
    return sum(map(str.__eq__, first, second)) > len(first) // 100
