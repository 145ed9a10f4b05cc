"""A user's own network model: a function of `rng` and its table's keys that returns a graph."""

import inspect
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from sweep.errors import InputError
from sweep.networks.files import FileOptions
from sweep.networks.files.records import Reading
from sweep.networks.models import seed_igraph
from sweep.networks.network import Network, NodeTraits
from sweep.section import parse_table
from sweep.user_code import UserCode

# Keys that say how the graph is taken. The function gets them only if it names them.
_NODE_CHOICES = ("drop_isolated", "largest_component")
_READING_KEYS = (
    "directed",
    "absolute",
    "weights",
    *_NODE_CHOICES,
    "node_file",
    "recovery",
    "infected",
    "immune",
)


@dataclass(frozen=True)
class UserModel:
    code: UserCode
    parameters: dict[str, Any]
    size: tuple[int, float] = (0, 0)  # of a trial network; others may differ
    random: ClassVar[bool] = True

    def draw(self, rng: np.random.Generator) -> Network:
        # A store has one name for each node of a topology, and these may change with the seed.
        return replace(self._read(rng).network, names=None)

    def try_out(self) -> Reading:
        """A trial network, which tells the model's size, and later whether it has changed."""
        try:
            first, second = (self._read(np.random.default_rng(0)) for _ in range(2))
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"`{self.code.name}` raised {type(error).__name__}: {error}; a model is called "
                "with `rng` and its table's other keys"
            ) from error
        if first.network.digest != second.network.digest:
            raise InputError(
                f"`{self.code.name}` gave two networks for one seed; take every random number "
                "from `rng`, as in networkx.gnp_random_graph(n, p, seed=rng)"
            )
        return first

    def inline_node_file(self, path: str) -> dict[str, Any]:
        """The parameters with a node file's values in its place, by name, so a store has them."""
        if "node_file" in inspect.signature(self.code.load()).parameters:
            return self.parameters
        whole = self.parameters | {key: False for key in _NODE_CHOICES if key in self.parameters}
        network = UserModel(self.code, whole | {"node_file": path}).try_out().network
        names = range(network.nodes) if network.names is None else network.names
        parameters = {key: value for key, value in self.parameters.items() if key != "node_file"}
        for trait, values in vars(network.traits or NodeTraits()).items():
            if values is not None:
                named = np.flatnonzero(values != (1 if trait == "recovery" else False))
                parameters[trait] = {str(names[k]): values[k].item() for k in named}
        return parameters

    def _read(self, rng: np.random.Generator) -> Reading:
        from sweep.networks.graphs import from_graph

        function = self.code.load()
        reading = {key: self.parameters[key] for key in _READING_KEYS if key in self.parameters}
        ours = reading.keys() - inspect.signature(function).parameters.keys()
        arguments = {key: value for key, value in self.parameters.items() if key not in ours}
        with seed_igraph(rng.spawn(1)[0]):
            graph = function(rng=rng, **arguments)
        options = {key: reading[key] for key in reading if key in ours or key == "directed"}
        return from_graph(graph, parse_table(FileOptions, options, f"`{self.code.name}`"))
