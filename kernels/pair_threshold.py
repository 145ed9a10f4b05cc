"""The threshold of the pair approximation.

With D = δ_i + δ_j and T = D + b_ij + b_ji, its equations linearised at g = 0 are

    (δ_i + Σ_j b_ij b_ji / T) v_i = Σ_j b_ji (D + b_ij) / T · v_j.

The critical δ is the one at which these have a positive solution.
"""

from functools import cache

import numpy as np

from kernels.graph import linked_pairs
from kernels.jit import Array
from kernels.spectrum import RESIDUAL, general_radii, symmetric_radii
from kernels.system import System

_ROUNDING = 1e-12
_ROUGHEST_RESIDUAL, _MOST_ROUGH_STEPS = 3e-3, 8  # far from the root, a rough eigenvalue will do


def find_critical_delta(system: System) -> float:
    radius = float(system.without_lone_links().own_radii.max())  # NIMFA's, which is higher
    if radius == 0:
        return 0.0
    if system.symmetric and system.recovery is None:
        return _search_plain(system)
    return _search_general(system, radius)


def _search_plain(system: System) -> float:
    """The δ at which M has the leading eigenvalue 1.

    M_ij = b (2δ + b) / (2δ (δ + b)), and M_ii = −Σ_j b² / (2δ (δ + b)).
    """
    layout, b, nodes = system.layout, system.entries, system.size
    rows = layout.adjacency.rows().astype(np.intp)

    def excess(delta: float, residual: float) -> float:
        """Positive above the critical δ, and nearly linear in δ. A large `residual` raises it."""
        echo = b / (delta + b)
        extra = echo * b * (0.5 / delta)
        diagonal = -np.bincount(rows, extra, nodes)
        return float(1 / symmetric_radii(layout, echo + extra, diagonal, residual).max() - 1)

    # Secant steps, kept inside a bracket. The largest strength bounds NIMFA's critical δ. They
    # begin low, since above the root single strong links lead, and bend the curve.
    low, high = 0.0, float(np.bincount(rows, b).max())
    delta, residual = float(b.sum()) / nodes, _ROUGHEST_RESIDUAL
    known, known_excess = 0.0, -0.75
    for step in range(200):
        value, is_exact = excess(delta, residual), residual == RESIDUAL
        if value <= 0:
            low = delta
        elif is_exact:
            high = delta
        slope = (value - known_excess) / (delta - known) if delta != known else 0
        guess = delta - value / slope if slope > 0 else -1.0
        if is_exact and abs(guess - delta) < 1e-8 * delta and abs(value) < 1e-8:
            return guess
        # A secant step leaves about the product of the last two errors.
        expected = abs(value * known_excess)
        is_near = is_exact or expected < 1e-7 or step >= _MOST_ROUGH_STEPS
        residual = RESIDUAL if is_near else min(0.1 * expected**0.75, _ROUGHEST_RESIDUAL)
        known, known_excess = delta, value
        delta = guess if low < guess < high else (delta + (low if value > 0 else high)) / 2
        if high - low < 1e-13 * high:
            break
    return delta


def _search_general(system: System, radius: float) -> float:
    """Each row is divided by its left side, since slow nodes would make M's diagonal huge."""
    from scipy.optimize import brentq

    layout, forward, back = system.layout, system.entries, _find_back_rates(system)
    rows, neighbour = layout.adjacency.rows(), layout.adjacency.neighbour
    find_radii = symmetric_radii if system.symmetric else general_radii

    @cache
    def excess(log_delta: float) -> float:
        """Positive below the critical δ."""
        deltas = np.exp(log_delta) * system.recovery_factors()
        both = deltas[rows] + deltas[neighbour]
        share = forward / (both + forward + back)
        root = np.sqrt(deltas + np.bincount(rows, share * back, system.size))
        radii = find_radii(layout, share * (both + back) / (root[rows] * root[neighbour]))
        return float(radii.max()) - 1 - _ROUNDING

    high, step = np.log(radius), 0.5
    if excess(high) >= 0:
        return radius
    while excess(high - step) < 0:
        high, step = high - step, min(2 * step, 5)
        if np.exp(high) < _ROUNDING * min(radius, forward.max()):
            return 0.0
    return float(np.exp(brentq(excess, high - step, high, xtol=1e-11)))


def _find_back_rates(system: System) -> Array:
    """For entry (i, j), the rate at which i infects j."""
    if system.symmetric:
        return system.entries
    rows, neighbour = system.layout.adjacency.rows(), system.layout.adjacency.neighbour
    pair = linked_pairs(system.size, rows, neighbour)[2]
    rates = np.zeros((2, len(pair)))
    rates[(rows > neighbour).astype(int), pair] = system.entries
    return np.asarray(rates[(rows < neighbour).astype(int), pair])
