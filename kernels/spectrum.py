"""Leading eigenvalues, which give the approximations' thresholds."""

from typing import Any

import numpy as np

from kernels.graph import Layout
from kernels.jit import Array, inline, kernel

_RESIDUAL = 1e-8  # relative; the eigenvalue's error is about its square over the spectral gap
_DENSE_SIZE = 400


def symmetric_radii(layout: Layout, entries: Array, diagonal: Array | None = None) -> Array:
    """Each component's largest eigenvalue, for a symmetric matrix with entries >= 0."""
    first, neighbour, _ = layout.adjacency
    if diagonal is None:
        diagonal = np.zeros(len(first) - 1)
    return _lanczos(first, neighbour, entries, diagonal, layout.components)


def general_radii(layout: Layout, entries: Array) -> Array:
    """For entries >= 0: a bound on each component's spectral radius, the largest being exact."""
    matrix, starts = layout.adjacency.matrix(entries), layout.components[:-1].astype(np.int64)
    rows, columns = (np.maximum.reduceat(matrix.sum(axis=axis), starts) for axis in (1, 0))
    radii = np.minimum(rows, columns)
    largest = 0.0
    for component in np.argsort(-radii):
        if radii[component] <= largest * (1 + 1e-13):
            break
        part = slice(*layout.components[component : component + 2].tolist())
        block = matrix[part, part]
        if np.ptp(block.sum(axis=0)) > 1e-13:  # equal column sums are the radius already
            radii[component] = _radius(block)
        largest = max(largest, radii[component])
    return np.asarray(np.minimum(radii, largest))


def _radius(block: Any) -> float:
    from scipy.sparse.linalg import eigs

    size = block.shape[0]
    if size <= _DENSE_SIZE:
        return float(np.linalg.eigvals(block.toarray()).real.max())
    values = eigs(block, 1, which="LR", v0=np.ones(size), ncv=40, tol=1e-13)[0]
    return float(values[0].real)


@kernel
def _lanczos(
    first: Array, neighbour: Array, entries: Array, diagonal: Array, components: Array
) -> Array:
    nodes = len(diagonal)
    radii = np.empty(len(components) - 1)
    current, previous = np.empty(nodes), np.zeros(nodes)
    alphas, betas = np.empty(4 * nodes + 64), np.empty(4 * nodes + 64)
    for component in range(len(radii)):
        start, stop = components[component], components[component + 1]
        bound = 0.0
        for i in range(start, stop):
            current[i] = 1 / np.sqrt(stop - start)
            row = abs(diagonal[i])
            for k in range(first[i], first[i + 1]):
                row += entries[k]
            bound = max(bound, row)
        value, beta, check = -bound, 0.0, 4
        for step in range(len(alphas)):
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
                square += previous[i] ** 2
            beta = np.sqrt(square)
            alphas[step], betas[step] = alpha, beta
            exhausted = beta <= 1e-13 * bound
            if exhausted or step + 1 == check:
                check += max(4, step // 32)
                value = _top_eigenvalue(alphas[: step + 1], betas, value, bound)
                last = _last_component(alphas[: step + 1], betas, value)
                if exhausted or beta * last <= _RESIDUAL * abs(value):
                    break
            scale = 1 / beta
            for i in range(start, stop):
                current[i], previous[i] = previous[i] * scale, current[i]
        radii[component] = value
    return radii


@inline
def _top_eigenvalue(alphas: Array, betas: Array, low: float, high: float) -> float:
    """Of a tridiagonal matrix T, by bisection: x is above it when x − T has positive pivots."""
    while high - low > 4e-16 * abs(high):
        middle = (low + high) / 2
        if not low < middle < high:
            break
        pivot = middle - alphas[0]
        for k in range(1, len(alphas)):
            if pivot <= 0:
                break
            pivot = middle - alphas[k] - betas[k - 1] ** 2 / pivot
        if pivot > 0:
            high = middle
        else:
            low = middle
    return low


@inline
def _last_component(alphas: Array, betas: Array, value: float) -> float:
    """The size of the last entry of that matrix's unit eigenvector."""
    entry, below, square = 1.0, 0.0, 1.0
    for k in range(len(alphas) - 1, 0, -1):
        entry, below = ((value - alphas[k]) * entry - betas[k] * below) / betas[k - 1], entry
        square += entry**2
        if square > 1e60:
            break
    return float(1 / np.sqrt(square))
