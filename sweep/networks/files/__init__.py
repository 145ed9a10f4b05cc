"""Networks read from files. `reading.py` shows the steps, each of which has a folder here."""

from sweep.networks.files.options import FileOptions, NodeOptions
from sweep.networks.files.reading import read_network, read_node_traits
from sweep.networks.files.records import Reading

__all__ = ["FileOptions", "NodeOptions", "Reading", "read_network", "read_node_traits"]
