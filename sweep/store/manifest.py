"""What a store says of itself. Its whole layout follows from this."""

import hashlib
import json
import math
import platform
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import metadata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import DamagedStore, InputError
from sweep.methods.process import Process
from sweep.spec.grid import DIMS, Axes, coordinates, with_optional
from sweep.spec.record import Record
from sweep.spec.sweep import Sweep
from sweep.spec.topology import Topology
from sweep.store.chunks import ChunkedArray
from sweep.store.location import Location
from sweep.store.variables import VARIABLES, attributes, recorded_variables
from sweep.version import FORMAT_VERSION, SCHEME_REVISION, __version__

ROOT = "zarr.json"
SPARE = "inputs/zarr.json"  # a second copy of the root's attributes, for repairs
MARKER = {"generator": "sis-sweep"}

_CHUNK_CELLS = 2**16
_CHUNK_RECORDED = 2**19
# A task's cells lie together along the first of these.
_CHUNK_ORDER = (
    "node", "time", "delta", "method", "beta", "contacts", "reinfection", "distribution",
    "shuffled", "alpha", "variance", "seed", "topology",
)  # fmt: skip
_LIKELY_TO_GROW = ("seed", "delta", "variance", "method")
_PACKAGES = ("numpy", "scipy", "numba", "igraph", "zarr", "xarray", "dask")


@dataclass(frozen=True)
class Manifest:
    sweep: Sweep  # with its axes in the order stored
    chunks: dict[str, dict[str, int]] = field(default_factory=dict)
    versions: list[dict[str, str]] = field(default_factory=list)
    scheme_revisions: list[int] = field(default_factory=list)

    def holding(self, sweep: Sweep) -> "Manifest":
        """For a sweep that includes this one. Chunk lengths, once chosen, stay."""
        sizes = _sizes(sweep)
        chunks = {"cells": _chunk_lengths({dim: sizes[dim] for dim in DIMS}, _CHUNK_CELLS)}
        for extra in sizes.keys() - DIMS:
            spanned = {dim: sizes[dim] for dim in (*DIMS, extra)}
            chunks[extra] = _chunk_lengths(spanned, _CHUNK_RECORDED)
        return replace(self, sweep=sweep, chunks=chunks | self.chunks)

    def written_by_this_code(self) -> "Manifest":
        now = current_versions()
        return replace(
            self,
            versions=self.versions if now in self.versions else [*self.versions, now],
            scheme_revisions=sorted({*self.scheme_revisions, SCHEME_REVISION}),
        )

    @cached_property
    def coordinates(self) -> dict[str, tuple[ChunkedArray, NDArray[Any]]]:
        arrays = {}
        for name, (dims, values) in all_coordinates(self.sweep).items():
            dtype = str if values.dtype == object else values.dtype
            fill = {"O": "", "f": np.nan, "b": False, "i": 0}[values.dtype.kind]
            length = 2**16 if name in ("seed", "node") else 2**10
            chunks = (16, length)[-len(dims) :]
            array = ChunkedArray(name, dims, values.shape, chunks, dtype, fill, attributes(name))
            arrays[name] = array, values
        return arrays

    @cached_property
    def arrays(self) -> dict[str, ChunkedArray]:
        sizes, arrays = _sizes(self.sweep), {}
        present = self.sweep._axes.keys() | (sizes.keys() - DIMS)
        for name in recorded_variables(self.sweep._record):
            variable = VARIABLES[name]
            dims = tuple(dim for dim in variable.dims if dim in present)
            lengths = self.chunks.get(dims[-1], self.chunks["cells"])
            tau = {"coordinates": "tau"} if "delta" in dims else {}
            arrays[name] = ChunkedArray(
                name, dims, tuple(sizes[dim] for dim in dims), tuple(lengths[dim] for dim in dims),
                variable.dtype, variable.fill, attributes(name) | tau,
            )  # fmt: skip
        return arrays

    @property
    def all_arrays(self) -> list[ChunkedArray]:
        return [*self.arrays.values(), *(array for array, _ in self.coordinates.values())]

    @property
    def attributes(self) -> dict[str, Any]:
        """Nested values are JSON text, so that a dataset can be saved as NetCDF."""
        topologies = self.sweep._topologies
        hashes = {k: t.definition["sha256"] for k, t in topologies.items() if t.model is None}
        found = MARKER | {
            "title": self.sweep._title,
            "format_version": FORMAT_VERSION,
            "scheme_revisions": self.scheme_revisions,
            "config": json.dumps(_config(self.sweep)),
            "versions": json.dumps(self.versions),
            "network_hashes": json.dumps(hashes),
            "chunk_lengths": json.dumps(self.chunks, sort_keys=True),
        }
        return found | {"config_sha256": _checksum(found)}

    def root_document(self) -> bytes:
        """Consolidated, so that one write shows readers the whole of a change."""
        members = {array.name: json.loads(array.document) for array in self.all_arrays}
        consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
        return group_document(self.attributes, consolidated_metadata=consolidated)


def group_document(attributes: dict[str, Any], **more: Any) -> bytes:
    document = {"zarr_format": 3, "node_type": "group", "attributes": attributes, **more}
    return json.dumps(document).encode()


