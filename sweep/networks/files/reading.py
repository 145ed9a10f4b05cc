"""From a path or URL to a network: get the bytes, tell the format, read, check and build.

The steps load pandas and SciPy, so they are imported only once there is something to read.
"""

import hashlib
import pkgutil
from pathlib import Path

from sweep.networks.files.document import Document
from sweep.networks.files.formats import FORMATS, TABLE_OPTIONS
from sweep.networks.files.options import DETECT, FileOptions, NodeOptions
from sweep.networks.files.records import Reading, Records
from sweep.networks.network import NodeTraits


def read_network(location: str | Path, options: FileOptions = DETECT) -> Reading:
    """Read the network at a path or an http(s) URL, or raise `InputError` with the cause."""
    from sweep.networks.files.building.network import build_network
    from sweep.networks.files.guessing.format import guess_format
    from sweep.networks.files.loading.fetching import fetch
    from sweep.networks.files.loading.unpacking import unpack

    with fetch(location, options) as packed:
        sha256 = hashlib.sha256(packed.data).hexdigest()
        document = unpack(packed)
        format = guess_format(document)
        records = _read_records(document, format)
        return build_network(records, document, format, sha256)


def read_node_traits(nodes: int, options: NodeOptions, notes: list[str]) -> NodeTraits | None:
    """The traits that `options` give the nodes 0 to `nodes` - 1 of a model. Adds to `notes`."""
    from sweep.networks.files.building.traits import collect_traits

    return collect_traits(nodes, None, {}, options, notes)


def _read_records(document: Document, format: str) -> Records:
    for option in TABLE_OPTIONS:
        if getattr(document.options, option) is not None and option not in FORMATS[format].options:
            raise document.error(
                f"`{option}` does not apply to the format `{format}`; remove it, or set `format`"
            )
    reader = pkgutil.resolve_name(f"{__package__}.readers.{FORMATS[format].reader}")
    records: Records = reader(document)
    return records
