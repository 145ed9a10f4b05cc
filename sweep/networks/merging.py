"""The rules that make a simple undirected network of the records in a file or graph."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sweep.errors import InputError
from sweep.networks.files.options import FileOptions
from sweep.networks.files.records import Reading, Records, counted, require_size
from sweep.networks.network import Network

# Round-off between the halves of a computed matrix does not make it directed.
_SYMMETRY_TOLERANCE = 1e-9


def merge(
    records: Records,
    options: FileOptions,
    *,
    name: str,
    format: str,
    notes: list[str],
    sha256: str = "",
) -> Reading:
    """Apply the rules and `options`, adding to `notes`. `sha256` defaults to the digest."""
    require_size(name, records.nodes, len(records.source))
    if records.is_matrix and options.weight_column is not None:
        raise InputError(
            f"{name}: a matrix has no column or attribute `{options.weight_column}`, since its "
            "entries are the weights; remove `weights`"
        )
    records = _without_bad_weights(records, options, notes)
    records = _without_zero_weights(records, notes)
    is_loop = records.source == records.target
    if self_loops := int(np.count_nonzero(is_loop)):
        notes.append(f"Dropped {counted(self_loops, 'self-loop')}.")
        records = records.select(~is_loop)
    if not len(records.source):
        raise InputError(f"{name} has no links between different nodes, when read as {format}")
    if records.is_matrix:
        records = _matrix_entries_as_links(records)
    if options.weights is False:
        records = replace(records, weights=None)
    elif options.weights == "count":
        records = replace(records, weights=np.ones(len(records.source)))

    network = _join_pairs(records, notes)
    with np.errstate(over="ignore"):
        if network.weights is not None and np.isinf(network.weights.sum()):
            raise InputError(f"{name}: the weights are too large to add up; scale them down")
    merged = len(records.source) - network.links
    network = _chosen_nodes(network, options, notes)
    return Reading(network, format, sha256 or network.digest, tuple(notes), self_loops, merged)


def adjacency(network: Network, weights: NDArray[np.float64] | None = None) -> Any:
    """The upper triangle of the adjacency matrix, in CSR form, with 1 for a link by default."""
    values = np.ones(network.links) if weights is None else weights
    return sparse.csr_array((values, (network.source, network.target)), (network.nodes,) * 2)


def component_labels(network: Network) -> NDArray[np.int32]:
    labels: NDArray[np.int32] = connected_components(adjacency(network), directed=False)[1]
    return labels


def _without_bad_weights(records: Records, options: FileOptions, notes: list[str]) -> Records:
    if records.weights is None:
        return records
    is_good = np.isfinite(records.weights) & (records.weights >= 0)
    bad = np.flatnonzero(~is_good)
    if not len(bad):
        return records
    if options.drop_bad_weights:
        notes.append(
            f"Dropped {counted(len(bad), 'record')} with a negative, infinite or missing weight."
        )
        return records.select(is_good)
    ignores_weights = options.weights in (False, "count")
    # An unreadable cell of a matrix leaves open whether there is a link at all.
    if ignores_weights and not (records.is_matrix and np.isnan(records.weights).any()):
        return records
    place, text = records.locate(int(bad[0]))
    value = records.weights[bad[0]]
    fault = "negative" if value < 0 else "infinite" if np.isinf(value) else "not a number"
    problem = f"the weight `{text}` is {fault}" if text else "the weight is missing"
    others = f" (the first of {len(bad):,} bad weights)" if len(bad) > 1 else ""
    ignore = "" if records.is_matrix else ", or `weights = false` to give every link weight 1"
    raise InputError(
        f"{place}: {problem}{others}; correct it, or set `drop_bad_weights = true` to leave "
        f"such records out{ignore}"
    )


def _without_zero_weights(records: Records, notes: list[str]) -> Records:
    if records.weights is None or records.weights.all():
        return records
    is_link = records.weights != 0
    if not records.is_matrix:
        zeros = len(is_link) - np.count_nonzero(is_link)
        notes.append(f"Dropped {counted(zeros, 'record')} of weight 0, which means no link.")
    return records.select(is_link)


def _matrix_entries_as_links(records: Records) -> Records:
    """Count each pair of a symmetric matrix once; a matrix of ones has no weights."""
    if records.weights is not None and (records.weights == 1).all():
        records = replace(records, weights=None)
    values = np.ones(len(records.source))
    if records.weights is not None:
        values = np.nan_to_num(np.abs(records.weights), posinf=1)
    matrix = sparse.csr_array((values, (records.source, records.target)), (records.nodes,) * 2)
    is_symmetric = (abs(matrix - matrix.T) - _SYMMETRY_TOLERANCE * matrix).max() <= 0
    return records.select(records.source < records.target) if is_symmetric else records


def _join_pairs(records: Records, notes: list[str]) -> Network:
    source, target, is_reversed, weights = _sorted_pairs(records)
    is_repeat = (source[1:] == source[:-1]) & (target[1:] == target[:-1])
    if repeats := np.count_nonzero(is_repeat):
        if both_ways := np.count_nonzero(is_repeat & (is_reversed[1:] != is_reversed[:-1])):
            notes.append(f"Joined the two directions of {counted(both_ways, 'link')}.")
        is_first = np.concatenate([[True], ~is_repeat])
        source, target = source[is_first], target[is_first]
        if weights is not None:
            weights = _sum_runs(weights, is_first)
        outcome = "each link has weight 1" if weights is None else "their weights add up"
        notes.append(f"Merged {counted(repeats, 'repeated record')}; {outcome}.")
    elif records.is_directed:
        notes.append("Ignored the links' directions.")
    return Network(records.nodes, source, target, weights, records.names)


def _sorted_pairs(
    records: Records,
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.bool_], NDArray[np.float64] | None]:
    """Each record's lower node, higher node, whether the higher came first, and weight."""
    low = np.minimum(records.source, records.target, dtype=np.int32)
    column = np.maximum(records.source, records.target, dtype=np.int32)
    column <<= 1
    column |= records.source > records.target
    values = np.ones(len(low), np.bool_) if records.weights is None else records.weights
    # SciPy's bucket sort is several times as fast as argsort. The flag keeps repeats apart.
    entries = sparse.coo_array((values, (low, column)), (records.nodes, 2 * records.nodes))
    entries.has_canonical_format = True
    rows = entries.tocsr()
    rows.has_sorted_indices = False
    rows.sort_indices()
    return (
        np.repeat(np.arange(records.nodes, dtype=np.int32), np.diff(rows.indptr)),
        (rows.indices >> 1).astype(np.int32, copy=False),
        (rows.indices & 1).astype(np.bool_),
        None if records.weights is None else rows.data,
    )


