"""Guessing, for `plan`, how many seeds each point will take under a precision target."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.running.planning import Workload
from sweep.running.stopping import Round
from sweep.running.task import Task
from sweep.spec.description import Description
from sweep.store.location import Location
from sweep.store.manifest import Manifest

_PILOT_SECONDS = 3.0
_FEWEST_SEEDS, _MOST_SEEDS = 6, 20


def expect_work(
    manifest: Manifest, wanted: Description, location: Location | None
) -> tuple[list[tuple[Task, bool]], str]:
    """As `missing_work`, but what a run is likely to need; and a line that says how it is known."""
    turn = Round.in_store(manifest, wanted, location, is_first=True)
    _run_pilot(turn, wanted)
    known, most = _find_known(turn), int(turn.stops[-1])
    goal = np.where(turn.ended, turn.goal, np.maximum(_predict_seeds(turn), turn.goal))
    if not known.any():
        line = f"seeds: at most {most:,} at each point, as counted here; no trial was quick enough"
        return list(turn.list_work(np.full_like(goal, most))), line
    # A point without runs is taken to be like the others at its δ, or else like all others.
    at_delta = (*range(goal.ndim - 2), -1)
    counts = known.sum(at_delta, keepdims=True)
    typical = (goal * known).sum(at_delta, keepdims=True) / counts.clip(min=1)
    goal = np.where(known, goal, np.ceil(np.where(counts, typical, goal[known].mean())))
    seeds = goal[turn.points]
    line = (
        f"seeds: about {seeds.min():,.0f} to {seeds.max():,.0f} at a point, {seeds.mean():,.0f} on "
        f"average, for {turn.precision}; a rough guess from the first runs"
    )
    is_met = turn.precision.is_met(turn.sample, most) | (turn.sample.runs < 2)
    if not is_met.all():
        line += f". Some points are likely to miss it with {most:,} seeds"
    return list(turn.list_work(goal)), line


def _find_known(turn: Round) -> NDArray[np.bool_]:
    enough = min(_FEWEST_SEEDS, turn.stops[-1])
    return np.asarray((turn.sample.runs >= enough).any(axis=0, keepdims=True))


def _predict_seeds(turn: Round) -> NDArray[Any]:
    seeds = np.full(turn.goal.shape, turn.stops[-1])
    for stop in turn.stops[::-1]:
        is_met = turn.precision.is_met(turn.sample, stop) | (turn.sample.runs < 2)
        seeds[is_met.all(axis=0, keepdims=True)] = stop
    return seeds


def _run_pilot(turn: Round, wanted: Description) -> None:
    """Adds the first seeds of as many whole curves as a few seconds allow."""
    unknown = turn.points & ~_find_known(turn)
    if (seconds := Workload.of(turn.list_work(unknown * _FEWEST_SEEDS)).seconds) == 0:
        return
    from sweep.running.compute import compute

    share = _PILOT_SECONDS / seconds
    seeds = int(np.clip(share * _FEWEST_SEEDS, _FEWEST_SEEDS, _MOST_SEEDS))
    curves = unknown.any(axis=-2, keepdims=True)
    order = np.random.default_rng(0).permutation(np.flatnonzero(curves))
    curves.flat[order[int(share * len(order)) :]] = False
    for task, defined in turn.list_work((unknown & curves) * seeds):
        results = compute(task, wanted.topologies[task.label].network) if defined else {}
        if "prevalence" in results:
            turn.add_runs(task.positions, results["prevalence"])
