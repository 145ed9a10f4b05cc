"""Sparse matrices saved by `scipy.sparse.save_npz`."""

import io
import math
import zipfile
from tokenize import TokenError

import numpy as np
from scipy import sparse

from sweep.errors import InputError
from sweep.networks.files.document import Document
from sweep.networks.files.fetching import require_bytes
from sweep.networks.files.records import Records, require_size
from sweep.networks.files.unpacking import DAMAGE
from sweep.networks.graphs import matrix_records


def read_npz(document: Document) -> Records:
    try:
        _check_sizes(document)
        matrix = sparse.load_npz(io.BytesIO(document.data))  # never unpickles
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # compiled code trusts the indices
    except InputError:
        raise
    except (*DAMAGE, KeyError, TypeError, AttributeError, SyntaxError, TokenError) as error:
        raise document.error(
            f"not a sparse matrix ({error}); save it with `scipy.sparse.save_npz`"
        ) from None
    return matrix_records(matrix, document.name)


def _check_sizes(document: Document) -> None:
    """NumPy sets aside the memory that an array's header claims, before reading it."""
    claimed = 0
    with zipfile.ZipFile(io.BytesIO(document.data)) as archive:
        for entry in archive.infolist():
            with archive.open(entry) as stream:
                is_first_version = np.lib.format.read_magic(stream) == (1, 0)
                read_header = (
                    np.lib.format.read_array_header_1_0
                    if is_first_version
                    else np.lib.format.read_array_header_2_0
                )
                shape, _, dtype = read_header(stream)
            size = math.prod(shape) * dtype.itemsize
            claimed += size
            require_bytes(claimed, document.name)
            if size > entry.file_size and not dtype.hasobject:
                raise ValueError(f"{entry.filename} is cut short")
    with np.load(io.BytesIO(document.data), allow_pickle=False) as arrays:
        require_size(document.name, int(arrays["shape"].max()))
