import heapq
import math
from dataclasses import replace

import numpy as np
import pytest

import sweep
from sweep.methods.outcome import Doubt
from sweep.methods.simulation import continuous
from sweep.methods.waiting_times import simulate_waiting_times
from tests import plain
from tests.cases import make_case
from tests.master_equation import random_epidemic
from tests.plain import SAMPLES, assert_mean
from tests.seeded import assert_share, assert_stderr_is_right, make_epidemic_case, run_seeds

BRIEF = {"burn_in": 1, "duration": 3, "settle": False}


def simulate_plainly(epidemic, infected, family, shapes, times, rng):
    """(N, T): who is infected at the times. Every recovery and every attempt is an event."""

    def wait(rate, shape):
        if family == "gamma":
            return rng.gamma(shape) / shape / rate
        return rng.weibull(shape) / math.gamma(1 + 1 / shape) / rate

    nodes, now, seen = len(infected), np.zeros(len(infected), bool), []
    events = [(0.0, "attempt", node) for node in np.flatnonzero(infected)]
    events += [(time, "look", 0) for time in times]
    arrivals = rng.poisson(epidemic.epsilon * nodes * times[-1])
    events += [(rng.uniform(0, times[-1]), "attempt", rng.integers(nodes)) for _ in range(arrivals)]
    heapq.heapify(events)
    while len(seen) < len(times):
        time, kind, node = heapq.heappop(events)
        if kind == "look":
            seen.append(now.copy())
        elif kind == "recovery":
            now[node] = False
        elif not now[node] and epidemic.susceptible[node]:
            now[node], recovery = True, time + wait(epidemic.recovery[node], shapes[1])
            heapq.heappush(events, (recovery, "recovery", node))
            for other in np.flatnonzero(epidemic.rates[node]):
                attempt = time + wait(epidemic.rates[node, other], shapes[0])
                while attempt < min(recovery, times[-1]):
                    heapq.heappush(events, (attempt, "attempt", other))
                    attempt += wait(epidemic.rates[node, other], shapes[0])
    return np.transpose(seen)


@pytest.mark.statistical
@pytest.mark.parametrize(
    "row", list(plain.reference("paw4-gamma-times").itertuples()), ids=lambda row: row.Index
)
def test_meets_the_reference_for_gamma_times(row):
    case = make_case(
        plain.rate_matrix("paw4"), row.delta, times=[1, 4], infection_shape=row.infection_shape,
        recovery_shape=row.recovery_shape, process=BRIEF | {"initial": 1, "waiting": "gamma"},
    )  # fmt: skip
    runs = run_seeds(simulate_waiting_times, case, 500 * SAMPLES)
    assert_mean(runs["trajectory"][0], [row.trajectory_at_1, row.trajectory_at_4])


@pytest.mark.statistical
@pytest.mark.parametrize("draw", range(3 * SAMPLES))
def test_at_shape_one_it_meets_the_master_equation(draw):
    epidemic, infected = random_epidemic(np.random.default_rng(draw), 6)
    case = make_epidemic_case(epidemic, infected, times=[0, 0.5, 6], process=BRIEF)
    runs, law = run_seeds(simulate_waiting_times, case, 400), epidemic.law_of(infected)
    assert_share(runs["node_trajectory"][0], epidemic.nodes_at(law, [0, 0.5, 6]))
    assert_share(runs["node_prevalence"][0], epidemic.window_nodes(law, 1, 3))
    assert_share(runs["extinction_time"] > 2, 1 if epidemic.epsilon else epidemic.survival(law, 2))
    np.testing.assert_allclose(runs["node_prevalence"].mean(axis=1), runs["prevalence"], atol=1e-12)
    np.testing.assert_allclose(runs["node_trajectory"].mean(axis=1), runs["trajectory"], atol=1e-6)


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("draw", "family", "shapes"),
    [(0, "weibull", (0.5, 2)), (1, "weibull", (3, 0.6)), (2, "gamma", (0.3, 0.5))],
)
def test_agrees_with_a_plain_version(draw, family, shapes):
    rng, times, seeds = np.random.default_rng(draw), [0.3, 1, 4], 500 * SAMPLES
    epidemic, infected = random_epidemic(rng)
    case = make_epidemic_case(
        epidemic, infected, times=times, process=BRIEF | {"waiting": family},
        infection_shape=shapes[0], recovery_shape=shapes[1],
    )  # fmt: skip
    ours = run_seeds(continuous, case, seeds)["node_trajectory"][0]
    theirs = [
        simulate_plainly(epidemic, infected, family, shapes, times, rng) for _ in range(seeds)
    ]
    differences = ours - np.stack(theirs, -1)
    assert_share(differences, 0)
    assert_mean(differences.mean(axis=0), 0)


