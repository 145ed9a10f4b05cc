"""The largest fixed point of a monotone, concave map, for several parameter values at once.

Gauss–Seidel sweeps from above fall towards it. Where they fall slowly, near a threshold, Newton's
method takes over; from above it too cannot pass the solution, and its step bounds its error.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from kernels.descent import TOLERANCE, Relax, descend
from kernels.jit import Array, kernel
from kernels.lanes import FLOAT_LANES, larger, load, spread, store

_NEWTON_STEPS = 80
_KRYLOV_BYTES = 2**28


@dataclass
class Problem:
    """x = G(x), where x has a lane for each of the parameter values `which` (their indices)."""

    relaxer: Callable[[Array], Relax]  # for `which`
    start: Callable[[Array], Array]  # for `which`; at or above the solution
    additive: bool = False  # errors add up over the entries, as in a probability distribution
    # For sweeps that keep sums of x beside it: makes those anew, for an x that they did not leave.
    prepare: Callable[[Array], None] = lambda _: None


class Solutions(NamedTuple):
    which: Array
    x: Array  # a lane for each; lanes may repeat
    converged: Array


def lane_groups(indices: Array) -> Array:
    """Full rows of lanes, the last padded with repeats."""
    padded = np.minimum(np.arange(len(indices) + -len(indices) % FLOAT_LANES), len(indices) - 1)
    return np.asarray(indices[padded].reshape(-1, FLOAT_LANES))


def solve(problem: Problem, indices: Array) -> Iterator[Solutions]:
    """A row of lanes at a time. Similar values should be neighbours."""
    for which in lane_groups(indices):
        x, relax = problem.start(which), problem.relaxer(which)
        problem.prepare(x)
        answers, solved = descend(relax, x)
        if not solved.all():
            slow = ~solved
            solved = _newton(partial(_relax_anew, problem, relax), x, slow, problem.additive)
            np.copyto(answers, x, where=slow)
        yield Solutions(which, answers, solved)


def _relax_anew(problem: Problem, relax: Relax, x: Array, sweeps: int) -> Array:
    problem.prepare(x)
    return relax(x, sweeps)


def _newton(relax: Relax, x: Array, active: Array, additive: bool) -> Array:
    """Improve x in place, and say which lanes converged."""
    depth = int(np.clip(_KRYLOV_BYTES // x.nbytes, 8, 120))
    basis = np.empty((depth + 1, *x.shape))
    converged = ~active
    earlier = np.full(FLOAT_LANES, np.inf)
    for _ in range(_NEWTON_STEPS):
        step, solved = _newton_step(relax, x, ~converged, basis)
        largest, total = _take_step(x, step)
        relax(x, 2)
        error = total if additive else largest
        # Where rounding stops single entries short of the tolerance, their mean may still meet it.
        stalled = (error > earlier / 2) & (error < 1e-7) & (total < TOLERANCE * len(x))
        converged |= solved & ((error < TOLERANCE) | (stalled & (not additive)))
        earlier = error
        if converged.all():
            break
    return converged


def _newton_step(relax: Relax, x: Array, active: Array, basis: Array) -> tuple[Array, Array]:
    """Solve (1 − G′) step = G(x) − x by GMRES, with G′ from finite differences."""
    depth = len(basis) - 1
    image = x.copy()
    relax(image, 1)
    triangle = np.zeros((depth, depth + 1, FLOAT_LANES))
    rotations = np.zeros((depth, 2, FLOAT_LANES))
    residuals = np.zeros((depth + 1, FLOAT_LANES))
    nudge = _begin_krylov(x, image, active, basis, residuals)
    # Asking for less than the rounding error of G would only fit noise.
    goal = np.maximum(1e-3 * residuals[0], 1e-9 * nudge)
    used = np.zeros(FLOAT_LANES, np.int64)
    solved = residuals[0] <= goal
    while not solved.all() and (column := int(used.max())) < depth:
        _nudged(x, nudge, basis[column], basis[column + 1])
        relax(basis[column + 1], 1)
        _extend_krylov(image, nudge, basis, column, triangle, rotations, residuals)
        used += ~solved
        solved |= np.abs(residuals[column + 1]) <= goal
    _combine(basis, triangle, residuals, used, image)
    remaining = np.abs(residuals[used, np.arange(FLOAT_LANES)])
    return image, solved | (remaining <= 30 * goal)


@kernel
def _dot(left: Array, right: Array) -> Array:
    total = spread(0.0)
    for i in range(len(left)):
        total += load(left, i) * load(right, i)
    result = np.empty(FLOAT_LANES)
    store(result, 0, total)
    return result


@kernel
def _normalise(vector: Array) -> Array:
    length = _dot(vector, vector)
    for lane in range(FLOAT_LANES):
        length[lane] = np.sqrt(length[lane])
    scale = 1 / larger(load(length, 0), 1e-300)
    for i in range(len(vector)):
        store(vector, i, load(vector, i) * scale)
    return length


@kernel
def _begin_krylov(x: Array, image: Array, active: Array, basis: Array, residuals: Array) -> Array:
    """Start the basis from the residual; return the size of step for the finite differences."""
    for i in range(len(x)):
        store(basis[0], i, load(image, i) - load(x, i))
    length, nudge = _normalise(basis[0]), _dot(x, x)
    for lane in range(FLOAT_LANES):
        residuals[0, lane] = length[lane] * active[lane]
        nudge[lane] = 1e-7 * np.sqrt(nudge[lane]) + 1e-100
    return nudge


@kernel
def _nudged(x: Array, nudge: Array, direction: Array, out: Array) -> None:
    for i in range(len(x)):
        store(out, i, load(x, i) + load(nudge, 0) * load(direction, i))


@kernel
def _extend_krylov(
    image: Array,
    nudge: Array,
    basis: Array,
    column: int,
    triangle: Array,
    rotations: Array,
    residuals: Array,
) -> None:
    """One Arnoldi step, given G of the nudged point in the next row of the basis."""
    new, last, heights = basis[column + 1], basis[column], triangle[column]
    scale = 1 / load(nudge, 0)
    for i in range(len(new)):
        store(new, i, load(last, i) - (load(new, i) - load(image, i)) * scale)
    for row in range(column + 1):
        old = basis[row]
        overlap = load(_dot(new, old), 0)
        store(heights, row, overlap)
        for i in range(len(new)):
            store(new, i, load(new, i) - overlap * load(old, i))
    store(heights, column + 1, load(_normalise(new), 0))
    for lane in range(FLOAT_LANES):
        for row in range(column + 1):
            upper, lower = heights[row, lane], heights[row + 1, lane]
            if row == column:
                length = max(np.hypot(upper, lower), 1e-300)
                rotations[row, 0, lane], rotations[row, 1, lane] = upper / length, lower / length
                residuals[row + 1, lane] = -lower / length * residuals[row, lane]
                residuals[row, lane] *= upper / length
            cosine, sine = rotations[row, 0, lane], rotations[row, 1, lane]
            heights[row, lane] = cosine * upper + sine * lower
            heights[row + 1, lane] = cosine * lower - sine * upper


@kernel
def _combine(basis: Array, triangle: Array, residuals: Array, used: Array, step: Array) -> None:
    """The least-squares step, from each lane's `used` rows of the basis."""
    weights = np.zeros_like(residuals)
    rows = 0
    for lane in range(FLOAT_LANES):
        rows = max(rows, used[lane])
        for row in range(used[lane] - 1, -1, -1):
            rest = residuals[row, lane]
            for column in range(row + 1, used[lane]):
                rest -= triangle[column, row, lane] * weights[column, lane]
            if triangle[row, row, lane] > 0:
                weights[row, lane] = rest / triangle[row, row, lane]
    for i in range(len(step)):
        store(step, i, spread(0.0))
    for row in range(rows):
        vector = basis[row]
        for i in range(len(step)):
            store(step, i, load(step, i) + load(weights, row) * load(vector, i))


@kernel
def _take_step(x: Array, step: Array) -> tuple[Array, Array]:
    """Move x, keeping it positive; return the largest and the summed size of the step."""
    largest, total = spread(0.0), spread(0.0)
    for i in range(len(x)):
        move = load(step, i)
        store(x, i, larger(load(x, i) + move, load(x, i) * 0.01))
        size = larger(move, 0.0 - move)
        largest = larger(size, largest)
        total += size
    sizes = np.empty((2, FLOAT_LANES))
    store(sizes, 0, largest)
    store(sizes, 1, total)
    return sizes[0], sizes[1]
