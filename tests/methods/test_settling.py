"""No run is `done` while its value still depends on its start or on too short a window."""

import numpy as np
import pytest

from sweep.methods.case import Case
from sweep.methods.contagion import Contagion, Draw
from sweep.methods.outcome import Doubt
from sweep.methods.process import Process
from sweep.methods.simulation import continuous
from sweep.methods.windows import Pace, find_time_scales, fit_window
from sweep.networks.rates import RateSetting, link_rates
from sweep.networks.streams import Streams
from sweep.spec.topology import read_topologies
from tests.plain import SAMPLES, assert_mean

ER = {"model": "erdos-renyi", "nodes": 1000, "mean_degree": 4}


def run(topology, deltas, seeds, rates=("lognormal", 0), beta=1.0, redraw=True, **process):
    """Outcomes as (δ, seed). Without `redraw` the seeds share a network and its rates."""
    source, deltas = read_topologies({"net": topology}, None)["net"], np.array(deltas, float)
    runs = []
    for seed in range(seeds):
        streams = Streams(source.key, seed)
        if redraw or not runs:
            network = source.drawn(seed)
            drawn = link_rates(network, RateSetting(*rates, 0, False), streams)
        betas = np.full(len(deltas), beta)
        case = Case(Contagion(Draw(network), drawn), streams, Process(**process), betas, deltas)
        runs.append(continuous(case))
    return {name: np.stack([one[name] for one in runs], axis=-1) for name in runs[0]}


@pytest.mark.statistical
def test_the_default_window_fits_a_slow_process():
    slow = run(ER, [0.002, 0.008], 12 * SAMPLES, beta=0.001)
    fast = run(ER, [2, 8], 12 * SAMPLES)
    assert_mean(slow["prevalence"] - fast["prevalence"], 0)
    assert_mean(slow["prevalence"], [0.433, 0])
    assert not slow["unsettled"].any()
    assert slow["window_duration"][:, 0].tolist() == [51200, 25600]
    assert (fast["window_duration"] == 50).all()


def test_a_window_that_the_user_gave_is_kept_and_flagged():
    """One run has yet to rise, and the other has yet to die."""
    runs = run(ER, [0.002, 0.008], 3, beta=0.001, burn_in=50, duration=50)
    assert (runs["window_duration"] == 50).all()
    assert runs["prevalence"].all()
    assert runs["unsettled"].all()


def test_a_run_that_has_hardly_begun_is_flagged_though_its_twin_is_close():
    runs = run(ER, [1e-7], 1, beta=1e-8, initial=1, burn_in=50)
    assert runs["start_gap"] < 0.01
    assert runs["unsettled"] == Doubt.SHORT_WINDOW


@pytest.mark.parametrize(
    ("link", "strength", "recovery", "scale"),
    [(1, 2, 1e-3, 1), (0.002, 2, 0.1, 1), (0.01, 0.04, 1, 1), (0, 0, 0, 1), (0, 0, 0.25, 16)],
)
def test_the_default_window_moves_only_when_every_rate_is_slow(link, strength, recovery, scale):
    pace = Pace(*np.array([[link], [strength], [recovery], [0]], float))
    assert find_time_scales(Process(), pace) == scale


def test_a_lengthened_window_keeps_within_max_time():
    assert fit_window(Process(), 8) == (400, 400, 12800)
    assert fit_window(Process(max_time=500), 8) == (250, 250, 500)
    assert fit_window(Process(settle=False), 1, loop=30) == (60, 60, 120)
    assert fit_window(Process(), 2.0**100)[2] == 1e9


@pytest.mark.parametrize("variance", [32, 64])
def test_gamma_rates_of_large_variance_are_unsettled(variance):
    runs = run(ER | {"nodes": 5000}, [0.25, 0.5], 2, ("gamma", variance))
    assert runs["prevalence"].all()
    assert runs["unsettled"].all()


@pytest.mark.parametrize("initial", [0.1, 1])
def test_a_value_that_depends_on_the_start_is_unsettled_from_either(initial):
    runs = run(ER | {"nodes": 5000}, [0.5], 2, ("gamma", 16), initial=initial)
    assert runs["unsettled"].all()


def test_the_gap_alone_never_lengthens_a_run_and_is_judged_only_with_settle():
    runs = run(ER, [0.5], 8, ("gamma", 16))
    assert ((runs["unsettled"] == Doubt.START_GAP) & (runs["window_start"] == 50)).any()
    unjudged = run(ER, [0.5], 2, ("gamma", 16), settle=False)
    assert (unjudged["start_gap"] > 0.02 * unjudged["prevalence"]).all()
    assert not unjudged["unsettled"].any()


def share_flagged(topology, deltas, rates):
    runs = run(topology | {"nodes": 2000}, deltas, 12 * SAMPLES, rates)
    return (runs["unsettled"][runs["prevalence"] > 0] > 0).mean()


@pytest.mark.statistical
@pytest.mark.parametrize("variance", [16, 32])
def test_nine_in_ten_slow_runs_are_flagged(variance):
    assert share_flagged(ER, [0.25, 0.5, 1], ("gamma", variance)) >= 0.9


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("topology", "variance", "highest"), [(ER, 0, 3), (ER, 4, 3), ({"model": "scale-free"}, 4, 6)]
)
def test_at_most_one_in_fifty_quick_runs_is_flagged(topology, variance, highest):
    deltas = np.linspace(0.25, highest, 12)
    assert share_flagged(topology, deltas, ("lognormal", variance)) <= 0.02


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("topology", "rates", "deltas"),
    [
        (ER, ("gamma", 4), [0.1, 0.5]),
        (ER, ("lognormal", 0), [0.02]),
        (
            {"model": "small-world", "nodes": 1000, "degree": 4, "rewiring": 0.01},
            ("gamma", 0),
            [1.5],
        ),
    ],
)
def test_the_standard_error_allows_for_slow_parts(topology, rates, deltas):
    runs = run(topology, deltas, 100 * SAMPLES, rates, redraw=False)
    for values, errors, doubts in zip(
        runs["prevalence"], runs["stderr"], runs["unsettled"], strict=True
    ):
        done = doubts == 0
        ratio = values[done].std(ddof=1) / np.sqrt(np.mean(errors[done] ** 2))
        noise = 4 / np.sqrt(2 * done.sum())
        # The allowance is a fit, which errs high where whole nodes are slow.
        assert 0.6 * (1 - noise) < ratio < 1.15 * (1 + noise)
