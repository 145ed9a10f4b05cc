"""A manifest as the root document of a Zarr group, and back."""

import hashlib
import json
from typing import Any

from sweep.errors import DamagedStore, InputError
from sweep.store import format_1
from sweep.store.chunks import ChunkedArray
from sweep.store.location import Location
from sweep.store.manifest import Manifest, StoredVariable
from sweep.store.stored_config import decode_description, encode_description
from sweep.version import FORMAT_VERSION, __version__

ROOT = "zarr.json"
SPARE = "inputs/zarr.json"  # a second copy of the root's attributes, for repairs
MARKER = {"generator": "sis-sweep"}
THRESHOLD_MARKER = {"generator": "sis-sweep threshold"}

# What the checksum covers in each format. The rest of format 1's attributes follow from these.
_CHECKED: dict[int, tuple[str, ...]] = {1: ("config", "chunk_lengths", "versions")}
_CHECKED[2] = (
    *_CHECKED[1], "variables", "bare_keys", "earlier_max_times", "title", "network_hashes",
    "scheme_revisions",
)  # fmt: skip
_CONSOLIDATED = {"kind": "inline", "must_understand": False}


class NewerFormat(InputError):
    """The root document gives a `format_version` that this release does not know."""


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
        "bare_keys": json.dumps(sorted(manifest.bare_keys)),
        "earlier_max_times": json.dumps(manifest.earlier_max_times),
    }
    return found | {"config_sha256": _checksum(found)}


def root_document(manifest: Manifest) -> bytes:
    """Consolidated, so that one write shows readers the whole of a change."""
    members = {array.name: array.metadata for array in manifest.all_arrays}
    consolidated = _CONSOLIDATED | {"metadata": members}
    return group_document(root_attributes(manifest), consolidated_metadata=consolidated)


def group_document(attributes: dict[str, Any], **more: Any) -> bytes:
    document = {"zarr_format": 3, "node_type": "group", "attributes": attributes, **more}
    return json.dumps(document).encode()


def read_manifest(location: Location, key: str = ROOT) -> Manifest | None:
    """None if there is no store of ours with a grid. File networks are not loaded."""
    return parse_manifest(location, location.get(key), key)


def parse_manifest(location: Location, data: bytes | None, key: str = ROOT) -> Manifest | None:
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
        raise NewerFormat(
            f"{location} has format_version {version}, and this sis-sweep ({__version__}) reads "
            f"up to {FORMAT_VERSION}; upgrade sis-sweep"
        )
    if version not in tuple(_CHECKED) or found.get("config_sha256") != _checksum(found):
        raise DamagedStore(location, key)
    if _is_exported(location, document):
        raise InputError(
            f"{location} was saved by xarray, and is not the sweep's own store; read it with "
            "xarray.open_zarr, and copy the original's folder for a store that resumes"
        )
    description = decode_description(json.loads(found["config"]), str(location))
    if version == 1:
        variables = format_1.list_variables(description)
    else:
        variables = {
            name: StoredVariable(tuple(stored["dims"]), stored["dtype"], stored["attributes"])
            for name, stored in json.loads(found["variables"]).items()
        }
    manifest = Manifest(
        description, variables, json.loads(found["chunk_lengths"]), json.loads(found["versions"]),
        found.get("scheme_revisions"), version, frozenset(json.loads(found.get("bare_keys", "[]"))),
        tuple(json.loads(found.get("earlier_max_times", "[]"))),
    )  # fmt: skip
    if not _has_sound_attributes(found, manifest) or (
        key == ROOT and not _has_sound_members(document, manifest)
    ):
        raise DamagedStore(location, key)
    return manifest


def describes_array(document: Any, array: ChunkedArray, manifest: Manifest) -> bool:
    """Whether xarray would read the array rightly by that document."""
    if not isinstance(document, dict) or not isinstance(found := document.get("attributes"), dict):
        return False
    expected = array.metadata
    if {"storage_transformers": [], **document, "attributes": array.attributes} != expected:
        return False
    if manifest.format_version > 1 and array.name in manifest.variables:
        return found == array.attributes
    # The store does not say what the other attributes were, and they only describe.
    return found.get("coordinates") == array.attributes.get("coordinates")


def _has_sound_attributes(found: dict[str, Any], manifest: Manifest) -> bool:
    if manifest.format_version > 1:
        return True
    expected = root_attributes(manifest) | {"scheme_revisions": [1]}
    return all(found.get(k) == expected[k] for k in ("title", "network_hashes", "scheme_revisions"))


def _has_sound_members(root: dict[str, Any], manifest: Manifest) -> bool:
    consolidated = root.get("consolidated_metadata")
    if not isinstance(consolidated, dict) or not isinstance(consolidated.get("metadata"), dict):
        return False
    members = consolidated["metadata"]
    expected = group_document(
        root["attributes"], consolidated_metadata=_CONSOLIDATED | {"metadata": members}
    )
    return root == json.loads(expected) and all(
        describes_array(members.get(array.name), array, manifest) for array in manifest.all_arrays
    )


def require_manifest(location: Location) -> Manifest:
    if manifest := read_manifest(location):
        return manifest
    if json.dumps(THRESHOLD_MARKER["generator"]).encode() in (location.get(ROOT) or b""):
        raise InputError(
            f"{location} holds a search for thresholds; the same `sweep threshold` command prints "
            "its answers again, and xarray.open_zarr opens it"
        )
    problem = "holds no sweep" if location.names() else "does not exist"
    raise InputError(f"{location} {problem}; give the store that `sweep run CONFIG` made")


def _is_exported(location: Location, root: dict[str, Any]) -> bool:
    """A dataset keeps our attributes when xarray saves it, but not our layout or spare copy."""
    try:
        status = root["consolidated_metadata"]["metadata"]["status"]
        keys = status["chunk_key_encoding"]["configuration"]
    except (KeyError, TypeError):
        keys = None
    return keys != {"separator": "."} and location.get(SPARE) is None


def _checksum(attributes: dict[str, Any]) -> str:
    text = "".join(str(attributes.get(key)) for key in _CHECKED[attributes["format_version"]])
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
