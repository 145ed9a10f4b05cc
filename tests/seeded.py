"""A method's outcomes on one case under many seeds, and their comparison with exact chances."""

from dataclasses import replace

import numpy as np

from sweep.networks.streams import Streams
from tests.cases import make_case
from tests.plain import assert_mean


def run_seeds(method, case, seeds):
    """Each variable of the outcome, with the seeds on a last axis."""
    outcomes = [method(replace(case, streams=Streams("0" * 32, seed))) for seed in range(seeds)]
    return {name: np.stack([outcome[name] for outcome in outcomes], -1) for name in outcomes[0]}


def make_epidemic_case(epidemic, infected, deltas=1.0, **keywords):
    """The case whose δ multiply the recovery rates of a `master_equation.Epidemic`."""
    recovery = np.broadcast_to(epidemic.recovery, len(epidemic.rates)) * 1.0
    return make_case(
        epidemic.rates, deltas, recovery=recovery, infected=infected, immune=epidemic.immune,
        epsilon=epidemic.epsilon, reinfection=epidemic.reinfection, **keywords,
    )  # fmt: skip


def assert_share(samples, expected):
    """For samples in [0, 1]. One run's worth keeps the bound sound where nearly all agree."""
    samples = np.asarray(samples, float)
    count = samples.shape[-1]
    assert_mean(samples, expected, np.sqrt((samples.var(axis=-1) + 1 / count) / count))


def assert_stderr_is_right(values, stderrs):
    """The reported error is within a third of the spread, beyond that spread's own noise."""
    ratio, noise = np.sqrt(np.mean(stderrs**2)) / values.std(ddof=1), 3 / np.sqrt(2 * values.size)
    assert abs(np.log(ratio)) < np.log(4 / 3) + noise
