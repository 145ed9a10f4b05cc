"""How long a store's chunks are along each dimension."""

import math

from sweep.axes.table import Stage, dims_at
from sweep.spec.description import Description
from sweep.store.variables import VARIABLES, recorded_variables

# For each kind of array, by dimension. A dimension that a store gained later has length 1.
ChunkLengths = dict[str, dict[str, int]]

_CHUNK_CELLS = 2**16
_CHUNK_RECORDED = 2**19
_SPARE_CHUNKS = 8
_LIKELY_TO_GROW = ("seed", "delta", "variance", "method")


def chunk_kind(dims: tuple[str, ...], description: Description) -> str:
    """Arrays with the same recorded dimensions share their lengths."""
    return ",".join(dim for dim in dims if dim not in description.axes) or "cells"


def choose_chunk_lengths(description: Description) -> ChunkLengths:
    sizes, chosen = description.sizes, {}
    for recorded in {VARIABLES[name].recorded_dims for name in recorded_variables(description)}:
        # A task's cells lie together along the first of these.
        order = [
            *recorded, "delta", "method", "beta", *dims_at(Stage.DYNAMICS, Stage.CURVE),
            *dims_at(Stage.RATES), "seed", "topology",
        ]  # fmt: skip
        spanned = {dim: sizes[dim] for dim in order if dim in sizes}
        budget = _CHUNK_RECORDED if recorded else _CHUNK_CELLS
        chosen[chunk_kind(recorded, description)] = _fit_lengths(spanned, budget)
    return chosen


def revise_chunk_lengths(kept: ChunkLengths, description: Description) -> ChunkLengths:
    """A store's lengths, unless it has grown so that they would need far too many files."""

    def count_chunks(kind: str, lengths: dict[str, int]) -> int:
        sizes = description.sizes
        dims = [dim for dim in sizes if dim in description.axes or dim in kind.split(",")]
        return math.prod(math.ceil(sizes[dim] / lengths.get(dim, 1)) for dim in dims)

    revised = choose_chunk_lengths(description)
    for kind in revised.keys() & kept.keys():
        if (
            count_chunks(kind, kept[kind])
            <= 1.5 * count_chunks(kind, revised[kind]) + _SPARE_CHUNKS
        ):
            revised[kind] = kept[kind]
    return revised


def _fit_lengths(sizes: dict[str, int], budget: int) -> dict[str, int]:
    """Cover the grid as it is, then leave room along the axes that users extend."""
    lengths: dict[str, int] = {}
    for dim, size in sizes.items():
        lengths[dim] = max(1, min(size, budget // math.prod(lengths.values())))
    for dim in _LIKELY_TO_GROW * 4:
        if 2 * math.prod(lengths.values()) <= budget and (dim != "method" or lengths[dim] < 3):
            lengths[dim] *= 2
    return lengths
