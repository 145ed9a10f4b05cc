"""The file networks that a store keeps, so that it can resume without the files."""

import io
import json
from dataclasses import replace

import numpy as np

from sweep.errors import DamagedStore, SweepError
from sweep.networks.network import Network
from sweep.spec.sweep import Sweep
from sweep.store.chunks import ChunkedArray
from sweep.store.location import Location


class LostNetwork(SweepError):
    def __init__(self, location: Location, label: str) -> None:
        super().__init__(
            f"{location} has lost its copy of the network `{label}`; "
            "`sweep run` with the config and its files restores it"
        )


def _array(position: int, size: int) -> ChunkedArray:
    return ChunkedArray(f"inputs/network-{position}", ("byte",), (size,), (size,), np.uint8, 0)


def packed(position: int, network: Network) -> dict[str, bytes]:
    """The files for the topology at `position`: a Zarr array of the bytes of an .npz."""
    parts = {"nodes": np.array(network.nodes), "source": network.source, "target": network.target}
    if network.weights is not None:
        parts["weights"] = network.weights
    if network.names is not None:
        parts["names"] = np.frombuffer(json.dumps(network.names.tolist()).encode(), np.uint8)
    np.savez(buffer := io.BytesIO(), allow_pickle=False, **parts)
    data = np.frombuffer(buffer.getbuffer(), np.uint8)
    array = _array(position, len(data))
    return {array.key((0,)): array.encode((0,), data), f"{array.name}/zarr.json": array.document}


def stored_network(location: Location, sweep: Sweep, label: str) -> Network:
    position = sweep._axes["topology"].index(label)
    try:
        document = json.loads(location.get(f"{_array(position, 1).name}/zarr.json") or b"")
        data = _array(position, document["shape"][0]).read(location, (0,))
        parts = dict(np.load(io.BytesIO(b"" if data is None else data.data), allow_pickle=False))
    except (ValueError, KeyError, TypeError, EOFError, DamagedStore):
        raise LostNetwork(location, label) from None
    names = None
    if "names" in parts:
        names = np.array(json.loads(parts["names"].tobytes()), np.dtypes.StringDType())
    network = Network(
        int(parts["nodes"]), parts["source"], parts["target"], parts.get("weights"), names
    )
    if network.digest != sweep._topologies[label].definition["digest"]:
        raise LostNetwork(location, label)
    return network


def with_networks(location: Location, sweep: Sweep) -> Sweep:
    """A stored sweep with its file networks loaded."""
    topologies = {
        label: topology
        if topology.model
        else replace(topology, network=stored_network(location, sweep, label))
        for label, topology in sweep._topologies.items()
    }
    return sweep._with(topologies=topologies)
