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
from kernels.lanes import FLOAT_LANES, Unpacked, allocate_rows, larger, load, spread, store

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
    # In place of `relaxer` for the descent: sweeps that overshoot, and so arrive sooner.
    hastener: Callable[[Array], Relax] | None = None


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
        answers, solved = descend(problem.hastener(which) if problem.hastener else relax, x)
        converged = np.array(solved)
        if not all(solved):
            converged = _newton(
                partial(_relax_anew, problem, relax), x, ~converged, problem.additive
            )
        for lane, answer in answers.items():
            x[:, lane] = answer
        yield Solutions(which, x, converged)


def _relax_anew(problem: Problem, relax: Relax, x: Array, sweeps: int) -> Unpacked:
    problem.prepare(x)
    return relax(x, sweeps)


def _newton(relax: Relax, x: Array, active: Array, additive: bool) -> Array:
    """Improve x in place, and say which lanes converged."""
    depth = int(np.clip(_KRYLOV_BYTES // x.nbytes, 8, 120))
    basis = allocate_rows((depth + 1) * len(x)).reshape(-1, *x.shape)
    converged = ~active
    earlier = np.full(FLOAT_LANES, np.inf)
    for _ in range(_NEWTON_STEPS):
        step, solved = _newton_step(relax, x, ~converged, basis)
        np.maximum(x + step, 0.01 * x, out=x)  # x stays positive
        sizes = np.abs(step.T, order="C")
        largest, total = sizes.max(axis=1), sizes.sum(axis=1)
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
    """Solve (1 − G′) step = G(x) − x by GMRES, with G′ from finite differences.

    Returns the step, and in which lanes it is good enough.
    """
    depth = len(basis) - 1
    relax(image := x.copy(), 1)
    triangle = np.zeros((depth, depth + 1, FLOAT_LANES))
    rotations = np.zeros((depth, 2, FLOAT_LANES))
    residuals = np.zeros((depth + 1, FLOAT_LANES))
    length, nudge = _measure(np.subtract(image, x, out=basis[0])), 1e-7 * _measure(x) + 1e-100
    basis[0] /= np.maximum(length, 1e-300)
    basis[1], residuals[0] = x + nudge * basis[0], length * active
    # Asking for less than the rounding error of G would only fit noise.
    goal = np.maximum(1e-3 * residuals[0], 1e-9 * nudge)
    used = np.zeros(FLOAT_LANES, np.int64)
    solved = residuals[0] <= goal
    for column in range(depth):
        if solved.all():
            break
        relax(basis[column + 1], 1)
        _extend_basis(x, image, nudge, basis, column, triangle[column])
        _rotate(column, triangle[column], rotations, residuals)
        used += ~solved
        solved |= np.abs(residuals[column + 1]) <= goal
    remaining = np.abs(residuals[used, np.arange(FLOAT_LANES)])
    residuals[np.arange(depth + 1)[:, None] >= used] = 0
    _combine(basis, triangle, residuals, int(used.max()), image)
    return image, solved | (remaining <= 30 * goal)


def _measure(vectors: Array) -> Array:
    """Each lane's length."""
    return np.sqrt([np.einsum("i,i", lane, lane) for lane in vectors.T])


@kernel
def _extend_basis(
    x: Array, image: Array, nudge: Array, basis: Array, column: int, heights: Array
) -> None:
    """One Arnoldi step. `basis` is (depth + 1, n, lanes); `heights`, (depth + 1, lanes), is filled.

    The basis's next vector comes in as G(x + nudge × the last), and the one after it is left as the
    next point at which G is wanted.
    """
    size = len(x)
    last, new = column * size, (column + 1) * size
    scale = 1 / load(nudge, 0)
    for i in range(size):
        store(
            basis, new + i, load(basis, last + i) - (load(basis, new + i) - load(image, i)) * scale
        )
    for row in range(column + 2):  # the last round finds the vector's own length
        overlap = spread(0.0)
        for i in range(size):
            overlap += load(basis, new + i) * load(basis, row * size + i)
        store(heights, row, overlap)
        for i in range(size if row <= column else 0):
            store(basis, new + i, load(basis, new + i) - overlap * load(basis, row * size + i))
    for lane in range(FLOAT_LANES):
        heights[column + 1, lane] **= 0.5
    scale = 1 / larger(load(heights, column + 1), 1e-300)
    for i in range(size):
        store(basis, new + i, load(basis, new + i) * scale)
        if column + 2 < len(basis):
            store(basis, new + size + i, load(x, i) + load(nudge, 0) * load(basis, new + i))


@kernel
def _rotate(column: int, heights: Array, rotations: Array, residuals: Array) -> None:
    """Make the new column of the Hessenberg matrix triangular, and update the residuals."""
    for lane in range(FLOAT_LANES):
        for row in range(column + 1):
            upper, lower = heights[row, lane], heights[row + 1, lane]
            if row == column:
                length = (upper * upper + lower * lower) ** 0.5 + 1e-300
                rotations[row, 0, lane], rotations[row, 1, lane] = upper / length, lower / length
                residuals[row + 1, lane] = -lower / length * residuals[row, lane]
                residuals[row, lane] *= upper / length
            cosine, sine = rotations[row, 0, lane], rotations[row, 1, lane]
            heights[row, lane] = cosine * upper + sine * lower
            heights[row + 1, lane] = cosine * lower - sine * upper


@kernel
def _combine(basis: Array, triangle: Array, weights: Array, rows: int, step: Array) -> None:
    """Fill `step`, (n, lanes), with the least-squares combination of the basis's first `rows`.

    `weights` comes in as the right side of the triangular system, with 0 in a lane's unused rows.
    """
    for i in range(len(step)):
        store(step, i, spread(0.0))
    for row in range(rows - 1, -1, -1):
        heights = row * len(weights)
        weight = load(weights, row) / larger(load(triangle, heights + row), 1e-300)
        for above in range(row):
            store(weights, above, load(weights, above) - weight * load(triangle, heights + above))
        for i in range(len(step)):
            store(step, i, load(step, i) + weight * load(basis, row * len(step) + i))
