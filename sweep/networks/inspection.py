"""How a network file is read, and the network's main figures."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackNoConvergence, eigsh

from sweep.networks.files import FileOptions, read_network
from sweep.networks.files.building.network import label_components, make_adjacency
from sweep.networks.files.building.schedule import aggregate_network
from sweep.networks.network import Network, NodeTraits, Schedule
from sweep.section import parse_table

ALPHA_FIT = "least squares of log mean weight on log(d_i·d_j), over the distinct products"

_MAX_DENSE_NODES = 200
_MAX_RESTARTS = 100
_ACTIVITY_BINS = 40


def inspect(
    file: str | Path,
    *,
    format: str | None = None,
    member: str | None = None,
    sha256: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    source: int | str | None = None,
    target: int | str | None = None,
    weights: bool | int | str | None = None,
    missing_weight: float | None = None,
    drop_bad_weights: bool = False,
    drop_nodes: Sequence[int | str] | None = None,
    drop_isolated: bool = False,
    largest_component: bool = False,
    directed: bool = False,
    absolute: bool = False,
    node_file: str | Path | None = None,
    recovery: Any = None,
    infected: Any = None,
    immune: Any = None,
    temporal: bool = False,
    time: int | str | None = None,
    start: int | str | None = None,
    end: int | str | None = None,
    date_format: str | None = None,
    resolution: float | str | None = None,
    time_unit: float | str | None = None,
    aggregate: bool = False,
    **misspelt: Any,
) -> dict[str, Any]:
    """Read the network at a path or URL, and describe it in plain values.

    The options are the keys of a topology's table. Whatever is None is detected.

    Parameters
    ----------
    file
        A path or an http(s) URL.
    format, member, sha256
        The file's format; the file, sheet or array to read in it; and the hash it must have.
    encoding, delimiter, decimal, header
        How the text of a table is written, and whether its first row is a header.
    source, target
        The columns of the nodes, by name or by number from 1.
    weights
        A column or attribute, "count" for the number of a pair's records, or False for none.
    missing_weight, drop_bad_weights
        The weight of a record that has none; or whether to leave out those with a bad one.
    drop_nodes, drop_isolated, largest_component
        Nodes to leave out: by name, those without links, or those outside the largest component.
    directed, absolute
        Whether only a link's source infects its target, and whether the weights are rates.
    node_file
        A table with the column `node`, and any of `recovery`, `infected` and `immune`.
    recovery, infected, immune
        A mapping by node, an array or an attribute's name; for the last two, also a list of nodes.
    temporal, aggregate
        Whether links are on only at the times of their records; and whether to make that network
        static again, at the same mean rates.
    time, start, end, date_format
        The columns of the times, and the pattern of their dates, such as "%d/%m/%Y".
    resolution, time_unit
        How long a record lasts, and the time that rates refer to, both in the file's unit.
    **misspelt
        Any other keyword is refused with the nearest of those above.

    Returns
    -------
    dict
        The facts that `sweep inspect --json` prints. `spectral_radius` is that of the unweighted
        adjacency matrix. `threshold` is NIMFA's τ_c, or None where no epidemic can last; for a
        temporal network it is that of the aggregate.

    Examples
    --------
    >>> import pathlib, tempfile, sweep
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ring.csv")
    ...     _ = path.write_text("source,target\\na,b\\nb,c\\nc,a\\n")
    ...     facts = sweep.inspect(path, directed=True)
    >>> facts["nodes"], facts["links"], round(facts["threshold"], 6)
    (3, 3, 1.0)
    """
    given = {key: value for key, value in locals().items() if key in FileOptions.model_fields}
    given = {key: value for key, value in given.items() if value is not None}
    reading = read_network(file, parse_table(FileOptions, given | misspelt, "the options"))
    return {
        "file": str(file),
        "format": reading.format,
        "sha256": reading.sha256,
        "self_loops": reading.self_loops,
        "merged": reading.merged,
        **_describe_network(reading.network),
        "notes": list(reading.notes),
    }


def degree_exponents(network: Network, weights: NDArray[Any]) -> tuple[float | None, float | None]:
    """α in w ∝ (d_i d_j)^α: fitted over the distinct products, and over all links."""
    products = network.degrees[network.source] * network.degrees[network.target]
    distinct, group = np.unique(products, return_inverse=True)
    means = np.bincount(group, weights) / np.bincount(group)
    return _fit_log_slope(distinct, means), _fit_log_slope(products, weights)


def _describe_network(network: Network) -> dict[str, Any]:
    weights = np.ones(network.links) if network.weights is None else network.weights
    is_weighted = network.weights is not None
    if (on := network.schedule) and on.weight is not None:  # each link's mean while it is on
        shares = replace(on, weight=None).measure_mean_rates(network.links)
        weights, is_weighted = on.measure_mean_rates(network.links) / shares, True
    sizes = np.bincount(label_components(network))
    alpha, alpha_over_links = degree_exponents(network, weights)
    radius = _find_radius(make_adjacency(network), network.directed)
    facts = {
        "nodes": network.nodes,
        "links": network.links,
        "directed": network.directed,
        "absolute": network.absolute,
        "weighted": is_weighted,
        "total_weight": float(weights.sum()),
        "components": len(sizes),
        "largest_component_nodes": int(sizes.max()),
        "isolated_nodes": int(np.count_nonzero(network.degrees == 0)),
        "degree": _summarize(network.degrees) | {"variance": float(network.degrees.var())},
        "weight": _summarize(weights)
        | {"variance_at_mean_1": float((weights / weights.mean()).var())},
        "alpha": alpha,
        "alpha_fit": ALPHA_FIT,
        "alpha_over_links": alpha_over_links,
        "spectral_radius": radius,
        "threshold": _find_threshold(network, radius),
    }
    if network.directed:
        facts["direction"] = _describe_directions(network)
    if network.traits:
        facts["node_traits"] = _describe_traits(network.traits)
    if network.schedule:
        facts["temporal"] = _describe_schedule(network.schedule, network.links)
    return facts


def _describe_directions(network: Network) -> dict[str, int]:
    matrix = make_adjacency(network)
    labels = connected_components(matrix, connection="strong")[1]
    return {
        "reciprocal_links": int(matrix.multiply(matrix.T).sum()),
        "unreachable_nodes": network.nodes - len(np.unique(network.target)),
        "largest_strong_component_nodes": int(np.bincount(labels).max()),
    }


def _describe_traits(traits: NodeTraits) -> dict[str, Any]:
    return {
        "recovery": None if traits.recovery is None else _summarize(traits.recovery),
        "infected": 0 if traits.infected is None else int(traits.infected.sum()),
        "immune": 0 if traits.immune is None else int(traits.immune.sum()),
    }


def _describe_schedule(schedule: Schedule, links: int) -> dict[str, Any]:
    lengths = schedule.end - schedule.start
    # The time that links have been on, up to each edge of the bins.
    edges = np.linspace(0, schedule.period, _ACTIVITY_BINS + 1)
    totals = _sum_elapsed(schedule.start, edges) - _sum_elapsed(np.sort(schedule.end), edges)
    return {
        "span": schedule.period,
        "resolution": schedule.resolution,
        "contacts": len(lengths),
        "contact_length": _summarize(lengths),
        "mean_active_links": float(lengths.sum() / schedule.period),
        "active_share": float(lengths.sum() / schedule.period / links),
        "activity": np.maximum(np.diff(totals) / np.diff(edges), 0).round(6).tolist(),
    }


def _sum_elapsed(moments: NDArray[np.float64], edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each edge, the sum of the times since those of the sorted `moments` that precede it."""
    counts = np.searchsorted(moments, edges)
    elapsed: NDArray[np.float64] = counts * edges - np.append(0, np.cumsum(moments))[counts]
    return elapsed


