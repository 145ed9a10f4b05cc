"""Seconds on one core for the solvers, fitted to runs on random networks. It loads no kernel."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from sweep.axes.features import Feature

if TYPE_CHECKING:
    from sweep.methods.table import Work

_LANES = 4  # points that are solved together
_CALL = 3e-4


class _Cost(NamedTuple):
    fixed: float
    per_unit: float = 0.0  # for each node and link

    def on(self, work: "Work") -> float:
        size = work.nodes + work.links
        # Past the processor's caches, a node takes longer to reach.
        return float(self.fixed + self.per_unit * size * max(1, size / 3e4) ** 0.35)


_EIGENVALUE = _Cost(2e-4, 1.5e-7)
_GENERAL_EIGENVALUE = _Cost(3e-3, 2.5e-6)  # of a matrix that is not symmetric
_NIMFA_GROUP = _Cost(1e-4, 6e-8)


def estimate_nimfa(work: "Work") -> float:
    if Feature.TEMPORAL in work.features:
        return _estimate_loops(work)
    eigenvalue, points = _find_eigenvalue(work, Feature.DIRECTION), len(work.deltas)
    if Feature.WAITING_TIMES in work.features:
        eigenvalue = _find_eigenvalue(work, Feature.DIRECTION | Feature.NODE_RATES)
        return (points + 8) * 2 * eigenvalue + points * _NIMFA_GROUP.on(work)
    paths = _estimate_equations(work, _Cost(1e-2, 1e-5))
    return _CALL + eigenvalue + _count_groups(work) * _NIMFA_GROUP.on(work) + paths


def estimate_pair(work: "Work") -> float:
    steady = 7 * _find_eigenvalue(work, Feature.DIRECTION)
    steady += _count_groups(work) * _Cost(4e-4, 2.5e-7).on(work)
    return steady + _estimate_equations(work, _Cost(4e-2, 7e-5))


def estimate_memory_pair(work: "Work") -> float:
    return _Cost(5e-2, 3.5e-5).on(work) + _count_groups(work) * _Cost(2e-3, 2e-5).on(work)


def estimate_exact(work: "Work") -> float:
    nodes = min(work.nodes, 20)
    return 6e-4 + _count_groups(work) * (3e-4 + 3e-7 * nodes * 2.0**nodes)


def estimate_mmca(work: "Work") -> float:
    if Feature.TEMPORAL in work.features:
        return _estimate_loops(work)
    eigenvalue = _find_eigenvalue(work, Feature.DIRECTION | Feature.LIMITED_CONTACTS)
    group = _Cost(2e-4, 1e-7).on(work) + work.last_time * _Cost(5e-7, 2e-9).on(work)
    if Feature.NODE_RATES in work.features:  # each δ caps other nodes, which invite a two-cycle
        return len(work.deltas) * (2 * eigenvalue + group + _Cost(0, 6e-7).on(work))
    return _CALL + eigenvalue + _count_groups(work) * group


def estimate_hmf(work: "Work") -> float:
    steady = _Cost(4e-4, 1.5e-8).on(work) + 5e-5 * _count_groups(work)
    return steady + _estimate_equations(work, _Cost(7e-3))


def estimate_class_steps(per_unit: float) -> Callable[["Work"], float]:
    """For a discrete step on a few classes, whose time is mostly Python's."""
    return lambda work: (
        _Cost(0, per_unit).on(work) + _count_groups(work) * (9e-4 + 4e-5 * work.last_time)
    )


def _count_groups(work: "Work") -> int:
    return math.ceil(len(work.deltas) / _LANES)


def _find_eigenvalue(work: "Work", breaking_symmetry: Feature) -> float:
    return (_GENERAL_EIGENVALUE if work.features & breaking_symmetry else _EIGENVALUE).on(work)


def _estimate_equations(work: "Work", to_time_ten: _Cost) -> float:
    """The trajectories. Steps lengthen as the equations come to rest."""
    pace = max(float(work.betas.max()) * work.mean_rate, float(work.deltas.mean()) / 2)
    length = min(work.last_time * pace / 10, 30) ** 0.3
    return float(len(work.deltas) * length * to_time_ten.on(work))


def _estimate_loops(work: "Work") -> float:
    """On a temporal network, about a dozen passes through the loop for each point."""
    loop = 2e-4 + 8e-7 * max(work.stretches, work.links) + 5e-8 * work.nodes
    return (len(work.deltas) + 2) * 12 * loop