def _sum_runs(weights: NDArray[np.float64], is_first: NDArray[np.bool_]) -> NDArray[np.float64]:
    is_shared = ~is_first | np.append(~is_first[1:], False)
    terms, starts = weights[is_shared], np.flatnonzero(is_first[is_shared])
    lengths = np.diff(starts, append=len(terms))
    # A sum of three fractions depends on their order, which must not be that of the lines.
    if lengths.max() > 2 and (terms != np.rint(terms)).any():
        is_long = np.repeat(lengths > 2, lengths)
        run = np.repeat(starts, lengths)[is_long]
        terms[is_long] = terms[is_long][np.lexsort((terms[is_long], run))]
    sums = weights[is_first]
    with np.errstate(over="ignore"):
        sums[is_shared[is_first]] = np.add.reduceat(terms, starts)
    return sums


def _chosen_nodes(network: Network, options: FileOptions, notes: list[str]) -> Network:
    if options.largest_component:
        labels = component_labels(network)
        keep = labels == np.bincount(labels).argmax()
        if keep.all():
            return network
        part = _subnetwork(network, keep)
        notes.append(
            f"Kept the largest component: {part.nodes:,} of {network.nodes:,} nodes "
            f"and {part.links:,} of {network.links:,} links."
        )
        return part
    keep = np.zeros(network.nodes, np.bool_)
    keep[network.source] = keep[network.target] = True
    if keep.all():
        return network
    isolated = counted(network.nodes - np.count_nonzero(keep), "isolated node")
    if options.drop_isolated:
        notes.append(f"Dropped {isolated}.")
        return _subnetwork(network, keep)
    notes.append(f"Kept {isolated}, which lowers prevalence; `drop_isolated = true` drops them.")
    return network


def _subnetwork(network: Network, keep: NDArray[np.bool_]) -> Network:
    """The part on the nodes `keep`, which must be whole components."""
    position = np.cumsum(keep, dtype=np.int32) - 1
    links = keep[network.source]
    names = np.flatnonzero(keep) if network.names is None else network.names[keep]
    return Network(
        len(names),
        position[network.source[links]],
        position[network.target[links]],
        None if network.weights is None else network.weights[links],
        names.astype(np.dtypes.StringDType()),
    )
