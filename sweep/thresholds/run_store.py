"""A threshold search's store: a table of runs that only grows, and the answers once they are in.

Rows are written before the root document that counts them, so a crash leaves a store that opens.
"""

import contextlib
import json
import logging
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.axes.table import AXES
from sweep.errors import DamagedStore, InputError
from sweep.spec.description import Description
from sweep.store.chunks import ChunkedArray
from sweep.store.documents import ROOT, THRESHOLD_MARKER, group_document
from sweep.store.extension import extend_description
from sweep.store.location import Location
from sweep.store.provenance import current_versions
from sweep.store.stored_config import decode_description, encode_description
from sweep.store.variables import MASKABLE_TEXT, VARIABLES, fill_value, variable_attributes
from sweep.store.writer import Writer, hold_store, require_empty
from sweep.thresholds.points import Point, list_point_dims
from sweep.thresholds.search import Request

OUTPUTS = (
    "prevalence", "stderr", "susceptibility", "threshold", "nodes", "status", "unsettled_reason",
    "scheme",
)  # fmt: skip

_FORMAT_VERSION = 1
_CHUNK_ROWS = 2048
_SETTINGS = {
    "solver": ("str", "solver"),
    "delta": ("float64", "recovery rate"),
    "burn_in": ("float64", "start of the window that was averaged"),
    "duration": ("float64", "length of the window that was averaged"),
    "seed": ("int64", "seed"),
}

log = logging.getLogger("sweep")


class Job(NamedTuple):
    point: Point
    solver: str
    request: Request


class RunStore:
    """Use `hold_run_store` to get one. `runs` holds the `OUTPUTS` of each job that is done."""

    def __init__(self, writer: Writer, wanted: Description) -> None:
        self._writer, self._location = writer, writer.location
        root = _read_root(self._location)
        stored = _describe(root, self._location) or wanted
        self._description = extend_description(stored, wanted, str(self._location))
        self._versions = json.loads(root["attributes"]["versions"]) if root else []
        self._members: dict[str, Any] = root["consolidated_metadata"]["metadata"] if root else {}
        self.runs: dict[Job, dict[str, Any]] = {}
        counted = self._members["run_seed"]["shape"][0] if root else 0
        self._read_runs(stored, counted)
        self._written = len(self.runs)
        if not root:
            self._commit({})
        if not root or self._written < counted or stored.dims != self._description.dims:
            self._write_runs(first=0)

    def note_versions(self, versions: dict[str, str]) -> None:
        if versions not in self._versions:
            self._versions.append(versions)

    def flush(self) -> None:
        if self._written < len(self.runs):
            self._write_runs(self._written)

    def write_answers(self, answers: xr.Dataset) -> None:
        """Earlier answers are withdrawn first, so that no reader sees a mixture."""
        self.flush()
        files: dict[str, bytes] = {}
        members = {}
        for name, variable in answers.variables.items():
            values = variable.values
            dtype = "str" if values.dtype.kind in "OUT" else values.dtype.name
            masked = MASKABLE_TEXT if dtype == "str" and name not in answers.dims else {}
            array = ChunkedArray(
                str(name), tuple(map(str, variable.dims)), values.shape, values.shape, dtype,
                _fill(dtype), variable.attrs | masked,
            )  # fmt: skip
            files |= _encode(array, values, 0) | {f"{name}/zarr.json": array.document}
            members[str(name)] = json.loads(array.document)
        runs = {name: found for name, found in self._members.items() if name.startswith("run_")}
        is_listed = self._members.keys() == (runs | members).keys()
        if not (is_listed and all(self._location.get(key) == files[key] for key in files)):
            self._commit(runs)
            self._writer.put(files)
            self._commit(runs | members)

    def _list_columns(self, description: Description, rows: int) -> dict[str, ChunkedArray]:
        kinds = {
            dim: (np.dtype(AXES[dim].reader.type).name, AXES[dim].long_name)
            for dim in list_point_dims(description)
        }
        named = {
            k: (dtype, {"long_name": text}) for k, (dtype, text) in (kinds | _SETTINGS).items()
        }
        named |= {name: (VARIABLES[name].dtype, variable_attributes(name)) for name in OUTPUTS}
        return {
            name: ChunkedArray(
                f"run_{name}", ("run",), (rows,), (_CHUNK_ROWS,), dtype, _fill(dtype),
                attributes | (MASKABLE_TEXT if dtype == "str" else {}),
            )
            for name, (dtype, attributes) in named.items()
        }  # fmt: skip

    def _read_runs(self, stored: Description, rows: int) -> None:
        columns, dims = self._list_columns(stored, rows), list_point_dims(stored)
        for index in columns["seed"].indices():
            try:
                chunks = [column.read(self._location, index) for column in columns.values()]
            except DamagedStore:
                chunks = [None]
            lists = [chunk.tolist() for chunk in chunks if chunk is not None]
            if len(lists) < len(columns):
                log.warning("%s is damaged; %d of its runs are computed again",
                            self._location, rows - len(self.runs))  # fmt: skip
                return
            for values in zip(*lists, strict=True):
                row = dict(zip(columns, values, strict=True))
                request = Request(*(row[name] for name in Request._fields))
                job = Job(Point.at({dim: row[dim] for dim in dims}), row["solver"], request)
                self.runs[job] = {name: row[name] for name in OUTPUTS}

    def _write_runs(self, first: int) -> None:
        self.note_versions(current_versions())
        first -= first % _CHUNK_ROWS
        description = self._description
        files: dict[str, bytes] = {}
        defaults = {dim: description.default(dim) for dim in list_point_dims(description)}
        rows = [
            defaults | dict(job.point) | {"solver": job.solver} | job.request._asdict() | outputs
            for job, outputs in list(self.runs.items())[first:]
        ]
        columns = self._list_columns(description, first + len(rows))
        for name, column in columns.items():
            dtype = object if column.dtype == "str" else column.dtype
            files |= _encode(column, np.array([row[name] for row in rows], dtype), first)
        self._writer.put(files)
        self._commit({column.name: json.loads(column.document) for column in columns.values()})
        self._writer.put({f"{c.name}/zarr.json": c.document for c in columns.values()})
        self._written = first + len(rows)

    def _commit(self, members: dict[str, Any]) -> None:
        attributes = THRESHOLD_MARKER | {
            "format_version": _FORMAT_VERSION,
            "title": self._description.title,
            "config": json.dumps(encode_description(self._description)),
            "versions": json.dumps(self._versions),
        }
        consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
        self._writer.put({ROOT: group_document(attributes, consolidated_metadata=consolidated)})
        withdrawn, self._members = self._members.keys() - members.keys(), members
        for name in withdrawn:
            for file in self._location.names(name):
                self._writer.delete(f"{name}/{file}")


