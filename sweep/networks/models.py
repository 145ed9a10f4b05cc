"""The network models. A new one is a subclass of `NetworkModel` and an entry in `MODELS`."""

import contextlib
import gc
import itertools
import math
import random
import threading
from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from sweep.limits import MAX_LINKS, MAX_NODES, require_within
from sweep.networks.network import Network
from sweep.section import Integer, Number, Section
from sweep.spelling import match_name

Count = Annotated[Integer, Field(ge=1)]
Pairs = tuple[NDArray[Any], NDArray[Any]]

# igraph has one random generator for the whole process.
_IGRAPH_LOCK = threading.Lock()
_DEGREE_DRAWS = 1000
# The first release had these in a model's identity even at their defaults. No other joins them.
_ALWAYS_NAMED = {"exponent", "min_degree", "max_degree", "periodic"}


class NetworkModel(Section):
    random: ClassVar[bool] = True
    one_way: Annotated[Number, Field(ge=0, le=1)] = 0
    absolute: bool = False

    @property
    def parameters(self) -> dict[str, Any]:
        """Those at their default are left out, so that a new one changes no released network."""
        named = self.model_dump(exclude_defaults=True).keys() | _ALWAYS_NAMED
        return self.model_dump(mode="json", include=named)

    @property
    def identity(self) -> dict[str, Any]:
        """The parameters, in one form for all that mean the same."""
        return self.parameters

    @property
    @abstractmethod
    def size(self) -> tuple[int, float]:
        """The number of nodes, and the expected number of links."""

    @abstractmethod
    def _links(self, rng: np.random.Generator) -> Pairs: ...

    def _check(self) -> None:
        """Raise ValueError if no such network exists."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        nodes = getattr(self, "nodes", None) or self.size[0]
        require_within(nodes, MAX_NODES, "nodes", "use a smaller network")
        self._check()
        require_within(self.size[1], MAX_LINKS, "links", "use a smaller or sparser network")
        return self

    def draw(self, rng: np.random.Generator) -> Network:
        nodes = self.size[0]
        ends = self._links(rng)
        keys = np.minimum(*ends).astype(np.int64) * nodes + np.maximum(*ends)
        keys.sort()
        if self.one_way:
            keys = _direct_links(keys, nodes, self.one_way, rng)
        source, target = (end.astype(np.int32) for end in np.divmod(keys, nodes))
        return Network(nodes, source, target, directed=self.one_way > 0, absolute=self.absolute)


def _direct_links(
    keys: NDArray[np.int64], nodes: int, share: float, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Both directions of each link; of a random share of them, just one at random."""
    both = np.stack([keys, keys % nodes * nodes + keys // nodes])
    lost_direction = rng.integers(2, size=len(keys))
    one_way = rng.permutation(len(keys))[: round(share * len(keys))]
    both[lost_direction[one_way], one_way] = -1
    return np.sort(both[both >= 0])


@contextlib.contextmanager
def seed_igraph(rng: np.random.Generator) -> Iterator[None]:
    import igraph

    with _IGRAPH_LOCK:
        igraph.set_random_number_generator(random.Random(int(rng.integers(2**63))))
        try:
            yield
        finally:
            igraph.set_random_number_generator(random)


def _from_igraph(
    generator: str, rng: np.random.Generator, *arguments: Any, **options: Any
) -> Pairs:
    import igraph

    with seed_igraph(rng):
        # Collecting garbage while a tuple is made for each link would double the time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            pairs = getattr(igraph.Graph, generator)(*arguments, **options).get_edgelist()
            ends = np.fromiter(itertools.chain.from_iterable(pairs), np.int32, 2 * len(pairs))
            del pairs
        finally:
            if collecting:
                gc.enable()
    return ends[::2].copy(), ends[1::2].copy()


def _require_fewer(key: str, value: float, nodes: int) -> None:
    if value > nodes - 1:
        raise ValueError(
            f"`{key} = {value:g}` needs more than {nodes} nodes; lower it to {nodes - 1} or less"
        )


class ErdosRenyi(NetworkModel):
    nodes: Count
    mean_degree: Annotated[Number, Field(ge=0)]

    @property
    def size(self) -> tuple[int, float]:
        return self.nodes, self.nodes * self.mean_degree / 2

    def _check(self) -> None:
        _require_fewer("mean_degree", self.mean_degree, self.nodes)

    def _links(self, rng: np.random.Generator) -> Pairs:
        chance = self.mean_degree / max(self.nodes - 1, 1)
        return _from_igraph("Erdos_Renyi", rng, self.nodes, p=chance)


class ScaleFree(NetworkModel):
    nodes: Count
    exponent: Annotated[Number, Field(gt=1, le=100)] = 2.5
    min_degree: Count = 2
    max_degree: Integer | str = "natural"

    @field_validator("max_degree", mode="before")
    @classmethod
    def _cutoff_name(cls, value: Any) -> Any:
        if isinstance(value, str):
            return match_name("cutoff", value, ["natural", "structural"])
        return value

    @property
    def identity(self) -> dict[str, Any]:
        return self.parameters | {"max_degree": self.cutoff}

    @property
    def cutoff(self) -> int:
        if isinstance(self.max_degree, int):
            return self.max_degree
        if self.max_degree == "structural":
            return math.isqrt(self.nodes)
        # The margin makes 1000^(1/1.5) = 99.99999999999997 count as 100.
        natural = self.nodes ** min(1.0, 1 / (self.exponent - 1)) * (1 + 1e-12)
        return min(int(natural), self.nodes - 1)

    def _degree_distribution(self) -> Pairs:
        degrees = np.arange(self.min_degree, self.cutoff + 1)
        weights = (degrees / self.min_degree) ** -self.exponent
        return degrees, weights / weights.sum()

    @property
    def size(self) -> tuple[int, float]:
        degrees, chances = self._degree_distribution()
        return self.nodes, self.nodes * float(degrees @ chances) / 2

    def _check(self) -> None:
        _require_fewer("max_degree", self.cutoff, self.nodes)
        if self.min_degree > self.cutoff:
            raise ValueError(
                f"`min_degree = {self.min_degree}` is above the largest degree, {self.cutoff}; "
                "lower it, or raise `max_degree`"
            )
        if self.min_degree == self.cutoff and self.nodes * self.cutoff % 2:
            raise ValueError("an odd number of nodes cannot all have one odd degree; add a node")

    def _links(self, rng: np.random.Generator) -> Pairs:
        import igraph

        from kernels.switching import switch_links

        values, chances = self._degree_distribution()
        for _ in range(_DEGREE_DRAWS):
            degrees = rng.choice(values, self.nodes, p=chances)
            if degrees.sum() % 2 == 0 and igraph.is_graphical(sequence := degrees.tolist()):
                start = _from_igraph("Realize_Degree_Sequence", rng, sequence, method="largest")
                return switch_links(self.nodes, *start, rng.integers(2**64, dtype=np.uint64))
        raise ValueError(
            f"none of {_DEGREE_DRAWS} degree sequences fits a simple graph; "
            'set `max_degree = "structural"` or raise `exponent`'
        )


class Regular(NetworkModel):
    nodes: Count
    degree: Annotated[Integer, Field(ge=0)]

    @property
    def size(self) -> tuple[int, float]:
        return self.nodes, self.nodes * self.degree / 2

    def _check(self) -> None:
        _require_fewer("degree", self.degree, self.nodes)
        if self.nodes * self.degree % 2:
            raise ValueError(
                f"`nodes = {self.nodes}` and `degree = {self.degree}` are both odd, "
                "which leaves a link with one end; make either even"
            )

    def _links(self, rng: np.random.Generator) -> Pairs:
        return _from_igraph("K_Regular", rng, self.nodes, self.degree)


class SmallWorld(Regular):
    rewiring: Annotated[Number, Field(ge=0, le=1)]

    def _check(self) -> None:
        _require_fewer("degree", self.degree, self.nodes)
        if self.degree % 2 or not self.degree:
            raise ValueError(
                f"`degree = {self.degree}` must be even and positive: "
                "a node starts with equally many neighbours on each side"
            )

    def _links(self, rng: np.random.Generator) -> Pairs:
        from kernels.rewiring import rewire

        ring, kept = np.arange(self.nodes, dtype=np.int32), self.degree // 2
        far_ends = (ring[:, None] + ring[1 : kept + 1]) % self.nodes
        rewire(far_ends, self.rewiring, rng)
        return ring.repeat(kept), far_ends.ravel()


class BarabasiAlbert(NetworkModel):
    nodes: Count
    links_per_node: Count

    @property
    def size(self) -> tuple[int, float]:
        return self.nodes, self.links_per_node * (self.nodes - (self.links_per_node + 1) / 2)

    def _check(self) -> None:
        _require_fewer("links_per_node", self.links_per_node, self.nodes)

    def _links(self, rng: np.random.Generator) -> Pairs:
        import igraph

        # Attachment in proportion to the degree alone; igraph's default adds 1 to it.
        core = igraph.Graph.Full(self.links_per_node + 1)
        return _from_igraph(
            "Barabasi", rng, self.nodes, self.links_per_node, zero_appeal=0, start_from=core
        )


class Star(NetworkModel):
    random: ClassVar[bool] = False
    nodes: Count

    @property
    def size(self) -> tuple[int, float]:
        return self.nodes, self.nodes - 1

    def _links(self, rng: np.random.Generator) -> Pairs:
        return _from_igraph("Star", rng, self.nodes)


class Complete(NetworkModel):
    random: ClassVar[bool] = False
    nodes: Count

    @property
    def size(self) -> tuple[int, float]:
        return self.nodes, self.nodes * (self.nodes - 1) / 2

    def _links(self, rng: np.random.Generator) -> Pairs:
        return _from_igraph("Full", rng, self.nodes)


class Ring(NetworkModel):
    random: ClassVar[bool] = False
    nodes: Annotated[Count, Field(ge=3)]

    @property
    def size(self) -> tuple[int, float]:
        return self.nodes, self.nodes

    def _links(self, rng: np.random.Generator) -> Pairs:
        return _from_igraph("Ring", rng, self.nodes)


class Lattice(NetworkModel):
    random: ClassVar[bool] = False
    shape: Annotated[tuple[Count, ...], Field(min_length=1, max_length=32)]
    periodic: bool = False

    @field_validator("shape", mode="before")
    @classmethod
    def _chain(cls, shape: Any) -> Any:
        return shape if isinstance(shape, list | tuple) else [shape]

    @property
    def size(self) -> tuple[int, float]:
        nodes = math.prod(self.shape)
        links = (nodes if self.periodic and n > 2 else nodes - nodes // n for n in self.shape)
        return nodes, sum(links)

    def _links(self, rng: np.random.Generator) -> Pairs:
        return _from_igraph("Lattice", rng, list(self.shape), circular=self.periodic)


MODELS: dict[str, type[NetworkModel]] = {
    "erdos-renyi": ErdosRenyi,
    "scale-free": ScaleFree,
    "regular": Regular,
    "small-world": SmallWorld,
    "barabasi-albert": BarabasiAlbert,
    "star": Star,
    "complete": Complete,
    "ring": Ring,
    "lattice": Lattice,
}

MODEL_ALIASES = {
    "er": "erdos-renyi",
    "gnp": "erdos-renyi",
    "erdoes-renyi": "erdos-renyi",
    "sf": "scale-free",
    "power-law": "scale-free",
    "rr": "regular",
    "random-regular": "regular",
    "sw": "small-world",
    "ws": "small-world",
    "watts-strogatz": "small-world",
    "ba": "barabasi-albert",
    "grid": "lattice",
}
