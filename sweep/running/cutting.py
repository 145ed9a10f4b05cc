"""Cutting a block of one topology into parts, so that they lose little shared work."""

import math
from typing import TypeVar

from sweep.axes.table import AXES, Stage, dims_at
from sweep.running.block import Block
from sweep.running.costs import guess_draw_seconds, guess_seconds

Part = TypeVar("Part", bound=Block)


def halve_block(block: Part) -> list[Part]:
    dim = _cutting_order(block)[0]
    middle = len(block.axes[dim]) // 2
    parts = block.part(dim, slice(middle)), block.part(dim, slice(middle, None))
    return [half for part in parts for half in part.only(part.wanted)]


def cut_block(block: Part, seconds: float) -> tuple[Part, list[Part]]:
    """A first part that should take about `seconds`, and the rest."""
    first, rest = block, list[Part]()
    # Parts of one seed each draw its network again.
    worthwhile = max(seconds, 6 * guess_draw_seconds(block))
    for dim in _cutting_order(block):
        if (length := len(first.axes[dim])) == 1:
            continue
        goal, cost = seconds if dim == "seed" else worthwhile, guess_seconds(first)
        if cost < 1.5 * goal:
            break
        if _shares_work_along(first, dim):
            continue
        count = max(1, math.floor(length * goal / cost))
        if dim == "delta" or (dim == "beta" and block.description.process.discrete):
            count = max(count, _count_lanes(first))
        if count < length:
            head, tail = first.part(dim, slice(count)), first.part(dim, slice(count, None))
            first, rest = next(head.only(head.wanted)), [*tail.only(tail.wanted), *rest]
    return first, rest


def _cutting_order(block: Block) -> list[str]:
    """Cells share more work along the later dimensions."""
    order = [
        "seed", *reversed(dims_at(Stage.RATES)), *reversed(dims_at(Stage.DYNAMICS)), "method",
        *dims_at(Stage.CURVE),
    ]  # fmt: skip
    return [dim for dim in order if len(block.axes.get(dim, ())) > 1]


def _shares_work_along(block: Block, dim: str) -> bool:
    if dim == "seed":
        has_nodes = "node" in block.description.recorded_sizes
        return not (has_nodes or (block.wanted & ~block.same_for_every_seed()).any())
    if needed := AXES[dim].idle_without:
        return block.description.values(needed) == [AXES[needed].default]
    return dim == "delta" and any(method.coupled for method in block.methods)


def _count_lanes(block: Block) -> int:
    """How many points its kernels compute for the price of one."""
    random_lanes = 16 if block.description.process.discrete else 1
    return max(random_lanes if method.random else 4 for method in block.methods)
