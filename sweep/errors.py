"""The errors that users see, and the wording they share."""

import difflib
from collections.abc import Iterable
from typing import Any


class SweepError(Exception):
    """Something went wrong that the message explains; whatever was stored is kept."""


class InputError(SweepError, ValueError):
    """A config, file, store or argument was refused before any work was done."""


class DamagedStore(SweepError):
    """Part of a store cannot be read."""

    def __init__(self, store: object, key: str, problem: str = "") -> None:
        where = f": {key} {problem}" if problem else f" at {key}"
        super().__init__(f"{store} is damaged{where}; run `sweep verify --repair {store}`")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).__new__, (type(self), *self.args)  # it can be raised on a worker


def unknown(kind: str, given: object, choices: Iterable[object], advice: str = "") -> str:
    """Say that `given` is no known `kind`, and name the nearest choice or else all of them."""
    names = [str(choice) for choice in choices]
    nearest = difflib.get_close_matches(str(given).lower(), names, n=1, cutoff=0.7)
    if nearest:
        fix = f"did you mean `{nearest[0]}`?" + f" ({advice})" * bool(advice)
    else:
        fix = advice or f"choose from {', '.join(names)}"
    return f"unknown {kind} `{given}`; {fix}"
