from dataclasses import replace

import numpy as np
import pytest

import sweep
from sweep.methods.outcome import Doubt
from sweep.methods.quasistationary import quasistationary
from tests import plain
from tests.cases import make_case
from tests.master_equation import Epidemic, arrows8, random_epidemic
from tests.plain import SAMPLES, assert_mean
from tests.seeded import assert_share, assert_stderr_is_right, make_epidemic_case, run_seeds

TINY = plain.rate_matrix("tiny10")
RING = np.roll(np.eye(1000), 1, 0) + np.roll(np.eye(1000), 1, 1)
LONG = {"burn_in": 500, "duration": 2000}


def find_moments(epidemic):
    """The exact prevalence and susceptibility."""
    law, counts = epidemic.lasting_law(), epidemic.bits.sum(axis=1)
    mean = law @ counts
    return mean / len(epidemic.rates), (law @ counts**2 - mean**2) / mean


def join_cliques(*sizes):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return (labels == labels[:, None]) - np.eye(len(labels))


@pytest.mark.statistical
def test_meets_the_reference():
    exact = plain.reference("tiny10-exact")
    runs = sweep.simulate(TINY, "quasistationary", delta=exact.delta, seeds=16 * SAMPLES, **LONG)
    assert_mean(runs.prevalence, exact.exact)


@pytest.mark.statistical
@pytest.mark.parametrize("delta", [0.5, 2, 6])
def test_a_default_window_gives_right_values_with_a_right_error(delta):
    rates = TINY[:8, :8]
    runs = run_seeds(quasistationary, make_case(rates, delta), 100 * SAMPLES)
    prevalence, susceptibility = find_moments(Epidemic(rates, delta))
    assert (runs["unsettled"] != 0).mean() < 0.05
    assert_stderr_is_right(runs["prevalence"], runs["stderr"])
    # A finite run is biased by about one part in its number of independent samples.
    for name, exact in [("prevalence", prevalence), ("susceptibility", susceptibility)]:
        assert_mean(runs[name], exact, runs[name].std() / 10)


def test_the_fall_from_the_start_is_not_taken_for_variance():
    short = run_seeds(quasistationary, make_case(RING, 1 / 1.52, process={"duration": 1000}), 5)
    assert (short["unsettled"] == Doubt.FEW_SAMPLES).all()
    assert (short["window_duration"] == 1000).all()
    assert short["susceptibility"].max() < 20  # it is 51 in the first window


@pytest.mark.slow
@pytest.mark.statistical
def test_a_long_window_finds_the_ring_s_susceptibility():
    process = {"burn_in": 20_000, "duration": 200_000}
    ample = run_seeds(quasistationary, make_case(RING, 1 / 1.52, process=process), 12)
    assert not ample["unsettled"].any()
    assert_mean(ample["susceptibility"], 6.5)


def test_a_run_cut_off_in_its_fall_says_so():
    process = {"duration": 1000, "max_time": 1050}
    assert quasistationary(make_case(RING, 1 / 1.52, process=process))["unsettled"] == Doubt.DRIFT


def test_a_default_window_grows_only_where_it_must():
    outcome = quasistationary(make_case(RING[:200, :200], [0.1, 1.5]))
    assert not outcome["unsettled"].any()
    assert outcome["window_duration"][0] == 50
    assert outcome["window_duration"][1] > 50


@pytest.mark.statistical
def test_a_slow_process_gets_a_long_window_or_a_doubt():
    rates = TINY[:8, :8]
    slow = run_seeds(quasistationary, make_case(rates, 0.001, 0.001), 30)
    assert not slow["unsettled"].any()
    assert_mean(slow["prevalence"], find_moments(Epidemic(rates, 1))[0])
    given = run_seeds(quasistationary, make_case(rates, 0.001, 0.001, process={"duration": 50}), 30)
    assert given["unsettled"].all()


@pytest.mark.statistical
def test_a_node_behind_a_vanishing_link_is_no_trap():
    path = np.diag([3, 1e-9, 1e-9], 1)
    runs = sweep.simulate(path + path.T, "quasistationary", delta=3, seeds=24)
    assert (runs.status == 1).all()
    assert (abs(runs.prevalence - 0.353553) < 4 * runs.stderr).all()


@pytest.mark.statistical
@pytest.mark.parametrize("bridge", [0, 1e-9])
def test_a_run_moves_to_the_part_that_lasts_longest(bridge):
    rates = join_cliques(4, 2, 2, 2, 2, 2)
    rates[3, 4] = rates[4, 3] = bridge
    runs = run_seeds(quasistationary, make_case(rates, 2, process=LONG), 24)
    assert not runs["unsettled"].any()
    assert not runs["node_prevalence"][0, 4:].any()
    assert_mean(runs["prevalence"], find_moments(Epidemic(join_cliques(4), 2))[0] * 4 / 14)


