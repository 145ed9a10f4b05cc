"""What a store says of itself. Its whole layout follows from this."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.spec.coordinates import all_coordinates, name_dims
from sweep.spec.description import Description
from sweep.store.chunking import ChunkLengths, chunk_kind, revise_chunk_lengths
from sweep.store.chunks import ChunkedArray, Index
from sweep.store.provenance import current_versions
from sweep.store.variables import (
    MASKABLE_TEXT,
    VARIABLES,
    fill_value,
    recorded_variables,
    variable_attributes,
)
from sweep.version import FORMAT_VERSION, SCHEME_REVISION

_COORDINATE_FILLS = {"O": "", "f": np.nan, "b": False, "i": 0}


class StoredVariable(NamedTuple):
    dims: tuple[str, ...]
    dtype: str
    attributes: dict[str, Any]

    @classmethod
    def declared(cls, name: str, description: Description) -> "StoredVariable":
        """As the table of variables has it today."""
        variable = VARIABLES[name]
        return cls(variable.dims(description), variable.dtype, variable_attributes(name))


@dataclass(frozen=True)
class Manifest:
    description: Description  # with its axes in the order stored
    variables: dict[str, StoredVariable] = field(default_factory=dict)
    chunks: ChunkLengths = field(default_factory=dict)
    versions: list[dict[str, str]] = field(default_factory=list)
    scheme_revisions: list[int] = field(default_factory=list)
    format_version: int = FORMAT_VERSION
    bare_keys: frozenset[str] = frozenset()  # the arrays that have them; see ChunkedArray
    earlier_max_times: tuple[float, ...] = ()  # under which some cells may have been computed

    @classmethod
    def for_new_store(cls, description: Description) -> "Manifest":
        return cls(description).grow_to(description)

    def grow_to(self, description: Description) -> "Manifest":
        """For a sweep that includes this one, in today's format."""
        if newer := self.variables.keys() - VARIABLES.keys():
            raise InputError(
                f"the store has the variable `{min(newer)}` of a newer sis-sweep; "
                "upgrade to add to it"
            )
        names = recorded_variables(description)
        before, chunks = self.description, self.chunks
        if not chunks or description.sizes != before.sizes or description.record != before.record:
            chunks = revise_chunk_lengths(chunks, description)
        max_times = {*self.earlier_max_times, before.process.max_time}
        grown = replace(
            self,
            description=description,
            variables={name: StoredVariable.declared(name, description) for name in names},
            chunks=chunks,
            format_version=FORMAT_VERSION,
            earlier_max_times=tuple(sorted(max_times - {description.process.max_time})),
        )
        rewritten = self._list_rewritten(grown) if self.variables else set()
        return replace(grown, bare_keys=self.bare_keys ^ rewritten) if rewritten else grown

    def _list_rewritten(self, grown: "Manifest") -> set[str]:
        """The arrays whose new chunks would overwrite old ones that hold something else."""
        changed = set()
        for name, (array, values) in self.coordinates.items():
            after, now = grown.coordinates[name]
            if array.dims == after.dims and not np.array_equal(
                values, now[tuple(map(slice, values.shape))]
            ):
                changed.add(name)
        moved = changed & {"time", "node_time"}
        for name, array in self.arrays.items():
            after = grown.arrays[name]
            if array.dims == after.dims and (array.chunks != after.chunks or moved & {*array.dims}):
                changed.add(name)
        return changed

    def keeps_layout_of(self, earlier: "Manifest") -> bool:
        """Whether every chunk of that manifest is still where it was."""
        before, now = earlier.description, self.description
        return (
            before.record == now.record
            and all(now.sizes.get(dim, 0) >= size for dim, size in before.sizes.items())
            and all(self.arrays[name].layout == a.layout for name, a in earlier.arrays.items())
        )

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
        for name, (dims, values, attributes) in all_coordinates(self.description).items():
            if name == "solver" and self.format_version == 1:
                continue
            is_text = values.dtype == object
            length = 2**16 if name in ("seed", "node") else 2**10
            array = ChunkedArray(
                name, dims, values.shape, (16, length)[-len(dims) :],
                "str" if is_text else values.dtype.name, _COORDINATE_FILLS[values.dtype.kind],
                attributes | (MASKABLE_TEXT if is_text and name not in dims else {}),
                bare_keys=name in self.bare_keys,
            )  # fmt: skip
            arrays[name] = array, values
        return arrays

    @cached_property
    def arrays(self) -> dict[str, ChunkedArray]:
        description, arrays = self.description, {}
        for name, (dims, dtype, attributes) in self.variables.items():
            lengths = self.chunks[chunk_kind(dims, description)]
            others = ["tau"] * ("delta" in dims)
            if "method" in dims and description.method_dim == "method" and self.format_version > 1:
                others.append("solver")
            attributes = attributes | ({"coordinates": " ".join(others)} if others else {})
            arrays[name] = ChunkedArray(
                name, dims, tuple(description.sizes[dim] for dim in dims),
                tuple(lengths.get(dim, 1) for dim in dims), dtype, fill_value(dtype),
                attributes | (MASKABLE_TEXT if dtype == "str" else {}),
                name_dims(description, dims), name in self.bare_keys,
            )  # fmt: skip
        return arrays

    @property
    def all_arrays(self) -> list[ChunkedArray]:
        return [*self.arrays.values(), *(array for array, _ in self.coordinates.values())]

    def block_positions(self, index: Index) -> dict[str, NDArray[Any]]:
        """Where the cells of one chunk of `status` lie on each axis."""
        region = self.arrays["status"].named_region(index)
        return {dim: np.arange(span.start, span.stop) for dim, span in region.items()}
