from dataclasses import replace

import numpy as np
import pytest

import sweep
from kernels.timetable import round_to_steps
from sweep.methods.discrete_simulation import discrete
from sweep.methods.outcome import Doubt
from sweep.networks.network import Schedule
from tests import plain
from tests.cases import make_case
from tests.master_equation import random_epidemic
from tests.plain import SAMPLES, assert_mean
from tests.seeded import assert_share, assert_stderr_is_right, make_epidemic_case, run_seeds

SMALL = plain.rate_matrix("tiny10")[:7, :7]
RANDOM = (plain.random_rates(300, 4, 0, np.random.default_rng(0)) > 0) * 1.0
STEPS = {"time": "discrete"}
BRIEF = STEPS | {"burn_in": 4, "duration": 4, "settle": False}


@pytest.mark.statistical
@pytest.mark.parametrize("reinfection", [False, True])
@pytest.mark.parametrize("contacts", [1, 3, np.inf])
def test_agrees_with_the_exact_chain(contacts, reinfection):
    betas, delta, burn_in, duration = [0.35, 0.6, 0.9], 0.4, 3, 6
    runs = sweep.simulate(
        SMALL, time="discrete", beta=betas, delta=delta, contacts=contacts, reinfection=reinfection,
        seeds=800 * SAMPLES, initial=1, burn_in=burn_in, duration=duration, settle=False,
        trajectory=[0, 1, 4], nodes=True,
    )  # fmt: skip
    bits, end = plain.states(7), burn_in + duration
    for beta in betas:
        chain = plain.transitions(plain.reach(SMALL, contacts), beta, delta, reinfection)
        powers = [np.linalg.matrix_power(chain, steps) for steps in range(end + 1)]
        window = range(burn_in + 1, end + 1)
        nodes = np.mean(
            [powers[t][-1] * (1 - powers[end - t][:, 0]) @ bits for t in window], axis=0
        )
        run = runs.sel(beta=beta)
        assert_mean(run.prevalence, nodes.mean())
        # One run's worth keeps the bounds meaningful where nearly every run gives the same.
        seeds, spread = runs.sizes["seed"], run.node_prevalence.var("seed").values
        assert_mean(run.node_prevalence.T, nodes, np.sqrt((spread + 1 / seeds) / seeds))
        assert_mean(run.trajectory.T, [powers[t][-1] @ bits.mean(axis=1) for t in (0, 1, 4)])
        dead = powers[end][-1, 0]
        assert_mean(
            run.extinction_time <= end, dead, np.sqrt((dead * (1 - dead) + 1 / seeds) / seeds)
        )


def test_the_published_regular_network():
    network = {"model": "regular", "nodes": 10_000, "degree": 10}
    runs = sweep.simulate(network, time="discrete", beta=0.1, delta=1 / 3, seeds=4)
    assert abs(runs.prevalence.mean() - 0.5675) < 0.001


def test_a_hub_too_large_for_the_lanes_counts_its_neighbours():
    star = {"model": "star", "nodes": 2**15 + 1}
    run = sweep.simulate(
        star, time="discrete", beta=[0.5, 0.9, 1], delta=1, reinfection=True, initial=1, burn_in=0,
        duration=1, settle=False, nodes=True,
    )  # fmt: skip
    assert (run.node_prevalence.sel(node=0) == 1).all()


@pytest.mark.statistical
@pytest.mark.parametrize("draw", range(6 * SAMPLES))
def test_a_mix_of_features_meets_the_master_equation(draw):
    epidemic, infected = random_epidemic(np.random.default_rng(draw), 6, discrete=True)
    if draw % 2:  # links that are all alike are counted, for several points at once
        epidemic = replace(epidemic, rates=0.4 * (epidemic.rates > 0))
    case = make_epidemic_case(
        epidemic, infected, [0.6, 0.8, 1], betas=0.4 if draw % 2 else 1, absolute=not draw % 2,
        times=[0, 1, 11], process=BRIEF,
    )  # fmt: skip
    runs, law = run_seeds(discrete, case, 300), epidemic.law_of(infected)
    assert_share(runs["node_trajectory"][2], epidemic.nodes_at(law, [0, 1, 11]))
    assert_share(runs["trajectory"][2], epidemic.nodes_at(law, [0, 1, 11]).mean(axis=0))
    assert_share(runs["node_prevalence"][2], epidemic.window_nodes(law, 4, 4))
    alive = 1 if epidemic.epsilon else epidemic.survival(law, 5)
    assert_share(runs["extinction_time"][2] > 5, alive)
    twin = epidemic.nodes_at(epidemic.law_of(epidemic.susceptible), range(3, 7)).mean()
    assert_share(runs["start_gap"][2], twin - epidemic.nodes_at(law, range(5, 9)).mean())


