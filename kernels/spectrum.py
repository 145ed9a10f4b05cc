"""Leading eigenvalues, which give the approximations' thresholds."""

from functools import partial

import numpy as np

from kernels.graph import Layout
from kernels.jit import Array, inline, kernel
from kernels.perron import find_perron_root

RESIDUAL = 1e-8  # relative; the eigenvalue's error is about its square over the spectral gap
_WORK_PER_CALL = 5 * 10**7  # entries and nodes visited before a return to Python


def symmetric_radii(
    layout: Layout, entries: Array, diagonal: Array | None = None, residual: float = RESIDUAL
) -> Array:
    """Each component's largest eigenvalue, for a symmetric matrix with entries >= 0."""
    first, neighbour, _ = layout.adjacency
    if diagonal is None:
        diagonal = np.zeros(len(first) - 1)
    nodes, radii = len(diagonal), np.empty(len(layout.components) - 1)
    vectors = np.zeros((2, nodes))
    tridiagonal = np.empty(4 * nodes + 64), np.empty(4 * nodes + 64)
    terms = first, neighbour, entries, diagonal, layout.components, residual
    advance = partial(_lanczos, *terms, vectors[0], vectors[1], *tridiagonal, radii)
    component = step = 0
    while component < len(radii):
        component, step = advance(component, step, _WORK_PER_CALL)
    return radii


def general_radii(layout: Layout, entries: Array, every: bool = False) -> Array:
    """For entries >= 0: each component's spectral radius, or unless `every` a bound on it.

    The largest is always exact. The components must be strongly connected, and entries between them
    do not count.
    """
    rows, neighbour = layout.adjacency.rows(), layout.adjacency.neighbour
    sizes, starts = np.diff(layout.components), layout.components[:-1].astype(np.int64)
    label = np.arange(len(sizes)).repeat(sizes)
    inner = entries * (label[rows] == label[neighbour])
    sums = np.array([np.bincount(end, inner, len(label)) for end in (rows, neighbour)], float)
    radii = np.maximum.reduceat(sums, starts, axis=1).min(axis=0)
    unknown = np.minimum.reduceat(sums, starts, axis=1).max(axis=0) < radii * (1 - 1e-13)
    twos = starts[sizes == 2]
    radii[sizes == 2] = np.sqrt(sums[0, twos]) * np.sqrt(sums[0, twos + 1])
    unknown &= sizes > 2
    matrix, largest = layout.adjacency.matrix(entries), radii[~unknown].max(initial=0)
    for component in np.flatnonzero(unknown)[np.argsort(-radii[unknown])]:
        if radii[component] <= largest and not every:
            break
        part = slice(*layout.components[component : component + 2].tolist())
        radii[component] = find_perron_root(matrix[part, part])
        largest = max(largest, radii[component])
    return np.asarray(radii)


@kernel
def _lanczos(
    first: Array,
    neighbour: Array,
    entries: Array,
    diagonal: Array,
    components: Array,
    residual: float,
    current: Array,
    previous: Array,
    alphas: Array,
    betas: Array,
    radii: Array,
    component: int,
    step: int,
    work: int,
) -> tuple[int, int]:
    """Fill `radii`, going on from that component and step. Return where the `work` ran out.

    `current` and `previous` are the last two vectors, (n,) and at first 0. `alphas` and `betas`
    hold the component's tridiagonal matrix.
    """
    while component < len(radii):
        start, stop = components[component], components[component + 1]
        bound = 0.0
        for i in range(start, stop):
            row = abs(diagonal[i])
            for k in range(first[i], first[i + np.uint32(1)]):
                row += entries[k]
            bound = bound if bound > row else row
            if step == 0:
                current[i] = (stop - start) ** -0.5
        value, beta = -bound, betas[step - 1] if step else 0.0
        while step < len(alphas):
            if work <= 0:
                return component, step
            work -= np.int64(first[stop] - first[start] + stop - start) + step  # type: ignore[assignment]
            alpha = 0.0
            entry = np.uint64(first[start])
            for i in range(start, stop):
                product = diagonal[i] * current[i] - beta * previous[i]
                row_end = first[i + np.uint32(1)]
                while entry < row_end:
                    product += entries[entry] * current[neighbour[entry]]
                    entry += np.uint64(1)
                previous[i] = product
                alpha += product * current[i]
            square = 0.0
            for i in range(start, stop):
                previous[i] -= alpha * current[i]
                square += previous[i] * previous[i]
            beta = square**0.5
            alphas[step], betas[step] = alpha, beta
            step += 1
            exhausted = beta <= 1e-13 * bound
            if exhausted or step % (4 + 4 * (step // 128)) == 0:
                value = _top_eigenvalue(alphas, betas, step, value, bound)
                last = _last_component(alphas, betas, step, value)
                if exhausted or beta * last <= residual * abs(value):
                    break
            scale = 1 / beta
            for i in range(start, stop):
                current[i], previous[i] = previous[i] * scale, current[i]
        radii[component] = value
        component, step = component + 1, 0
    return component, step


@inline
def _top_eigenvalue(alphas: Array, betas: Array, size: int, low: float, high: float) -> float:
    """Of a tridiagonal matrix T, by bisection: x is above it when x − T has positive pivots."""
    while high - low > 4e-16 * abs(high):
        middle = (low + high) / 2
        if not low < middle < high:
            break
        pivot = middle - alphas[0]
        for k in range(1, size):
            if pivot <= 0:
                break
            pivot = middle - alphas[k] - betas[k - 1] ** 2 / pivot
        if pivot > 0:
            high = middle
        else:
            low = middle
    return low


@inline
def _last_component(alphas: Array, betas: Array, size: int, value: float) -> float:
    """The size of the last entry of that matrix's unit eigenvector."""
    entry, below, square = 1.0, 0.0, 1.0
    for k in range(size - 1, 0, -1):
        entry, below = ((value - alphas[k]) * entry - betas[k] * below) / betas[k - 1], entry
        square += entry**2
        if square > 1e60:
            break
    return float(1 / np.sqrt(square))
