"""What a store says of itself. Its whole layout follows from this."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.spec.coordinates import all_coordinates, name_dims
from sweep.spec.description import Description
from sweep.store.chunking import ChunkLengths, choose_chunk_lengths, chunk_kind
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

    @classmethod
    def for_new_store(cls, description: Description) -> "Manifest":
        return cls(description).grow_to(description)

    def grow_to(self, description: Description) -> "Manifest":
        """For a sweep that includes this one, in today's format. Chunk lengths stay."""
        if newer := self.variables.keys() - VARIABLES.keys():
            raise InputError(
                f"the store has the variable `{min(newer)}` of a newer sis-sweep; "
                "upgrade to add to it"
            )
        names = recorded_variables(description)
        return replace(
            self,
            description=description,
            variables={name: StoredVariable.declared(name, description) for name in names},
            chunks=choose_chunk_lengths(description) | self.chunks,
            format_version=FORMAT_VERSION,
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
            )  # fmt: skip
            arrays[name] = array, values
        return arrays

    @cached_property
    def arrays(self) -> dict[str, ChunkedArray]:
        description, arrays = self.description, {}
        for name, (dims, dtype, attributes) in self.variables.items():
            lengths = self.chunks[chunk_kind(dims, description)]
            others = ["tau"] * ("delta" in dims)
            others += ["solver"] * ("method" in dims and description.method_dim == "method")
            attributes = attributes | ({"coordinates": " ".join(others)} if others else {})
            arrays[name] = ChunkedArray(
                name, dims, tuple(description.sizes[dim] for dim in dims),
                tuple(lengths.get(dim, 1) for dim in dims), dtype, fill_value(dtype),
                attributes | (MASKABLE_TEXT if dtype == "str" else {}),
                name_dims(description, dims),
            )  # fmt: skip
        return arrays

    @property
    def all_arrays(self) -> list[ChunkedArray]:
        return [*self.arrays.values(), *(array for array, _ in self.coordinates.values())]

    def block_positions(self, index: Index) -> dict[str, NDArray[Any]]:
        """Where the cells of one chunk of `status` lie on each axis."""
        status = self.arrays["status"]
        return {
            dim: np.r_[span] for dim, span in zip(status.dims, status.region(index), strict=True)
        }