@pytest.mark.statistical
def test_a_steady_run_is_settled_and_has_a_right_error():
    rates = plain.random_rates(150, 5, 0.5, np.random.default_rng(2))
    runs = run_seeds(continuous, make_case(rates, 1, infection_shape=2), 40 * SAMPLES)
    assert (runs["unsettled"] != 0).mean() < 0.05
    assert_mean(runs["start_gap"], 0)
    assert_stderr_is_right(runs["prevalence"], runs["stderr"])


def test_a_part_that_the_start_never_reached_shows_in_the_gap():
    cliques = np.kron(np.eye(2), 1 - np.eye(12))
    outcome = continuous(make_case(cliques, 1, infected=np.arange(24) < 12, recovery_shape=2))
    assert outcome["unsettled"] == Doubt.START_GAP
    assert outcome["start_gap"] == pytest.approx(outcome["prevalence"], rel=0.05)


@pytest.mark.statistical
@pytest.mark.parametrize("initial", [0.1, 1])
def test_slowly_dying_clusters_are_doubted_from_any_start(initial):
    rng = np.random.default_rng(0)
    rates = np.triu(plain.random_rates(1000, 4, 0, rng) * rng.gamma(1 / 32, 32, (1000, 1000)))
    case = make_case(rates + rates.T, 0.5, infection_shape=1.2, process={"initial": initial})
    assert (run_seeds(continuous, case, 10)["unsettled"] != 0).mean() >= 0.9


@pytest.mark.statistical
def test_a_twin_in_other_clusters_is_a_doubt_even_where_its_gap_is_small():
    runs = sweep.simulate(
        {"model": "er", "nodes": 2000, "mean_degree": 4}, distribution="gamma", variance=16,
        delta=0.25, recovery_shape=1.5, initial=1, seeds=16,
    )  # fmt: skip
    assert (abs(runs.start_gap) < 0.005 * runs.prevalence).any()
    assert (runs.unsettled_reason != Doubt.NONE).all()


def test_recording_and_other_points_change_no_value():
    rates = plain.rate_matrix("hubs60")
    recorded = make_case(rates, [0.5, 1, 9], times=[0, 0.1, 50, 75.5, 260], infection_shape=0.7)
    bare = replace(make_case(rates, 1, infection_shape=0.7), record_nodes=False)
    whole, alone = continuous(recorded), continuous(bare)
    for name in ("prevalence", "stderr", "start_gap", "extinction_time", "unsettled"):
        assert whole[name][1] == alone[name][0]
    assert whole["trajectory"][:, 0] == pytest.approx(0.1)
    assert whole["trajectory"][0, -1] > 0.5 > whole["extinction_time"][2] / 50


def test_extreme_nodes_end_in_good_time():
    rates, process = plain.rate_matrix("paw4"), {"initial": 1}
    lasting = make_case(rates, 1, recovery=np.array([1e-18, 1e-9, 1, 1]), process=process)
    assert simulate_waiting_times(lasting)["node_prevalence"][0, :2] == pytest.approx(1)
    nobody = make_case(rates, 1, immune=np.ones(4, bool), epsilon=0.1)
    assert simulate_waiting_times(nobody)["prevalence"] == 0


@pytest.mark.statistical
def test_a_window_waits_for_the_longest_infections():
    network = {"model": "erdos-renyi", "nodes": 150, "mean_degree": 4}
    settings = {"recovery_shape": 0.25, "delta": 1, "initial": 0.5, "seeds": 12}
    young = sweep.simulate(network, **settings, burn_in=50, duration=50)
    assert (young.unsettled_reason == Doubt.SHORT_WINDOW).all()
    default = sweep.simulate(network, **settings)
    old = sweep.simulate(network, **settings, burn_in=5000, duration=800)
    assert (default.status == 1).mean() > 0.8
    assert_mean((default.prevalence - old.prevalence).values, 0)
