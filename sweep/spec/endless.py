"""Refusing a sweep in which one run, which no cluster can split, would take months."""

import itertools
from functools import reduce
from operator import or_

import numpy as np

from sweep.axes.features import Feature
from sweep.axes.table import AXES
from sweep.errors import InputError
from sweep.methods.table import Work
from sweep.spec.description import Description

_LOOKED_AT = 1000  # values of an axis, to see which features it asks for
_DAY = 86_400
_LONGEST_RUN = 30 * _DAY


def refuse_endless_runs(description: Description) -> None:
    on_axes = reduce(
        or_,
        (AXES[dim].needs(v) for dim, axis in description.axes.items() for v in axis[:_LOOKED_AT]),
    )
    record, betas, deltas = (
        description.record,
        description.values("beta"),
        description.axes["delta"],
    )
    last_time = max([0, *record.trajectory, *record.node_trajectory])
    corners = list(itertools.product({min(betas), max(betas)}, {min(deltas), max(deltas)}))
    for label, name in itertools.product(description.axes["topology"], description.axes["method"]):
        topology, method = description.topologies[label], description.method(name)
        features = topology.features | on_axes & method.supports
        if method.why_undefined(name, topology.size[0], topology.features & ~Feature.ABSOLUTE):
            continue
        for beta, delta in corners:
            work = Work(
                *topology.size, description.process, np.array([beta]), np.array([delta]),
                last_time, features, topology.mean_rate,
            )  # fmt: skip
            seconds = method.seconds(work)
            if seconds > _LONGEST_RUN and not (name == "simulation" and _dies_out(work)):
                raise InputError(
                    f"one run of `{name}` on `{label}` would take about {seconds / _DAY:,.0f} "
                    f"days: it follows {work.links:,.0f} links at beta = {beta:g} and "
                    f"delta = {delta:g} up to time {work.span:g}. {_advise(work)}"
                )


def _dies_out(work: Work) -> bool:
    """Far below the threshold of the mean field, a run most likely ends early."""
    strength = 2 * work.betas[0] * work.mean_rate * work.links / work.nodes
    return bool(2 * strength < work.deltas[0] and Feature.EPSILON not in work.features)


def _advise(work: Work) -> str:
    if work.last_time >= work.span:
        return "End the trajectory sooner"
    if max(work.betas[0] * work.mean_rate, work.deltas[0]) > 100:
        return (
            "Rates so high need only a short time: lower `burn_in` and `duration` in proportion, "
            "or lower the rates"
        )
    return "Lower `burn_in` and `duration`, or use a smaller network"
