"""The order of an edge list's nodes: by name, so that the order of lines does not matter."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.networks.files.records import TEXT

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
# Whole numbers as numpy.savetxt, R and spreadsheets write them: 7.0, 7.000e+00, 1e+05.
_WHOLE_FLOAT = re.compile(r"[0-9]{1,15}[.,]0+|[0-9](\.[0-9]{1,30})?[eE]\+[0-9]{2}")


class Nodes(NamedTuple):
    names: NDArray[Any]
    source: NDArray[np.int32]
    target: NDArray[np.int32]


def order_integers(source: NDArray[Any], target: NDArray[Any]) -> Nodes:
    largest = int(max(source.max(), target.max()))
    if min(source.min(), target.min()) < 0 or largest > 4 * len(source):
        codes, names = pd.factorize(np.concatenate([source, target]), sort=True)
        first, second = np.split(codes.astype(np.int32), 2)
        return Nodes(names.astype(TEXT), first, second)
    is_used = np.zeros(largest + 1, np.bool_)
    is_used[source] = is_used[target] = True
    used = np.flatnonzero(is_used)
    if is_used[used[0] :].all():  # numbered without gaps
        return Nodes(used.astype(TEXT), source - int(used[0]), target - int(used[0]))
    position = np.cumsum(is_used, dtype=np.int32) - 1
    return Nodes(used.astype(TEXT), position[source], position[target])


def order_names(
    names: list[str], source: NDArray[Any], target: NDArray[Any], notes: list[str]
) -> Nodes:
    """Sort `names`, and renumber the positions in it that `source` and `target` hold."""
    if all(map(_is_whole, names)):
        if not all(map(INTEGER.fullmatch, names)):
            notes.append("Read node names such as `7.0` as whole numbers.")
        names = [str(int(Decimal(name.replace(",", ".")))) for name in names]
        ordered = sorted(set(names), key=int)
    else:
        ordered = sorted(names)
    rank = {name: k for k, name in enumerate(ordered)}
    position = np.fromiter(map(rank.__getitem__, names), np.int32, len(names))
    return Nodes(np.array(ordered, TEXT), position[source], position[target])


def _is_whole(name: str) -> bool:
    if INTEGER.fullmatch(name):
        return True
    return bool(_WHOLE_FLOAT.fullmatch(name)) and float(name.replace(",", ".")).is_integer()
