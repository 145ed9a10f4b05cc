"""The threshold of the pair approximation with memory.

As the epidemic vanishes, the forces in the last stage follow a linear map, whose coefficients
depend on the forces in the earlier stages. Those stay finite, and depend in turn on the map's
leading eigenvector. The two are found by turns, while δ moves to where the eigenvalue is 1.
"""

from typing import Any

import numpy as np

from kernels.jit import Array
from kernels.lanes import FLOAT_LANES
from kernels.memory_pair import STAGES, solve_pairs_apart
from kernels.pair import list_pairs
from kernels.perron import find_leading_pair, try_eigensolver
from kernels.system import System

_MOST_TURNS = 80
_TOLERANCE = 1e-10
_VANISHING = 1e-40  # a force in the last stage, over δ


def find_critical_delta(system: System, guess: float) -> float:
    """From `pair`'s critical δ; NaN if the eigenvalue cannot be found and checked."""
    if guess == 0:
        return 0.0
    from scipy.sparse import csr_array, eye_array
    from scipy.sparse.linalg import aslinearoperator

    pairs, delta = list_pairs(system), guess
    nodes = np.column_stack([pairs.one, pairs.other]).ravel()
    rates = np.column_stack([pairs.on_one, pairs.on_other]).ravel()
    ends = np.arange(len(nodes))
    add_up = csr_array((np.ones(len(ends)), (nodes, ends)), shape=(system.size, len(ends)))
    # From the force at each end to that of the other pairs on the same node.
    others = aslinearoperator(add_up.T) @ aslinearoperator(add_up)
    others -= aslinearoperator(eye_array(len(ends)))

    early, last, background = np.zeros((len(ends), STAGES - 1)), rates, rates
    miss, outside = 1.0, np.zeros((len(ends), STAGES, FLOAT_LANES))
    for _ in range(_MOST_TURNS):
        # Lanes 0 and 1 feel a force at one end only; the others feel those that there are.
        force = _VANISHING * delta
        outside[:, :-1] = np.maximum(others @ early, 0)[:, :, None]
        outside[::2, -1, 0] = outside[1::2, -1, 1] = force
        outside[:, -1, 2:] = force * np.maximum(others @ (last / last.max()), 0)[:, None]
        answers = rates[:, None, None] * solve_pairs_apart(
            pairs, system.recovery_factors(), delta, outside
        )
        early, step = answers[:, :-1, 2], _block_diagonal(answers[:, -1, :2] / force) @ others
        # A rough eigenvector may fail the check of its signs.
        rough = find_leading_pair(step, last, max(1e-13, min(1e-6, 1e-2 * miss)))
        if (leading := rough or find_leading_pair(step, last)) is None:
            break
        growth, last = leading
        miss, earlier_miss = abs(growth - 1), miss
        if miss < _TOLERANCE and earlier_miss < 30 * _TOLERANCE:
            return delta if try_eigensolver(step, last) else np.nan
        # Far from the leading mode each region keeps its own shape, in case it takes the lead.
        for _ in range(5):
            background = np.maximum(step @ background, 0) / growth + background
        background /= background.max()
        last = last + 1e-8 * background
        delta *= growth**0.8  # the eigenvalue goes as a power of δ between −1 and −2
    return np.nan


def _block_diagonal(blocks: Array) -> Any:
    """The operator whose 2 × 2 blocks are the successive pairs of rows of a (2P, 2) array."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import aslinearoperator

    ends = np.arange(len(blocks))
    columns = (ends - ends % 2)[:, None] + [0, 1]
    return aslinearoperator(csr_array((blocks.ravel(), (ends.repeat(2), columns.ravel()))))
