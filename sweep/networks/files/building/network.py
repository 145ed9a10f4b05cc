"""The steps from records to a network, and the choice of the nodes that stay."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sweep.errors import InputError
from sweep.networks.files.building import merging
from sweep.networks.files.building.schedule import aggregate_network, make_schedule, measure_clock
from sweep.networks.files.building.traits import check_traits, collect_traits
from sweep.networks.files.document import Document
from sweep.networks.files.records import TEXT, Reading, Records, count_of, quote, require_size
from sweep.networks.network import Network, NodeTraits


def build_network(records: Records, document: Document, format: str, sha256: str = "") -> Reading:
    """Apply the rules and the options. `sha256` defaults to the network's digest."""
    options, notes = document.options, document.notes
    require_size(document.name, records.nodes, len(records.source))
    if records.is_matrix and options.weight_column is not None:
        raise document.error(
            f"a matrix has no column or attribute `{options.weight_column}`, since its entries "
            "are the weights; remove `weights`"
        )
    if options.temporal and records.times is None:
        raise document.error("found no times; remove `temporal`, or give a list of contacts")
    # Records that make no link still show when the observation ran.
    clock = records.times and measure_clock(records.times, document)

    is_wanted = _mark_wanted_nodes(records, document)
    if not is_wanted.all():
        is_kept = is_wanted[records.source] & is_wanted[records.target]
        notes.append(f"Dropped {count_of(np.count_nonzero(~is_kept), 'record')} for `drop_nodes`.")
        records = records.select(is_kept)
    records = merging.drop_bad_weights(records, options, notes)
    records = merging.drop_zero_weights(records, notes)
    is_loop = records.source == records.target
    if self_loops := int(np.count_nonzero(is_loop)):
        notes.append(f"Dropped {count_of(self_loops, 'self-loop')}.")
        records = records.select(~is_loop)
    if not len(records.source):
        raise InputError(
            f"{document.name} has no links between different nodes, when read as {format}"
        )
    if records.is_matrix:
        records = merging.convert_entries(records)
    if options.weights is False:
        records = replace(records, weights=None)
    elif options.weights == "count":
        records = replace(records, weights=np.ones(len(records.source)), are_counted=True)
    records = merging.orient_records(records, document)

    network = merging.merge_records(replace(records, weights=None) if clock else records, document)
    merged = len(records.source) - network.links
    if clock:
        network = replace(network, schedule=make_schedule(records, network, clock, document))
    traits = collect_traits(records.nodes, records.names, records.node_values, options, notes)
    network = _choose_nodes(replace(network, traits=traits), is_wanted, document)
    if network.traits is not traits and network.traits is not None:
        check_traits(network.traits, f"{document.name}, without the nodes that were left out")
    if options.aggregate:
        network = aggregate_network(network)
        notes.append("Gave each link its mean rate over the loop, all the time.")
    return Reading(network, format, sha256 or network.digest, tuple(notes), self_loops, merged)


def make_adjacency(network: Network, weights: NDArray[np.float64] | None = None) -> Any:
    """A CSR matrix with an entry in the source's row for each link, which is 1 by default."""
    values = np.ones(network.links) if weights is None else weights
    return sparse.csr_array((values, (network.source, network.target)), (network.nodes,) * 2)


def label_components(network: Network) -> NDArray[np.int32]:
    """Each node's component, whatever the links' directions."""
    labels: NDArray[np.int32] = connected_components(make_adjacency(network), directed=False)[1]
    return labels


def _mark_wanted_nodes(records: Records, document: Document) -> NDArray[np.bool_]:
    is_wanted = np.ones(records.nodes, np.bool_)
    if document.options.drop_nodes:
        names = np.arange(records.nodes).astype(TEXT) if records.names is None else records.names
        positions = {name: k for k, name in enumerate(names.tolist())}
        for name in document.options.drop_nodes:
            if name not in positions:
                raise document.error(f"there is no node {quote(name)}; remove it from `drop_nodes`")
            is_wanted[positions[name]] = False
    return is_wanted


def _choose_nodes(network: Network, is_wanted: NDArray[np.bool_], document: Document) -> Network:
    options, notes = document.options, document.notes
    network = _take_part(network, is_wanted)
    if options.largest_component:
        labels = label_components(network)
        part = _take_part(network, labels == np.bincount(labels).argmax())
        if part is not network:
            notes.append(
                f"Kept the largest component: {part.nodes:,} of {network.nodes:,} nodes "
                f"and {part.links:,} of {network.links:,} links."
            )
        return part
    is_linked = np.zeros(network.nodes, np.bool_)
    is_linked[network.source] = is_linked[network.target] = True
    if is_linked.all():
        return network
    isolated = count_of(network.nodes - np.count_nonzero(is_linked), "isolated node")
    if options.drop_isolated:
        notes.append(f"Dropped {isolated}.")
        return _take_part(network, is_linked)
    notes.append(f"Kept {isolated}, which lowers prevalence; `drop_isolated = true` drops them.")
    return network


def _take_part(network: Network, keep: NDArray[np.bool_]) -> Network:
    """The part on the nodes `keep`, which must be whole components."""
    if keep.all():
        return network

    def pick(values: Any, mask: NDArray[np.bool_]) -> Any:
        return None if values is None else values[mask]

    position = np.cumsum(keep, dtype=np.int32) - 1
    links = keep[network.source]
    names = np.flatnonzero(keep) if network.names is None else network.names[keep]
    traits, schedule = network.traits, network.schedule
    if schedule:
        stretches = links[schedule.link]
        schedule = replace(
            schedule,
            link=(np.cumsum(links, dtype=np.int32) - 1)[schedule.link[stretches]],
            start=schedule.start[stretches],
            end=schedule.end[stretches],
            weight=pick(schedule.weight, stretches),
        )
    return replace(
        network,
        nodes=len(names),
        source=position[network.source[links]],
        target=position[network.target[links]],
        weights=pick(network.weights, links),
        names=names.astype(TEXT),
        traits=traits and NodeTraits(*(pick(values, keep) for values in vars(traits).values())),
        schedule=schedule,
    )
