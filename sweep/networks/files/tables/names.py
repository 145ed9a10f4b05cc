"""The order of an edge list's nodes: by name, so that the order of lines does not matter."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.networks.files.document import Document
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
    names: list[str], source: NDArray[Any], target: NDArray[Any], document: Document
) -> Nodes:
    """Sort `names`, and renumber the positions in it that `source` and `target` hold."""
    # Words that will be dropped, such as `Total`, must not change the order of the rest.
    last = {name for name in document.options.drop_nodes or () if not _is_whole(name)}
    last.intersection_update(names if last else ())
    kept = [name for name in names if name not in last] if last else names
    if all(map(_is_whole, kept)):
        if not all(map(INTEGER.fullmatch, kept)):
            document.notes.append("Read node names such as `7.0` as whole numbers.")
        names = [spell_whole(name) for name in names]
        ordered = sorted(set(names) - last, key=int)
    else:
        ordered = sorted(kept)
    ordered += sorted(last)
    rank = {name: k for k, name in enumerate(ordered)}
    position = np.fromiter(map(rank.__getitem__, names), np.int32, len(names))
    return Nodes(np.array(ordered, TEXT), position[source], position[target])


def name_sides(left: NDArray[Any], right: NDArray[Any], notes: list[str]) -> NDArray[Any]:
    """The names of a two-mode network's nodes, marked with their side if the sides share any."""
    notes.append(f"Read a two-mode network with {len(left):,} and {len(right):,} nodes.")
    if set(left.tolist()).isdisjoint(right.tolist()):
        return np.concatenate([left, right])
    notes.append("Put L before the names of its first side, and R before those of its second.")
    return np.concatenate([np.strings.add("L", left), np.strings.add("R", right)])


def spell_whole(name: str) -> str:
    """`7.0` as `7`, and any name that is no whole number as it is."""
    return str(int(Decimal(name.replace(",", ".")))) if _is_whole(name) else name


def _is_whole(name: str) -> bool:
    if INTEGER.fullmatch(name):
        return True
    return bool(_WHOLE_FLOAT.fullmatch(name)) and float(name.replace(",", ".")).is_integer()
