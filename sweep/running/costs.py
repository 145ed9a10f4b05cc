"""Rough guesses at the time that a block of one topology takes on one core."""

from typing import Any

import numpy as np

from sweep.axes.features import Feature
from sweep.methods.table import Method, Work
from sweep.running.block import Block
from sweep.spec.definedness import needed_features

_CURVE_SECONDS = 2e-4
_DRAW_SECONDS_PER_LINK = 8e-7
_RECORDED_VALUE_SECONDS = 3e-7  # more than it takes, to keep a task's results small


def count_draws(block: Block) -> int:
    return len(block.axes["seed"]) if block.topology.random else 1


def guess_draw_seconds(block: Block) -> float:
    """For one network."""
    if block.topology.model is None:
        return 0.0
    return 1e-3 + _DRAW_SECONDS_PER_LINK * block.topology.size[1]


def guess_seconds(block: Block) -> float:
    description = block.description
    points = block.wanted.sum(axis=description.dims.index("delta"), keepdims=True)
    needed = needed_features(description)
    curves = _CURVE_SECONDS * (points > 0)
    for m, method in enumerate(block.methods):
        shares = points > 0 if method.coupled else points / len(block.axes["delta"])
        shares = shares * block.along("method", np.arange(len(block.methods)) == m)
        for value in np.unique(needed).tolist():
            if (here := shares * (needed == value)).any():
                curves = curves + here * _curve_seconds(block, method, Feature(value))
    curves = curves / np.where(block.same_for_every_seed(), len(block.axes["seed"]), 1)
    recording = points.sum() * description.recorded_values * _RECORDED_VALUE_SECONDS
    return float(curves.sum() + count_draws(block) * guess_draw_seconds(block) + recording)


def _curve_seconds(block: Block, method: Method, features: Feature) -> Any:
    """For all the block's δ at each β."""
    description, topology = block.description, block.topology
    betas, deltas = np.array(description.values("beta")), np.sort(block.axes["delta"])
    last_time = max([0, *description.record.trajectory, *description.record.node_trajectory])

    def seconds(betas: Any, deltas: Any) -> Any:
        shapes = description.values("recovery_shape")
        if Feature.WAITING_TIMES not in features or len(shapes) == 1:
            return seconds_at_shape(betas, deltas, shapes[0])
        return np.mean([seconds_at_shape(betas, deltas, shape) for shape in shapes])

    def seconds_at_shape(betas: Any, deltas: Any, shape: float) -> float:
        work = Work(
            *topology.size, description.process, betas, deltas, last_time, features,
            topology.mean_rate, topology.definition.get("stretches", 0), shape,
        )  # fmt: skip
        return method.seconds(work)

    if description.process.discrete:
        return seconds(betas.repeat(len(deltas)), np.tile(deltas, len(betas))) / len(betas)
    return block.along("beta", [seconds(np.full(len(deltas), beta), deltas) for beta in betas])
