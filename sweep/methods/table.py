"""The table of methods. A new method is one function and one entry here.

The functions are named, not imported, so that reading a config does not load numba.
"""

import math
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from sweep.axes.features import Feature, name_features
from sweep.errors import InputError
from sweep.methods import run_costs, solver_costs
from sweep.methods.outcome import Array
from sweep.methods.process import Process
from sweep.methods.windows import find_time_scales, fit_window
from sweep.spelling import match_name

_APPROXIMATION = frozenset({"threshold", "node_prevalence", "trajectory", "node_trajectory"})
_WELL_MIXED = _APPROXIMATION - {"node_prevalence", "node_trajectory"}
_RUN = frozenset({"stderr", "window_start", "window_duration", "node_prevalence"})
_SIMULATION = _RUN | {"extinction_time", "trajectory", "node_trajectory", "start_gap"}


# What the methods of discrete time take as a matter of course.
_STEPS = Feature.LIMITED_CONTACTS | Feature.REINFECTION
_GENERAL = (
    Feature.DIRECTION
    | Feature.NODE_RATES
    | Feature.EPSILON
    | Feature.IMMUNITY
    | Feature.CHOSEN_START
)


class Work(NamedTuple):
    """One call of a method, as far as its cost can be told before the network is drawn."""

    nodes: int
    links: float
    process: Process
    betas: Array  # (K,), as in a Case
    deltas: Array  # (K,)
    last_time: float = 0.0  # of the trajectories
    features: Feature = Feature.NONE
    mean_rate: float = 1.0  # of the links, at β = 1; it differs from 1 with absolute weights
    stretches: float = 0.0  # in one loop of a temporal network
    recovery_shape: float = 1.0

    @property
    def span(self) -> float:
        return max(self.process.burn_in + self.process.duration, self.last_time)


@dataclass(frozen=True)
class Method:
    function: str  # "module:name"; it takes a Case and returns an Outcome
    # The variables that it fills, besides `prevalence`. An outcome leaves out one without meaning.
    outputs: frozenset[str]
    seconds: Callable[[Work], float]  # on one core, for all the work's points
    supports: Feature = Feature.NONE
    cannot_combine: tuple[Feature, ...] = ()  # sets of features that it supports only apart
    scheme: int = 1  # the revision at which a cell last got other values
    random: bool = False
    coupled: bool = False  # one δ costs as much as all
    most_nodes: float = math.inf
    conditioned: bool = False  # on survival, so it does not estimate what `simulation` does

    def load(self) -> Callable[[Any], dict[str, Any]]:
        return pkgutil.resolve_name(self.function)  # type: ignore[no-any-return]

    def why_undefined(self, name: str, nodes: int, features: Feature) -> str | None:
        if nodes > self.most_nodes:
            return f"`{name}` needs at most {self.most_nodes} nodes"
        if lacking := features & ~self.supports:
            return f"`{name}` is not defined for {name_features(lacking, 'or')}"
        for together in self.cannot_combine:
            if together in features:
                return f"`{name}` is not defined for {name_features(together, 'together with')}"
        return None


def _estimate_coupled_runs(work: Work) -> float:
    """One run for each window that the points need, if the epidemic lasts."""
    if Feature.WAITING_TIMES in work.features:
        return run_costs.estimate_waiting_times(work)
    pace = run_costs.guess_pace(work)
    scales = find_time_scales(work.process, pace)
    # Past the processor's caches, a node takes longer to reach.
    per_event = 1.2e-8 * max(1, work.nodes / 3e4) ** 0.25
    if Feature.TEMPORAL in work.features:
        per_event += 7e-8
    seconds = 0.0
    for scale in set(scales.tolist()):
        burn_in, duration, _ = fit_window(work.process, scale)
        events = float(pace.link[0]) * work.links * max(burn_in + duration, work.last_time)
        seconds += 1e-3 + per_event * events + 7e-7 * work.nodes + 3e-8 * work.links
    return seconds