def _summarize(values: NDArray[Any]) -> dict[str, float]:
    return {
        "min": values.min().item(),
        "median": float(np.median(values)),
        "mean": float(values.mean()),
        "max": values.max().item(),
    }


def _fit_log_slope(x: NDArray[Any], y: NDArray[Any]) -> float | None:
    if x.min() == x.max():
        return None
    spread = np.log(x) - np.log(x).mean()
    return float(spread @ (np.log(y) - np.log(y[0])) / (spread @ spread))


def _find_threshold(network: Network, plain_radius: float) -> float | None:
    """1/ρ of the rates over the recovery factors, without the immune nodes."""
    network = aggregate_network(network) if network.schedule else network
    traits, radius = network.traits or NodeTraits(), plain_radius
    rates = np.ones(network.links) if network.weights is None else network.weights
    rates = rates if network.absolute else rates / rates.mean()
    # Half of each factor on either end gives the same eigenvalues, and keeps the symmetry.
    scale = np.ones(network.nodes) if traits.recovery is None else traits.recovery**-0.5
    scale = scale if traits.immune is None else scale * ~traits.immune
    entries = rates * scale[network.source] * scale[network.target]
    if entries.min() == entries.max():
        radius *= float(entries[0])
    else:
        radius = _find_radius(make_adjacency(network, entries), network.directed)
    return 1 / radius if radius > 0 else None


def _find_radius(matrix: Any, directed: bool) -> float:
    """The largest eigenvalue. Unless `directed`, `matrix` is one triangle of a symmetric one."""
    if directed:
        return _find_directed_radius(matrix)
    matrix = matrix + matrix.T
    if matrix.shape[0] <= _MAX_DENSE_NODES:
        return float(np.linalg.eigvalsh(matrix.toarray())[-1])
    # A positive start is repeatable, and never orthogonal to the leading eigenvector.
    search = {"k": 1, "which": "LA", "v0": np.ones(matrix.shape[0]), "return_eigenvectors": False}
    try:
        return float(eigsh(matrix, tol=1e-10, maxiter=_MAX_RESTARTS, **search)[0])
    except ArpackNoConvergence:
        # Chains and lattices have almost no gap below the largest eigenvalue.
        return float(eigsh(matrix, tol=1e-5, ncv=60, **search)[0])


def _find_directed_radius(matrix: Any) -> float:
    """Only cycles count, so each strongly connected part is taken by itself."""
    from kernels.perron import find_perron_root  # which loads numba

    matrix.eliminate_zeros()
    labels = connected_components(matrix, connection="strong")[1]
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    matrix, ends, radius = matrix[order][:, order], np.cumsum(sizes), 0.0
    for part in np.flatnonzero(sizes > 1):
        nodes = slice(ends[part] - sizes[part], ends[part])
        if (block := matrix[nodes, nodes]).sum(axis=1).max() > radius:
            radius = max(radius, find_perron_root(block))
    return radius
