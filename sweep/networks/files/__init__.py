"""Networks read from files. The readers load pandas and SciPy, so they are imported late."""

from sweep.networks.files.options import FileOptions
from sweep.networks.files.reading import read_network
from sweep.networks.files.records import Reading

__all__ = ["FileOptions", "Reading", "read_network"]