@cache
def current_versions() -> dict[str, str]:
    versions = {"sis-sweep": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _PACKAGES}
    return versions | {"platform": f"{platform.system()} {platform.machine()}"}


def all_coordinates(sweep: Sweep) -> dict[str, tuple[tuple[str, ...], NDArray[Any]]]:
    coords = coordinates(sweep._axes)
    if sweep._record.nodes:
        coords["node"] = ("node",), np.arange(sweep._recorded_nodes)
    if sweep._record.trajectory:
        coords["time"] = ("time",), np.array(sweep._record.trajectory)
    return coords


def read_manifest(location: Location, key: str = ROOT) -> Manifest | None:
    """None if there is no store of ours with a grid. File networks are not loaded."""
    data = location.get(key)
    try:
        found = (document := json.loads(data or b""))["attributes"]
        ours = MARKER.items() <= found.items()
    except (ValueError, KeyError, TypeError, AttributeError):
        ours = False
    if not ours:
        if key == ROOT and b"sis-sweep" in (location.get(SPARE) or b""):
            raise DamagedStore(location, key)
        return None
    if found == MARKER:
        return None
    if isinstance(version := found.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(
            f"{location} has format_version {version}, and this sis-sweep ({__version__}) reads "
            f"up to {FORMAT_VERSION}; upgrade sis-sweep"
        )
    if "format_version" not in found or found.get("config_sha256") != _checksum(found):
        raise DamagedStore(location, key)
    if _is_exported(location, document):
        raise InputError(
            f"{location} was saved by xarray, and is not the sweep's own store; read it with "
            "xarray.open_zarr, and copy the original's folder for a store that resumes"
        )
    return Manifest(
        _sweep(json.loads(found["config"])),
        json.loads(found["chunk_lengths"]),
        json.loads(found["versions"]),
        found["scheme_revisions"],
    )


def _is_exported(location: Location, root: dict[str, Any]) -> bool:
    """A dataset keeps our attributes when xarray saves it, but not our layout or spare copy."""
    members = (root.get("consolidated_metadata") or {}).get("metadata", {})
    keys = members.get("status", {}).get("chunk_key_encoding", {}).get("configuration")
    return keys != {"separator": "."} and location.get(SPARE) is None


def require_manifest(location: Location) -> Manifest:
    if manifest := read_manifest(location):
        return manifest
    problem = "holds no sweep" if location.names() else "does not exist"
    raise InputError(f"{location} {problem}; give the store that `sweep run CONFIG` made")


def _checksum(attributes: dict[str, Any]) -> str:
    text = (
        f"{attributes.get('config')}{attributes.get('chunk_lengths')}{attributes.get('versions')}"
    )
    return hashlib.sha256(text.encode()).hexdigest()


def _config(sweep: Sweep) -> dict[str, Any]:
    grid: dict[str, Any] = {dim: sweep._axes[dim] for dim in DIMS[2:] if dim in sweep._axes}
    if "contacts" in grid:
        grid["contacts"] = ["inf" if count == math.inf else count for count in grid["contacts"]]
    if grid["seed"] == list(range(len(grid["seed"]))):
        grid["seeds"] = len(grid.pop("seed"))
    return {
        "title": sweep._title,
        "methods": sweep._axes["method"],
        "topology": {
            label: sweep._topologies[label].definition for label in sweep._axes["topology"]
        },
        "grid": grid,
        "process": sweep._process.model_dump(),
        "record": sweep._record.model_dump(),
        "figure": sweep._figures,
    }


def _sweep(config: dict[str, Any]) -> Sweep:
    grid = config["grid"] | {"method": config["methods"], "topology": list(config["topology"])}
    if "seeds" in grid:
        grid["seed"] = list(range(grid["seeds"]))
    if "contacts" in grid:
        grid["contacts"] = [float(count) for count in grid["contacts"]]
    axes: Axes = {dim: grid[dim] for dim in DIMS if dim in grid}
    return Sweep.__new__(Sweep)._with(
        title=config["title"],
        axes=axes,
        topologies={k: Topology.from_definition(v) for k, v in config["topology"].items()},
        process=Process(**config["process"]),
        record=Record(**config["record"]),
        figures=config["figure"],
    )


def _sizes(sweep: Sweep) -> dict[str, int]:
    sizes = {dim: len(values) for dim, values in with_optional(sweep._axes).items()}
    extras = {"node": sweep._recorded_nodes, "time": len(sweep._record.trajectory)}
    return sizes | {dim: size for dim, size in extras.items() if size}


def _chunk_lengths(sizes: dict[str, int], budget: int) -> dict[str, int]:
    """Cover the grid as it is, then leave room along the axes that users extend."""
    lengths: dict[str, int] = {}
    for dim in _CHUNK_ORDER:
        if dim in sizes:
            lengths[dim] = max(1, min(sizes[dim], budget // math.prod(lengths.values())))
    for dim in _LIKELY_TO_GROW * 4:
        if 2 * math.prod(lengths.values()) <= budget and (dim != "method" or lengths[dim] < 3):
            lengths[dim] *= 2
    return lengths
