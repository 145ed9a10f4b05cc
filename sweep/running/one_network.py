"""`simulate` and `solve`, with every option spelt out. sweep/running/direct.py does the work."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from sweep.running.direct import evaluate

# One value, several, or a range such as {"start": 1, "stop": 2, "num": 5}.
Numbers = ArrayLike | Mapping[str, Any] | None
Names = str | Sequence[str] | None
Flags = bool | Sequence[bool] | None


def simulate(
    graph: Any,
    method: Any = None,
    *,
    solvers: Any = None,
    delta: Numbers = None,
    tau: Numbers = None,
    beta: Numbers = None,
    seeds: int | None = None,
    seed: Numbers = None,
    precision: dict[str, float] | None = None,
    distribution: Any = None,
    variance: Numbers = None,
    alpha: Numbers = None,
    shuffled: Flags = None,
    contacts: Numbers = None,
    reinfection: Flags = None,
    recovery_distribution: Any = None,
    recovery_variance: Numbers = None,
    recovery_alpha: Numbers = None,
    epsilon: Numbers = None,
    initial: Numbers = None,
    seeding: Names = None,
    immunized: Numbers = None,
    immunization: Names = None,
    infection_shape: Numbers = None,
    recovery_shape: Numbers = None,
    time: str | None = None,
    burn_in: float | None = None,
    duration: float | None = None,
    settle: bool | None = None,
    max_time: float | None = None,
    waiting: str | None = None,
    nodes: bool | None = None,
    trajectory: Numbers = None,
    node_trajectory: Numbers = None,
    weights: bool | int | str | None = None,
    source: int | str | None = None,
    target: int | str | None = None,
    directed: bool | None = None,
    absolute: bool | None = None,
    one_way: float | None = None,
    node_file: str | PathLike[str] | None = None,
    recovery: Any = None,
    infected: Any = None,
    immune: Any = None,
    temporal: bool | None = None,
    resolution: float | str | None = None,
    time_unit: float | str | None = None,
    aggregate: bool | None = None,
    **spellings: Any,
) -> xr.Dataset:
    """Simulate SIS on one network, here and now, with no cluster and no store.

    The options are the keys of a config, and None leaves one at its default. An axis takes one
    value, a list, or a range such as `{"start": 1, "stop": 2, "num": 5}`.

    Parameters
    ----------
    graph
        An igraph or networkx graph, an adjacency matrix, a file's path, or a topology's table.
    method, solvers
        One solver or a list, by default "simulation". Give one of the two: it names the dimension.
    delta, tau
        The recovery rate δ, or else τ = β / δ. One of the two is required.
    beta
        The mean infection rate β of a link, by default 1.
    seeds, seed
        The number of seeds, or else the seeds themselves. The default is seed 0.
    precision
        A target such as `{"stderr": 0.002}`. Each point then takes only the seeds that it needs.
    distribution, variance, alpha, shuffled
        The distribution of the links' rates, its variance, the exponent that ties a rate to the
        degrees of the link's ends, and whether the rates are then shuffled over the links.
    contacts, reinfection
        In discrete time, the contacts that a node makes in a step, and whether a node can be
        infected again in the step in which it recovers.
    recovery_distribution, recovery_variance, recovery_alpha
        The same three choices for the nodes' recovery rates.
    epsilon
        The rate at which each node is infected from outside.
    initial, seeding
        The share of nodes infected at the start, and whether they are "random" or by "degree".
    immunized, immunization
        The share of immune nodes, and whether they are "random", by "degree" or by "acquaintance".
    infection_shape, recovery_shape, waiting
        The shapes of the waiting times, where 1 is exponential, and their family: "weibull" or
        "gamma".
    time
        "continuous", which is the default, or "discrete".
    burn_in, duration
        The time that passes before the averaging starts, and the length of the average.
    settle, max_time
        Whether a run that has not settled goes on, and until when.
    nodes, trajectory, node_trajectory
        What else to record: each node's prevalence, the prevalence at the given times, and each
        node's state at the given times.
    weights, directed, absolute, one_way
        The attribute or column with the weights, or False for none; whether only a link's source
        infects; whether the weights are rates; and the share of a model's links that run one way.
    source, target
        In a table of links, the columns of their two ends.
    node_file, recovery, infected, immune
        A table of the nodes' own values; or their recovery factors, the nodes infected at the
        start, and the immune ones.
    temporal, resolution, time_unit, aggregate
        Whether links are on only at the times of their records, how long a record lasts, the time
        that rates refer to, and whether to make the network static again.
    **spellings
        Other spellings that a config allows, such as `mu` for `delta`. Anything else is refused.

    Returns
    -------
    xarray.Dataset
        The variables of a store, with a dimension for each option that was given as a list or a
        range. The values are those that the same cells would have in a sweep.

    Examples
    --------
    >>> import sweep
    >>> runs = sweep.simulate({"model": "complete", "nodes": 100}, delta=[20, 50], seeds=4)
    >>> runs.prevalence.dims
    ('delta', 'seed')
    >>> runs.prevalence.mean("seed").round(1).values.tolist()
    [0.8, 0.5]
    """
    return evaluate(locals(), {"continuous": "simulation", "discrete": "simulation"})


def solve(
    graph: Any,
    method: Any = None,
    *,
    solvers: Any = None,
    delta: Numbers = None,
    tau: Numbers = None,
    beta: Numbers = None,
    seeds: int | None = None,
    seed: Numbers = None,
    precision: dict[str, float] | None = None,
    distribution: Any = None,
    variance: Numbers = None,
    alpha: Numbers = None,
    shuffled: Flags = None,
    contacts: Numbers = None,
    reinfection: Flags = None,
    recovery_distribution: Any = None,
    recovery_variance: Numbers = None,
    recovery_alpha: Numbers = None,
    epsilon: Numbers = None,
    initial: Numbers = None,
    seeding: Names = None,
    immunized: Numbers = None,
    immunization: Names = None,
    infection_shape: Numbers = None,
    recovery_shape: Numbers = None,
    time: str | None = None,
    burn_in: float | None = None,
    duration: float | None = None,
    settle: bool | None = None,
    max_time: float | None = None,
    waiting: str | None = None,
    nodes: bool | None = None,
    trajectory: Numbers = None,
    node_trajectory: Numbers = None,
    weights: bool | int | str | None = None,
    source: int | str | None = None,
    target: int | str | None = None,
    directed: bool | None = None,
    absolute: bool | None = None,
    one_way: float | None = None,
    node_file: str | PathLike[str] | None = None,
    recovery: Any = None,
    infected: Any = None,
    immune: Any = None,
    temporal: bool | None = None,
    resolution: float | str | None = None,
    time_unit: float | str | None = None,
    aggregate: bool | None = None,
    **spellings: Any,
) -> xr.Dataset:
    """Solve an approximation of SIS on one network, here and now, with no cluster and no store.

    Parameters
    ----------
    graph
        An igraph or networkx graph, an adjacency matrix, a file's path, or a topology's table.
    method, solvers
        One solver or a list. The default is "nimfa", or "mmca" in discrete time.
    delta, tau, beta, seeds, seed, distribution, variance, alpha, shuffled, contacts, reinfection
        The axes of the links and of the process, as for `simulate`.
    precision
        A target for the mean over seeds, as for `simulate`.
    recovery_distribution, recovery_variance, recovery_alpha, infection_shape, recovery_shape
        The axes of recovery and of the waiting times, as for `simulate`.
    epsilon, initial, seeding, immunized, immunization
        The axes of outside infection, of the start and of immunity, as for `simulate`.
    time, burn_in, duration, settle, max_time, waiting, nodes, trajectory, node_trajectory
        The process and what is recorded of it, as for `simulate`.
    weights, source, target, directed, absolute, one_way, node_file, recovery, infected, immune
        How the graph's links and nodes are taken, as for `simulate`.
    temporal, resolution, time_unit, aggregate
        How the times of its links are taken, as for `simulate`.
    **spellings
        Other spellings that a config allows, such as `mu` for `delta`. Anything else is refused.

    Returns
    -------
    xarray.Dataset
        The variables of a store, with a dimension for each option that was given as a list or a
        range. They include the `threshold` τ_c of each solver that has one.

    Examples
    --------
    >>> import sweep
    >>> theory = sweep.solve({"model": "complete", "nodes": 5}, delta=[1, 2])
    >>> theory.prevalence.round(6).values.tolist(), round(float(theory.threshold), 6)
    ([0.75, 0.5], 0.25)
    """
    return evaluate(locals(), {"continuous": "nimfa", "discrete": "mmca"})
