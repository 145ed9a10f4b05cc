"""A manifest as the root document of a Zarr group, and back."""

import hashlib
import json
from typing import Any

from sweep.errors import DamagedStore, InputError
from sweep.store import format_1
from sweep.store.location import Location
from sweep.store.manifest import Manifest, StoredVariable
from sweep.store.stored_config import decode_description, encode_description
from sweep.version import FORMAT_VERSION, __version__

ROOT = "zarr.json"
SPARE = "inputs/zarr.json"  # a second copy of the root's attributes, for repairs
MARKER = {"generator": "sis-sweep"}

_CHECKED = ("config", "chunk_lengths", "versions", "variables")


def root_attributes(manifest: Manifest) -> dict[str, Any]:
    """Nested values are JSON text, so that a dataset can be saved as NetCDF."""
    topologies = manifest.description.topologies
    hashes = {k: t.definition["sha256"] for k, t in topologies.items() if t.model is None}
    variables = {name: variable._asdict() for name, variable in manifest.variables.items()}
    found = MARKER | {
        "title": manifest.description.title,
        "format_version": manifest.format_version,
        "scheme_revisions": manifest.scheme_revisions,
        "config": json.dumps(encode_description(manifest.description)),
        "versions": json.dumps(manifest.versions),
        "network_hashes": json.dumps(hashes, sort_keys=True),
        "chunk_lengths": json.dumps(manifest.chunks, sort_keys=True),
        "variables": json.dumps(variables),
    }
    return found | {"config_sha256": _checksum(found)}


def root_document(manifest: Manifest) -> bytes:
    """Consolidated, so that one write shows readers the whole of a change."""
    members = {array.name: json.loads(array.document) for array in manifest.all_arrays}
    consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
    return group_document(root_attributes(manifest), consolidated_metadata=consolidated)


def group_document(attributes: dict[str, Any], **more: Any) -> bytes:
    document = {"zarr_format": 3, "node_type": "group", "attributes": attributes, **more}
    return json.dumps(document).encode()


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
    description = decode_description(json.loads(found["config"]), str(location))
    if "variables" in found:
        variables = {
            name: StoredVariable(tuple(stored["dims"]), stored["dtype"], stored["attributes"])
            for name, stored in json.loads(found["variables"]).items()
        }
    else:
        variables = format_1.list_variables(description)
    chunks, versions = json.loads(found["chunk_lengths"]), json.loads(found["versions"])
    return Manifest(description, variables, chunks, versions, found["scheme_revisions"], version)


def require_manifest(location: Location) -> Manifest:
    if manifest := read_manifest(location):
        return manifest
    problem = "holds no sweep" if location.names() else "does not exist"
    raise InputError(f"{location} {problem}; give the store that `sweep run CONFIG` made")


def _is_exported(location: Location, root: dict[str, Any]) -> bool:
    """A dataset keeps our attributes when xarray saves it, but not our layout or spare copy."""
    members = (root.get("consolidated_metadata") or {}).get("metadata", {})
    keys = members.get("status", {}).get("chunk_key_encoding", {}).get("configuration")
    return keys != {"separator": "."} and location.get(SPARE) is None


def _checksum(attributes: dict[str, Any]) -> str:
    text = "".join(str(attributes.get(key, "")) for key in _CHECKED)
    return hashlib.sha256(text.encode()).hexdigest()
