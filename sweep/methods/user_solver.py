"""A user's own solver: a function of the matrix of rates and δ."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError
from sweep.methods.outcome import Array, Outcome
from sweep.user_code import UserCode

if TYPE_CHECKING:
    from sweep.methods.case import Case

_TRIAL_RATES = 0.5 * (1 - np.eye(5))
_TRIAL_DELTAS = (0.5, 1.9, 3.0)  # below, near and beyond the threshold of the mean field


def solve_with(code: UserCode, case: "Case") -> Outcome:
    function, rates = code.load(), _rate_matrix(case)
    results = []
    for beta, delta in zip(case.betas.tolist(), case.deltas.tolist(), strict=True):
        scaled = beta * rates
        if case.process.discrete:
            scaled.data = np.minimum(scaled.data, 1)
        results.append(_call(function, code.name, scaled, delta))
    outcome: Outcome = {"prevalence": np.array([result.mean() for result in results])}
    if all(result.ndim for result in results):
        outcome["node_prevalence"] = np.array(results)
    return outcome


def try_out_solver(code: UserCode) -> list[float] | None:
    """Its answers on a small network, by which a change to it shows."""
    import inspect

    from scipy import sparse

    function = code.load()
    try:
        inspect.signature(function).bind(None, None)
    except TypeError:
        raise InputError(f"`{code.name}` must take two arguments, `rates` and `delta`") from None
    answers: list[float] = []
    for delta in _TRIAL_DELTAS:
        try:
            first, second = (
                float(_call(function, code.name, sparse.csr_array(_TRIAL_RATES), delta).mean())
                for _ in range(2)
            )
        except Exception:  # it may be made for one network or range only
            break
        if abs(first - second) > 1e-9:
            raise InputError(
                f"`{code.name}` gave two answers to one question; a solver must not be random"
            )
        answers.append(first)
    return answers or None


def _call(function: Any, name: str, rates: Any, delta: float) -> Array:
    result = np.asarray(function(rates, delta), float)
    # Rounding may leave a probability just outside.
    if result.shape not in ((), rates.shape[:1]) or not (abs(result - 0.5) <= 0.5 + 1e-9).all():
        raise ValueError(f"`{name}` must return a probability, or one for each node")
    return result.clip(0, 1)


def _rate_matrix(case: "Case") -> Any:
    """At β = 1. Row i infects column j."""
    from scipy import sparse

    network = case.network
    shape = network.nodes, network.nodes
    if case.process.discrete:
        layout, reach = case.contagion.draw.layout, case.reach()
        node = np.argsort(layout.position)
        ends = node[layout.adjacency.neighbour], node[layout.adjacency.rows()]
        return sparse.csr_array((np.ones(len(ends[0])) if reach is None else reach, ends), shape)
    matrix = sparse.csr_array((case.contagion.rates, (network.source, network.target)), shape)
    return matrix if network.directed else (matrix + matrix.T).tocsr()