@pytest.mark.parametrize("reinfection", [False, True])
@pytest.mark.parametrize("own_recovery", [False, True])
def test_a_point_ignores_the_others_and_the_recording(own_recovery, reinfection):
    recovery = np.random.default_rng(1).lognormal(0, 1, 300) if own_recovery else None
    shared = {"recovery": recovery, "process": STEPS, "reinfection": reinfection, "epsilon": 1e-3}
    deltas = np.linspace(0.1, 1, 19)
    whole = discrete(make_case(RANDOM, deltas, 0.2, times=[0, 7, 400, 700], **shared))
    for point in (0, 9, 18):
        alone = discrete(make_case(RANDOM, deltas[point], 0.2, **shared))
        for name in ("prevalence", "stderr", "start_gap", "unsettled", "node_prevalence"):
            np.testing.assert_array_equal(whole[name][point], alone[name][0])


def test_features_at_their_defaults_change_nothing():
    bare = discrete(make_case(RANDOM, 0.3, 0.2, absolute=False, process=STEPS))
    spelled_out = make_case(RANDOM, 0.3, 0.2, recovery=np.ones(300), epsilon=0, process=STEPS)
    for name, values in discrete(spelled_out).items():
        np.testing.assert_array_equal(values, bare[name])


def test_an_acyclic_network_is_crossed_once():
    chain = make_case(np.eye(5, k=1), 1, infected=np.arange(5) == 1, times=range(5), process=STEPS)
    outcome = discrete(chain)
    np.testing.assert_array_equal(outcome["node_trajectory"][0], np.eye(5, k=-1))
    assert (outcome["extinction_time"], outcome["prevalence"]) == (4, 0)


def test_nobody_to_infect():
    case = make_case(SMALL, [0.1, 0.2, 0.3], immune=np.ones(7, bool), process=STEPS)
    outcome = discrete(case)
    assert not outcome["prevalence"].any()
    assert not outcome["extinction_time"].any()


@pytest.mark.statistical
def test_a_slow_process_gets_a_long_window_or_a_doubt():
    network = {"model": "er", "nodes": 1000, "mean_degree": 4}
    slow = {"time": "discrete", "beta": 0.001, "delta": [0.002, 0.008]}
    runs = sweep.simulate(network, **slow)
    # Steps this small are continuous time, where networks of this kind give 0.433 ± 0.015.
    assert runs.prevalence.values == pytest.approx([0.433, 0], abs=0.045)
    assert runs.prevalence.sel(delta=0.008) == 0
    assert (runs.status == 1).all()
    assert (sweep.simulate(network, **slow, burn_in=320, max_time=1000).status == 4).all()


@pytest.mark.statistical
@pytest.mark.parametrize(("beta", "delta"), [(0.1, 0.2), (0.5, 1), (0.95, 0.95)])
def test_a_steady_run_is_settled_and_has_a_right_error(beta, delta):
    runs = run_seeds(discrete, make_case(RANDOM, delta, beta, process=STEPS), 50 * SAMPLES)
    assert (runs["unsettled"] != 0).mean() < 0.05
    assert_mean(runs["start_gap"], 0)
    assert_stderr_is_right(runs["prevalence"], runs["stderr"])