@pytest.mark.statistical
def test_a_slow_node_downstream_is_no_trap():
    rates = np.array([[0, 1.1, 0], [1.7, 0, 0.6], [0, 0, 0]])
    epidemic = Epidemic(rates, np.array([0.64, 1.08, 0.67]))
    runs = run_seeds(quasistationary, make_epidemic_case(epidemic, None), 40)
    misses = abs(runs["prevalence"] - find_moments(epidemic)[0]) > 5 * runs["stderr"]
    assert not (misses & (runs["unsettled"] == 0)).any()


def test_two_parts_that_both_outlive_the_run_are_doubted():
    assert quasistationary(make_case(join_cliques(20, 15), 1))["unsettled"] == Doubt.TRAPPED


def test_clusters_that_hang_on_weak_links_are_doubted():
    network = {"model": "er", "nodes": 500, "mean_degree": 4}
    runs = sweep.simulate(
        network, "quasistationary", distribution="gamma", variance=[16, 32], delta=0.5, seeds=5
    )
    assert (runs.status == 4).mean() >= 0.9


@pytest.mark.statistical
@pytest.mark.parametrize("draw", range(8))
def test_a_mix_of_features_meets_the_master_equation(draw):
    epidemic, infected = random_epidemic(np.random.default_rng(draw))
    runs = run_seeds(quasistationary, make_epidemic_case(epidemic, infected, process=LONG), 16)
    settled = runs["unsettled"][0] == 0  # not where two parts last about as long
    nodes = runs["node_prevalence"][0][:, settled]
    assert settled.mean() > 0.5
    assert_mean(nodes.mean(axis=0), find_moments(epidemic)[0])
    assert_mean(runs["susceptibility"][0, settled], find_moments(epidemic)[1])
    assert_share(nodes, epidemic.lasting_law() @ epidemic.bits)


@pytest.mark.statistical
@pytest.mark.parametrize(
    "row", list(plain.reference("arrows8").itertuples()), ids=lambda row: row.Index
)
def test_meets_the_directed_reference(row):
    epidemic, infected = arrows8(plain.REFERENCE, row.delta, row.epsilon)
    runs = run_seeds(quasistationary, make_epidemic_case(epidemic, infected, process=LONG), 16)
    assert (runs["unsettled"] == 0).mean() > 0.75
    assert_mean(runs["prevalence"], row.exact)


@pytest.mark.statistical
def test_an_acyclic_network_lives_on_its_slowest_node_and_below():
    chain = np.diag([1.0, 2, 1, 3], 1)
    alike = run_seeds(quasistationary, make_case(chain, 1), 4)
    assert alike["prevalence"] == pytest.approx(1 / 5)
    assert not alike["unsettled"].any()
    epidemic = Epidemic(chain, np.array([1, 0.2, 1, 1, 1]))
    runs = run_seeds(quasistationary, make_epidemic_case(epidemic, None, process=LONG), 16)
    assert not runs["unsettled"].any()
    assert_mean(runs["prevalence"], find_moments(epidemic)[0])


@pytest.mark.statistical
@pytest.mark.parametrize("sizes", [(4, 2), (2, 4)])
def test_a_part_upstream_stays_only_if_it_lasts_longer(sizes):
    rates = join_cliques(*sizes)
    rates[0, 5] = 1
    runs = run_seeds(quasistationary, make_case(rates, 1, process=LONG), 16)
    assert not runs["unsettled"].any()
    assert_mean(runs["prevalence"], find_moments(Epidemic(rates, 1))[0])


def test_features_at_their_defaults_and_other_points_change_nothing():
    case = make_case(TINY, [1, 3])
    spelled_out = make_case(TINY, 3, recovery=np.ones(10), immune=np.zeros(10, bool), epsilon=0)
    whole, alone = quasistationary(case), quasistationary(replace(spelled_out, record_nodes=False))
    for name in alone:
        assert whole[name][1] == alone[name][0]


def test_nobody_to_infect_or_no_links():
    assert quasistationary(make_case(TINY, 1, immune=np.ones(10, bool)))["prevalence"] == 0
    lone = quasistationary(make_case(TINY, 1, 0))
    assert lone["prevalence"] == pytest.approx(0.1)
    assert (lone["unsettled"], lone["stderr"], lone["susceptibility"]) == (0, 0, 0)


@pytest.mark.statistical
def test_far_below_the_threshold_a_mixture_of_clusters_does_not_pass():
    network = {"model": "erdos-renyi", "nodes": 11, "mean_degree": 2.5}
    both = sweep.simulate(network, ["quasistationary", "exact"], delta=30, variance=4, seeds=40)
    runs, exact = (both.sel(solver=name) for name in ("quasistationary", "exact"))
    is_done = ((runs.status == 1) & (exact.status == 1)).values
    error = abs(runs.prevalence - exact.prevalence)
    assert is_done.sum() >= 20
    assert (error <= np.maximum(4 * runs.stderr, 0.03 * exact.prevalence))[is_done].all()


@pytest.mark.statistical
def test_the_error_of_a_run_with_imports_has_no_share_from_restarts():
    case = make_case(TINY, 6, epsilon=0.5, process=LONG)
    runs = run_seeds(quasistationary, case, 60 * SAMPLES)
    assert_stderr_is_right(runs["prevalence"], runs["stderr"])
