"""The table of methods. A new method is one function and one entry here.

The functions are named, not imported, so that reading a config does not load numba.
"""

import math
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError
from sweep.methods.process import Process
from sweep.section import spelled

_APPROXIMATION = frozenset({"threshold", "node_prevalence", "trajectory"})
_WELL_MIXED = _APPROXIMATION - {"node_prevalence"}
_RUN = frozenset({"stderr", "window_start", "node_prevalence"})
_SIMULATION = _RUN | {"extinction_time", "trajectory"}


@dataclass(frozen=True)
class Method:
    function: str  # in sweep.methods; it takes a Case and returns an Outcome
    outputs: frozenset[str]  # the store's variables that it fills, besides `prevalence`
    # Rough seconds for (nodes, links, time span), to size the first tasks.
    seconds: Callable[[int, float, float], float]
    random: bool = False
    coupled: bool = False  # `seconds` covers every δ at once, not one
    most_nodes: float = math.inf
    reactive_only: bool = False
    conditioned: bool = False  # on survival, so it does not estimate what `simulation` does

    def load(self) -> Callable[[Any], dict[str, Any]]:
        return pkgutil.resolve_name(f"sweep.methods.{self.function}")  # type: ignore[no-any-return]


def _per_link(seconds: float) -> Callable[[int, float, float], float]:
    return lambda nodes, links, _: seconds * (nodes + links) + 1e-6


def _per_link_and_time(seconds: float) -> Callable[[int, float, float], float]:
    return lambda nodes, links, span: seconds * (nodes + links) * span + 2e-4


METHODS: dict[str, dict[str, Method]] = {
    "continuous": {
        "simulation": Method(
            "simulation:continuous",
            _SIMULATION,
            _per_link_and_time(3e-8),
            random=True,
            coupled=True,
        ),
        "quasistationary": Method(
            "simulation:quasistationary",
            _RUN | {"susceptibility"},
            _per_link_and_time(5e-8),
            conditioned=True,
            random=True,
        ),
        "exact": Method(
            "node_level:exact",
            frozenset({"node_prevalence"}),
            lambda nodes, *_: 2e-3 + 3e-6 * 2 ** min(nodes, 20),
            most_nodes=20,
            conditioned=True,
        ),
        "nimfa": Method("node_level:nimfa", _APPROXIMATION, _per_link(8e-8)),
        "pair": Method("node_level:pair", _APPROXIMATION - {"trajectory"}, _per_link(3e-7)),
        "hmf": Method("degree_classes:hmf", _APPROXIMATION, _per_link(5e-9)),
        "mean-field": Method("well_mixed:mean_field", _WELL_MIXED, _per_link(1e-10)),
    },
    "discrete": {
        "simulation": Method(
            "simulation:discrete", _SIMULATION, _per_link_and_time(1e-9), random=True
        ),
        "mmca": Method("node_level:mmca", _APPROXIMATION, _per_link(2e-7)),
        "nphmf": Method("degree_classes:nphmf", _APPROXIMATION, _per_link(2e-8)),
        "hmf": Method("degree_classes:hmf", _APPROXIMATION, _per_link(5e-9)),
        "mean-field": Method(
            "well_mixed:mean_field", _WELL_MIXED, _per_link(1e-10), reactive_only=True
        ),
        "modified-mean-field": Method(
            "well_mixed:modified_mean_field", _WELL_MIXED, lambda *_: 3e-4, reactive_only=True
        ),
    },
}

CONDITIONED = [name for name, method in METHODS["continuous"].items() if method.conditioned]
DEFAULT_METHODS = {"continuous": ["simulation", "nimfa"], "discrete": ["simulation", "mmca"]}

_ALIASES = {
    "sim": "simulation",
    "qs": "quasistationary",
    "qmf": "nimfa",
    "pqmf": "pair",
    "mf": "mean-field",
}


def method_named(given: object, process: Process) -> str:
    methods = METHODS[process.time]
    choices = f"in {process.time} time choose from {', '.join(methods)}"
    every = dict.fromkeys(name for table in METHODS.values() for name in table)
    name = spelled("method", given, every, _ALIASES, choices)
    if name not in methods:
        raise InputError(f"`{name}` needs the other kind of `time` under [process]; {choices}")
    return name


def why_undefined(name: str, process: Process, nodes: int, contacts: float) -> str | None:
    method = METHODS[process.time][name]
    if nodes > method.most_nodes:
        return f"`{name}` needs at most {method.most_nodes} nodes"
    if method.reactive_only and contacts != math.inf:
        return f"`{name}` needs contacts = inf"
    return None
