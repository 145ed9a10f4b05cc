"""When the links of a temporal network are on, in whole steps."""

from typing import NamedTuple

import numpy as np

from kernels.jit import Array

_ROUNDING = 1e-6  # of a step


class Timetable(NamedTuple):
    """S stretches, sorted by their first step. Step s leads from time s to time s + 1."""

    stretch: Array  # (S,): its place in the schedule
    first: Array  # (S,)
    stop: Array  # (S,): the step after its last
    loop: int  # the steps after which the sequence repeats


def round_to_steps(
    link: Array, start: Array, end: Array, period: float, resolution: float
) -> Timetable:
    """A stretch is on in every step that it overlaps, unless its link already is."""
    first, stop = cover_with_steps(start, end, resolution)
    stretch = np.arange(len(link))
    if (stop - first > (end - start) / resolution + 2 * _ROUNDING).any():
        by_link = np.argsort(link, kind="stable")
        follows = link[by_link[1:]] == link[by_link[:-1]]
        later, earlier = by_link[1:][follows], by_link[:-1][follows]
        first[later] = np.maximum(first[later], stop[earlier])
        stretch = stretch[first < stop]
        stretch = stretch[np.argsort(first[stretch], kind="stable")]
        first, stop = first[stretch], stop[stretch]
    loop = max(count_steps(period, resolution), int(stop.max(initial=1)))
    return Timetable(stretch, first, stop, loop)


def cover_with_steps(start: Array, end: Array, resolution: float) -> tuple[Array, Array]:
    """The first step that each stretch overlaps, and the step after its last."""
    first = np.floor(start / resolution + _ROUNDING).astype(np.int64)
    return first, np.maximum(np.ceil(end / resolution - _ROUNDING).astype(np.int64), first + 1)


def count_steps(period: float, resolution: float) -> int:
    return max(1, int(np.ceil(period / resolution - _ROUNDING)))
