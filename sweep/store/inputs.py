"""The networks and node values that a store keeps, so that it can resume without the files."""

import io
import json
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.errors import DamagedStore, SweepError
from sweep.networks.network import Network, NodeTraits, Schedule
from sweep.spec.description import Description
from sweep.store.chunks import ChunkedArray
from sweep.store.location import Location

_PARTS = {"traits": NodeTraits, "schedule": Schedule}


class LostNetwork(SweepError):
    def __init__(self, location: Location, label: str) -> None:
        super().__init__(
            f"{location} has lost its copy of the network `{label}`; "
            "`sweep run` with the config and its files restores it"
        )


def pack_network(position: int, network: Network) -> dict[str, bytes]:
    """The files for the topology at `position`: a Zarr array of the bytes of an .npz."""
    np.savez(buffer := io.BytesIO(), allow_pickle=False, **_flatten(network))
    data = np.frombuffer(buffer.getbuffer(), np.uint8)
    array = _array(position, len(data))
    return {array.key((0,)): array.encode(data), f"{array.name}/zarr.json": array.document}


def read_stored_network(location: Location, description: Description, label: str) -> Network:
    position = description.axes["topology"].index(label)
    try:
        document = json.loads(location.get(f"{_array(position, 1).name}/zarr.json") or b"")
        data = _array(position, document["shape"][0]).read(location, (0,))
        packed = np.load(io.BytesIO(b"" if data is None else data.data), allow_pickle=False)
        network = _unflatten(dict(packed))
    except (ValueError, KeyError, TypeError, EOFError, DamagedStore):
        raise LostNetwork(location, label) from None
    if network.digest != description.topologies[label].definition["digest"]:
        raise LostNetwork(location, label)
    return network


def load_networks(location: Location, description: Description) -> Description:
    """A store's description, with its copies of the networks."""
    topologies = {
        label: replace(topology, network=read_stored_network(location, description, label))
        if "digest" in topology.definition
        else topology
        for label, topology in description.topologies.items()
    }
    return replace(description, topologies=topologies)


def _array(position: int, size: int) -> ChunkedArray:
    return ChunkedArray(f"inputs/network-{position}", ("byte",), (size,), (size,), "uint8", 0)


def _flatten(network: Network) -> dict[str, Any]:
    names = ("nodes", "source", "target", "weights", "directed", "absolute")
    arrays = {name: getattr(network, name) for name in names}
    if network.names is not None:
        arrays["names"] = np.frombuffer(json.dumps(network.names.tolist()).encode(), np.uint8)
    for name in _PARTS:
        if (part := getattr(network, name)) is not None:
            arrays |= {f"{name}.{key}": values for key, values in vars(part).items()}
    return {name: values for name, values in arrays.items() if values is not None}


def _unflatten(arrays: dict[str, Any]) -> Network:
    fields = {name: values if values.ndim else values.item() for name, values in arrays.items()}
    if "names" in fields:
        fields["names"] = np.array(json.loads(fields["names"].tobytes()), np.dtypes.StringDType())
    for name, kind in _PARTS.items():
        part = {key: fields.pop(f"{name}.{key}", None) for key in kind.__annotations__}
        if any(values is not None for values in part.values()):
            fields[name] = kind(**part)
    return Network(**fields)