METHODS: dict[str, dict[str, Method]] = {
    "continuous": {
        "simulation": Method(
            "sweep.methods.simulation:continuous",
            _SIMULATION,
            _estimate_coupled_runs,
            _GENERAL | Feature.TEMPORAL | Feature.WAITING_TIMES,
            cannot_combine=(Feature.TEMPORAL | Feature.WAITING_TIMES,),
            scheme=2,
            random=True,
            coupled=True,
        ),
        "quasistationary": Method(
            "sweep.methods.quasistationary:quasistationary",
            _RUN | {"susceptibility"},
            run_costs.estimate_quasistationary,
            _GENERAL,
            scheme=2,
            conditioned=True,
            random=True,
        ),
        "exact": Method(
            "sweep.methods.node_level:exact",
            frozenset({"node_prevalence"}),
            solver_costs.estimate_exact,
            _GENERAL,
            most_nodes=20,
            conditioned=True,
        ),
        "nimfa": Method(
            "sweep.methods.node_level:nimfa",
            _APPROXIMATION | {"growth_rate"},
            solver_costs.estimate_nimfa,
            _GENERAL | Feature.TEMPORAL | Feature.WAITING_TIMES,
            cannot_combine=(Feature.TEMPORAL | Feature.WAITING_TIMES,),
        ),
        "pair": Method(
            "sweep.methods.node_level:pair", _APPROXIMATION, solver_costs.estimate_pair, _GENERAL
        ),
        "memory-pair": Method(
            "sweep.methods.node_level:memory_pair",
            frozenset({"threshold", "node_prevalence"}),
            solver_costs.estimate_memory_pair,
            _GENERAL,
        ),
        "hmf": Method(
            "sweep.methods.degree_classes:hmf", _APPROXIMATION, solver_costs.estimate_hmf
        ),
        "mean-field": Method("sweep.methods.well_mixed:mean_field", _WELL_MIXED, lambda _: 4e-5),
    },
    "discrete": {
        "simulation": Method(
            "sweep.methods.discrete_simulation:discrete",
            _SIMULATION,
            run_costs.estimate_discrete_runs,
            _STEPS | _GENERAL | Feature.ABSOLUTE | Feature.TEMPORAL,
            scheme=2,
            random=True,
        ),
        "mmca": Method(
            "sweep.methods.microscopic_chain:mmca",
            _APPROXIMATION | {"growth_rate"},
            solver_costs.estimate_mmca,
            _STEPS | _GENERAL | Feature.ABSOLUTE | Feature.TEMPORAL,
        ),
        "nphmf": Method(
            "sweep.methods.degree_classes:nphmf",
            _APPROXIMATION,
            solver_costs.estimate_class_steps(5e-8),
            _STEPS,
        ),
        "hmf": Method(
            "sweep.methods.degree_classes:hmf", _APPROXIMATION, solver_costs.estimate_hmf, _STEPS
        ),
        "mean-field": Method(
            "sweep.methods.well_mixed:mean_field",
            _WELL_MIXED,
            lambda _: 4e-5,
            Feature.REINFECTION,
        ),
        "modified-mean-field": Method(
            "sweep.methods.well_mixed:modified_mean_field",
            _WELL_MIXED,
            solver_costs.estimate_class_steps(0),
            Feature.REINFECTION,
        ),
    },
}

# Its matrix of rates can say all that these features mean.
USER_SOLVER = Method(
    "sweep.methods.user_solver:solve_with",
    frozenset({"node_prevalence"}),
    lambda work: 1e-5 * (work.nodes + work.links) * len(work.deltas),
    Feature.DIRECTION | Feature.ABSOLUTE | Feature.LIMITED_CONTACTS,
)

CONDITIONED = [name for name, method in METHODS["continuous"].items() if method.conditioned]
DEFAULT_METHODS = {"continuous": ["simulation", "nimfa"], "discrete": ["simulation", "mmca"]}

_ALIASES = {
    "sim": "simulation",
    "qs": "quasistationary",
    "qmf": "nimfa",
    "pqmf": "pair",
    "mf": "mean-field",
}


def match_method(given: object, advice: str = "") -> str:
    every = dict.fromkeys(name for table in METHODS.values() for name in table)
    return match_name("solver", given, every, _ALIASES, advice)


def method_named(given: object, process: Process) -> str:
    methods = METHODS[process.time]
    choices = f"in {process.time} time choose from {', '.join(methods)}"
    name = match_method(given, choices)
    if name not in methods:
        raise InputError(f"`{name}` needs the other kind of `time` under [process]; {choices}")
    return name
