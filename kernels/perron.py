"""The spectral radius of an irreducible sparse matrix with entries >= 0, symmetric or not.

On long cycles and on paths with a drift, the usual eigensolvers stall or return a wrong value
with a small residual. So their answer is checked, and a slower method that cannot err stands by.
"""

from typing import Any

import numpy as np

from kernels.jit import Array

_DENSE_SIZE = 100
_TOLERANCE = 1e-11
_BASIS = 16
_MOST_RESTARTS = 200
_BALANCING_SWEEPS = 200


def find_perron_root(matrix: Any) -> float:
    return (
        try_eigensolver(matrix)
        or try_eigensolver(balanced := _balance(matrix))
        or _bisect(balanced)
    )


def try_eigensolver(matrix: Any, guess: Array | None = None) -> float | None:
    """The radius, if it passes the checks. The matrix may be a SciPy `LinearOperator`."""
    if (right := find_leading_pair(matrix, guess)) is None:
        return None
    value, vector = right
    # The radius lies between the least and the greatest (A x)_i / x_i (Collatz 1942).
    if (np.abs(matrix @ vector - value * vector) < _TOLERANCE * value * vector).all():
        return value
    # Tiny entries spoil that test. The value is as good if it is well conditioned.
    if (left := find_leading_pair(matrix.T)) is None:
        return None
    return value if abs(left[0] - value) < _TOLERANCE * value and left[1] @ vector > 1e-4 else None


def find_leading_pair(
    matrix: Any, guess: Array | None = None, tolerance: float = 1e-13
) -> tuple[float, Array] | None:
    """An eigenvalue and its unit eigenvector, if one is found whose entries have one sign."""
    from scipy.sparse.linalg import ArpackError, eigs

    size = matrix.shape[0]
    try:
        if size <= _DENSE_SIZE:
            values, vectors = np.linalg.eig(matrix @ np.eye(size))
        else:
            start = np.ones(size) if guess is None else guess
            values, vectors = eigs(
                matrix, 1, which="LR", v0=start, ncv=_BASIS, tol=tolerance, maxiter=_MOST_RESTARTS
            )
    except (ArpackError, np.linalg.LinAlgError):
        return None
    value, vector = values[top := values.real.argmax()], vectors[:, top]
    sizes = np.abs(vector)
    return (float(value.real), sizes) if abs(vector.sum()) > (1 - 1e-4) * sizes.sum() else None


def _balance(matrix: Any) -> Any:
    """A similar matrix, in which each row has nearly the sum of its column (Osborne 1960)."""
    balanced = matrix.tocoo(copy=True)
    (rows, columns), entries = balanced.coords, balanced.data
    for _ in range(_BALANCING_SWEEPS):
        factors = (np.bincount(rows, entries) / np.bincount(columns, entries)) ** 0.25
        entries *= factors[columns] / factors[rows]
    return balanced.tocsr()


def _bisect(matrix: Any) -> float:
    """x exceeds the radius exactly when x − A has positive pivots, whatever its conditioning."""
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import splu

    sums, identity = matrix.sum(axis=1), eye_array(matrix.shape[0])
    low, high = float(sums.min()), float(sums.max())
    while high - low > 1e-14 * high:
        middle = max(low**0.5 * high**0.5, high / 16)
        try:
            factors = splu(
                (identity - matrix / middle).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )  # fmt: skip
            above = (factors.U.diagonal() > 0).all() and (factors.perm_r == factors.perm_c).all()
        except RuntimeError:  # a pivot of 0
            above = False
        low, high = (low, middle) if above else (middle, high)
    return high
