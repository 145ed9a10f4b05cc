"""A block: some cells of a sweep, as a mask on a small grid."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sweep.axes.table import AXES
from sweep.methods.table import Method
from sweep.spec.definedness import spread_along
from sweep.spec.description import Axes, Description
from sweep.spec.topology import Topology


@dataclass(frozen=True)
class Block:
    description: Description  # with just the block's values on its axes
    positions: dict[str, NDArray[Any]]  # of those values in the store
    wanted: NDArray[np.bool_]

    @classmethod
    def within(
        cls, description: Description, positions: dict[str, NDArray[Any]], wanted: NDArray[np.bool_]
    ) -> Self:
        axes = {dim: [v[k] for k in positions[dim].tolist()] for dim, v in description.axes.items()}
        return cls(replace(description, axes=axes), positions, wanted)

    @property
    def axes(self) -> Axes:
        return self.description.axes

    @property
    def label(self) -> str:
        """Of a block with one topology."""
        return str(self.axes["topology"][0])

    @property
    def topology(self) -> Topology:
        return self.description.topologies[self.label]

    @property
    def cells(self) -> int:
        return int(self.wanted.sum())

    @property
    def methods(self) -> list[Method]:
        return [self.description.method(name) for name in self.axes["method"]]

    def along(self, dim: str, values: Any) -> NDArray[Any]:
        return spread_along(self.description, dim, values)

    def part(self, dim: str, chosen: Any) -> Self:
        picks = np.arange(len(self.axes[dim]))[chosen]
        axes = self.axes | {dim: [self.axes[dim][k] for k in picks]}
        return replace(
            self,
            description=replace(self.description, axes=axes),
            positions=self.positions | {dim: self.positions[dim][picks]},
            wanted=self.wanted.take(picks, self.description.dims.index(dim)),
        )

    def only(self, mask: NDArray[np.bool_]) -> Iterator[Self]:
        """The cells under the mask, if any, on the smallest grid that holds them."""
        block = replace(self, wanted=self.wanted & mask)
        if block.wanted.all():
            yield block
        elif block.wanted.any():
            for axis, dim in enumerate(self.axes):
                size = block.wanted.shape[axis]
                used = np.moveaxis(block.wanted, axis, 0).reshape(size, -1).any(axis=1)
                block = block if used.all() else block.part(dim, used)
            yield block

    def same_for_every_seed(self) -> NDArray[np.bool_]:
        """The cells of a solver on a fixed network, where no axis draws random numbers."""
        same = self.along("method", [not (m.random or self.topology.random) for m in self.methods])
        for dim, values in self.axes.items():
            if not AXES[dim].seedless:
                same = same & self.along(dim, [value == AXES[dim].default for value in values])
        return same