@contextlib.contextmanager
def hold_run_store(location: Location, wanted: Description) -> Iterator[RunStore]:
    """Runs that were added are written however the block ends."""
    location.require_writable()
    # Whatever is refused is refused before the first write.
    if stored := _describe(_read_root(location), location):
        extend_description(stored, wanted, str(location))
    with hold_store(location) as writer:
        store = RunStore(writer, wanted)
        try:
            yield store
        finally:
            store.flush()


def _read_root(location: Location) -> dict[str, Any]:
    """Empty for a store that is yet to be begun. Refuses a path that holds something else."""
    with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):
        root: dict[str, Any] = json.loads(location.get(ROOT) or b"")
        if THRESHOLD_MARKER.items() <= root["attributes"].items():
            members = root["consolidated_metadata"]["metadata"]
            if not members:
                return {}
            # A dataset keeps the marker when xarray saves it, but not the layout.
            if members["run_seed"]["chunk_key_encoding"]["configuration"] == {"separator": "."}:
                return root
    require_empty(location, "the store of a threshold search")
    return {}


def _describe(root: Mapping[str, Any], location: Location) -> Description | None:
    if not root:
        return None
    if root["attributes"]["format_version"] > _FORMAT_VERSION:
        raise InputError(f"{location} was written by a newer sis-sweep; upgrade")
    return decode_description(json.loads(root["attributes"]["config"]), str(location))


def _fill(dtype: str) -> Any:
    return False if dtype == "bool" else fill_value(dtype)


def _encode(array: ChunkedArray, values: NDArray[Any], first: int) -> dict[str, bytes]:
    """The chunks from the row `first` on, where `values` begins."""
    return {
        array.key(index): array.encode(values[rows.start - first : rows.stop - first])
        for index in array.indices()
        if (rows := array.region(index)[0]).start >= first
    }
