"""The rules that make simple links of the records in a file or graph."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.options import FileOptions
from sweep.networks.files.records import Records, count_of, quote
from sweep.networks.files.tables.values import is_missing
from sweep.networks.network import Network

# Round-off between the halves of a computed matrix does not make it directed.
_SYMMETRY_TOLERANCE = 1e-9


def drop_bad_weights(records: Records, options: FileOptions, notes: list[str]) -> Records:
    if records.weights is None:
        return records
    is_good = np.isfinite(records.weights) & (records.weights >= 0)
    bad = np.flatnonzero(~is_good)
    if not len(bad):
        return records
    if options.drop_bad_weights:
        notes.append(
            f"Dropped {count_of(len(bad), 'record')} with a negative, infinite or missing weight."
        )
        return records.select(is_good)
    ignores_weights = options.weights in (False, "count")
    # An unreadable cell of a matrix leaves open whether there is a link at all.
    if ignores_weights and not (records.is_matrix and np.isnan(records.weights).any()):
        return records
    place, text = records.locate(int(bad[0]))
    value = records.weights[bad[0]]
    fault = "negative" if value < 0 else "infinite" if np.isinf(value) else "not a number"
    problem = f"the weight {quote(text)} is {fault}" if text else "the weight is missing"
    others = f" (the first of {len(bad):,} bad weights)" if len(bad) > 1 else ""
    ignore = "" if records.is_matrix else ", or `weights = false` to give every link weight 1"
    usual = 0 if records.is_matrix else 1
    fill = f"`missing_weight = {usual}` to fill it in, or " * bool(
        np.isnan(value) and is_missing(text)
    )
    raise InputError(
        f"{place}: {problem}{others}; correct it, or set {fill}`drop_bad_weights = true` to leave "
        f"such records out{ignore}"
    )


def drop_zero_weights(records: Records, notes: list[str]) -> Records:
    if records.weights is None or records.weights.all():
        return records
    is_link = records.weights != 0
    if not records.is_matrix:
        zeros = len(is_link) - np.count_nonzero(is_link)
        notes.append(f"Dropped {count_of(zeros, 'record')} of weight 0, which means no link.")
    return records.select(is_link)


def convert_entries(records: Records) -> Records:
    """A matrix's entries as links. One of ones has no weights; a symmetric one has no direction."""
    if records.weights is not None and (records.weights == 1).all():
        records = replace(records, weights=None)
    values = np.ones(len(records.source))
    if records.weights is not None:
        values = np.nan_to_num(np.abs(records.weights), posinf=1)
    matrix = sparse.csr_array((values, (records.source, records.target)), (records.nodes,) * 2)
    if (abs(matrix - matrix.T) - _SYMMETRY_TOLERANCE * matrix).max() > 0:
        return replace(records, one_way=records.one_way is not False)
    return replace(records.select(records.source < records.target), one_way=False)


def orient_records(records: Records, document: Document) -> Records:
    """With `directed`, a link that has no direction becomes two. Without, directions are lost."""
    if not document.options.directed:
        if np.any(records.one_way):
            document.notes.append("Ignored the links' directions; `directed = true` keeps them.")
        return records
    if records.one_way is None or np.all(records.one_way):
        return records
    both = np.flatnonzero(~np.broadcast_to(records.one_way, len(records.source)))
    document.notes.append(f"Let {count_of(len(both), 'undirected link')} run both ways.")
    doubled = records.select(np.concatenate([np.arange(len(records.source)), both]))
    return replace(
        doubled,
        source=np.concatenate([records.source, records.target[both]]),
        target=np.concatenate([records.target, records.source[both]]),
    )


def merge_records(records: Records, document: Document) -> Network:
    """One link for each pair of nodes; with `directed`, for each ordered pair."""
    options, notes = document.options, document.notes
    source, target, is_reversed, weights = _sort_pairs(records, options.directed)
    is_repeat = (source[1:] == source[:-1]) & (target[1:] == target[:-1])
    if repeats := np.count_nonzero(is_repeat):
        is_first = np.concatenate([[True], ~is_repeat])
        is_turn = is_repeat & (is_reversed[1:] != is_reversed[:-1])
        if both_ways := np.count_nonzero(is_turn):
            notes.append(f"Joined the two directions of {count_of(both_ways, 'link')}.")
        outcome = "each link has weight 1" if weights is None else "their weights add up"
        are_parallel = records.one_way is not None and not np.any(records.one_way)
        is_summed = records.are_counted or are_parallel or not options.absolute
        if weights is not None and both_ways and not is_summed:
            weights = _take_one_direction(document, weights, is_first, is_turn)
            outcome = "a rate given for both directions counts once"
        elif weights is not None:
            weights = _sum_runs(weights, is_first)
        source, target = source[is_first], target[is_first]
        if not options.temporal:
            notes.append(f"Merged {count_of(repeats, 'repeated record')}; {outcome}.")
    with np.errstate(over="ignore"):
        if weights is not None and np.isinf(weights.sum()):
            raise document.error("the weights are too large to add up; scale them down")
    return Network(
        records.nodes, source, target, weights, records.names, options.directed, options.absolute
    )


def _take_one_direction(
    document: Document,
    weights: NDArray[np.float64],
    is_first: NDArray[np.bool_],
    is_turn: NDArray[np.bool_],
) -> NDArray[np.float64]:
    """Rates that a file gives for both directions of a link must agree, and do not add up."""
    starts_direction = is_first | np.concatenate([[False], is_turn])
    rates, is_kept = _sum_runs(weights, starts_direction), is_first[starts_direction]
    second = np.flatnonzero(~is_kept)
    if not np.allclose(rates[second], rates[second - 1], rtol=_SYMMETRY_TOLERANCE, atol=0):
        raise document.error(
            "some links have another rate in each direction, and `absolute` can give an "
            "undirected link only one; set `directed = true`"
        )
    return np.compress(is_kept, rates)


def _sort_pairs(
    records: Records, directed: bool
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.bool_], NDArray[np.float64] | None]:
    """In order: each record's two nodes, whether they were swapped, and its weight."""
    if directed:
        low, column = records.source.astype(np.int32), records.target.astype(np.int32) << 1
    else:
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
    if is_first.all():
        return weights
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
