"""The rule of `[precision]`, on made-up runs."""

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.spec.precision import Precision, Sample

NODES = 1000


def stop(values, precision, random_start=0.1, may_die=True):
    """How many of the seeds on the last axis each row takes."""
    stops = np.array(precision.list_stops(values.shape[-1]))
    sums = (terms.cumsum(axis=-1)[..., stops - 1] for terms in (values > 0, values, values**2))
    met = precision.is_met(Sample(stops, *sums, may_die, NODES, random_start))
    met[..., -1] = True
    return stops[met.argmax(axis=-1)]


def test_early_runs_that_all_die_or_all_agree_do_not_stop_a_point():
    eager = Precision(stderr=0.002, min_seeds=2)
    assert 50 < stop(np.zeros(2000), eager) < 100
    assert stop(np.full(2000, 0.05), eager) >= 25  # so low a state may yet die
    assert stop(np.full(2000, 0.5), eager, may_die=False) >= 16
    # From chosen nodes, theory bounds neither the chance of survival nor what survivors reach.
    assert stop(np.zeros(2000), eager, random_start=np.nan) >= 500
    assert stop(np.full(2000, 0.5), eager, random_start=np.nan) >= 250


def test_a_relative_target_is_met_by_a_solver_at_zero_but_not_by_dead_runs():
    assert stop(np.zeros(500), Precision(relative=0.01), may_die=False) == 20
    assert stop(np.zeros(500), Precision(relative=0.01)) == 500
    assert stop(np.zeros(500), Precision(relative=0.01, stderr=0.01)) == 20


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("survival", "level", "spread"),
    [(1, 0.4, 0.01), (1, 0.4, 0.02), (0.97, 0.1, 0.015), (0.5, 0.06, 0.015), (0.03, 0.05, 0.01)],
)
def test_stopped_means_are_unbiased_and_their_intervals_cover(survival, level, spread):
    random, shape, target = np.random.default_rng(17), (3000, 600), 0.002
    values = abs(random.normal(level, spread, shape)) * (random.random(shape) < survival)
    values[np.arange(shape[1]) >= stop(values, Precision(stderr=target))[:, None]] = np.nan
    dims = ("trial", "seed")
    runs = xr.Dataset(
        {"prevalence": (dims, values), "status": (dims, np.where(np.isnan(values), 5, 1))},
        {"method": "simulation"},
    )
    stats, truth = sweep.summarize(runs), survival * level
    # Beyond the study's own noise, a tenth of the target, which adds 1% to the squared error.
    assert abs(stats.prevalence.mean() - truth) < target * (0.1 + 3 / shape[0] ** 0.5)
    assert stats.prevalence.std() < 1.05 * target
    assert ((stats.prevalence_low <= truth) & (truth <= stats.prevalence_high)).mean() >= 0.93


@pytest.mark.statistical
@pytest.mark.parametrize("spread", [0.006, 0.02, 0.04])
def test_a_handful_of_runs_that_agree_by_luck_do_not_stop_a_point(spread):
    shape, target = (3000, 600), 0.002
    values = np.random.default_rng(17).normal(0.4, spread, shape)
    taken = np.arange(shape[1]) < stop(values, Precision(stderr=target, min_seeds=2))[:, None]
    assert values.mean(axis=1, where=taken).std() < target * (1 + 4 / (2 * shape[0]) ** 0.5)
