"""From a path or URL to a network."""

import hashlib
from pathlib import Path

from sweep.errors import InputError
from sweep.networks.files.formats import FORMATS, LAYOUT_OPTIONS, detect_format
from sweep.networks.files.options import DETECT, FileOptions
from sweep.networks.files.records import Reading


def read_network(location: str | Path, options: FileOptions = DETECT) -> Reading:
    """Read the network at a path or an http(s) URL, or raise `InputError` with the cause."""
    from sweep.networks.files.fetching import fetch
    from sweep.networks.files.unpacking import unpack
    from sweep.networks.merging import merge

    document = fetch(location, options)
    sha256 = hashlib.sha256(document.data).hexdigest()
    document = unpack(document)
    if not document.data or document.data.isspace():
        raise InputError(f"{document.name} is empty")
    format = options.format or detect_format(document)
    for option in LAYOUT_OPTIONS:
        if getattr(options, option) is not None and option not in FORMATS[format].options:
            raise document.error(
                f"`{option}` does not apply to the format `{format}`; remove it, or set `format`"
            )
    records = FORMATS[format].read(document)
    name, notes = document.name, document.notes
    return merge(records, options, name=name, format=format, notes=notes, sha256=sha256)