def test_a_two_cycle_is_neither_noise_nor_a_gap():
    process = STEPS | {"burn_in": 31, "duration": 50}
    outcome = discrete(make_case(RANDOM, 1, 1, process=process))
    assert outcome["prevalence"] == pytest.approx(0.49, abs=0.01)
    assert (outcome["stderr"], outcome["start_gap"], outcome["unsettled"]) == (0, 0, 0)


@pytest.mark.parametrize("delta", [0.3, 1])
def test_a_part_that_the_start_never_reached_shows_in_the_gap(delta):
    cliques = np.kron(np.eye(2), 1 - np.eye(40))
    outcome = discrete(make_case(cliques, delta, 0.06, infected=np.arange(80) < 20, process=STEPS))
    assert outcome["unsettled"] == Doubt.START_GAP
    assert outcome["start_gap"] == pytest.approx(outcome["prevalence"], rel=0.1)


@pytest.mark.statistical
@pytest.mark.parametrize(("draw", "contacts"), [(0, np.inf), (1, 2), (2, np.inf), (3, 1)])
def test_a_temporal_network_meets_the_master_equation(draw, contacts):
    rng = np.random.default_rng(draw)
    epidemic, infected = random_epidemic(rng, 6, discrete=True)
    links = make_epidemic_case(epidemic, infected).network
    link = np.tile(np.arange(links.links, dtype=np.int32), 2)
    start = rng.integers(0, 2, len(link)) + np.repeat([0, 3], links.links)
    end, weight = start + rng.integers(1, 3, len(link)), rng.uniform(0.5, 2, len(link))
    order = np.argsort(start, kind="stable")
    schedule = Schedule(link[order], start[order] / 10, end[order] / 10, weight[order], 0.7, 0.1)
    phases = []
    for step in range(7):
        on, rates = (start <= step) & (step < end), np.zeros((6, 6))
        rates[links.source[link[on]], links.target[link[on]]] = links.weights[link[on]] * weight[on]
        rates = rates if links.directed else rates + rates.T
        phases.append((1, 0.9 * (rates if contacts == np.inf else plain.reach(rates, contacts))))
    case = make_epidemic_case(
        epidemic, infected, betas=0.9, schedule=schedule, times=[1, 4, 9, 16], process=BRIEF,
        contacts=contacts,
    )  # fmt: skip
    exact = epidemic.temporal_nodes_at(phases, epidemic.law_of(infected), [1, 4, 9, 16])
    assert_share(run_seeds(discrete, case, 300 * SAMPLES)["node_trajectory"][0], exact)


@pytest.mark.statistical
def test_links_that_are_always_on_make_the_static_network():
    links = int(RANDOM.sum()) // 2
    schedule = Schedule(
        np.arange(links, dtype=np.int32), np.zeros(links), np.full(links, 7.0), None, 7, 1
    )
    temporal, static = (
        run_seeds(discrete, make_case(RANDOM, 0.2, 0.1, schedule=on, process=STEPS), 10)
        for on in (schedule, None)
    )
    assert (temporal["window_duration"] == 322).all()
    assert not temporal["unsettled"].any()
    assert_mean(temporal["prevalence"] - static["prevalence"], 0)


def test_a_twin_on_a_temporal_network_can_begin_after_the_run_has_died():
    # The one link is on in the steps 2 to 4 of each 10, and δ = 1 leaves only what it reinfects.
    schedule = Schedule(np.zeros(1, np.int32), np.array([2.0]), np.array([5.0]), None, 10, 1)
    process = STEPS | {"burn_in": 4, "duration": 2, "settle": False, "initial": 1}
    case = make_case(1 - np.eye(2), 1, schedule=schedule, process=process, reinfection=True)
    outcome = discrete(case)
    assert (outcome["extinction_time"], outcome["start_gap"]) == (1, 0.5)


def test_a_link_is_on_once_in_each_step_that_it_touches():
    link, start, end = np.array([[0, 0, 1, 0], [0, 0.5, 0.6, 0.9], [0.2, 0.7, 2, 2.5]])
    table = round_to_steps(link, start, end, 2.5, 1)
    assert np.transpose(table[:3]).tolist() == [[0, 0, 1], [2, 0, 2], [3, 1, 3]]
    assert table.loop == 3
