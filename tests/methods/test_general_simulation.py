"""The continuous-time simulation against master equations, with all that the process can take."""

import gzip
import itertools
from dataclasses import replace

import numpy as np
import pytest

from kernels import coupled, timed_links
from sweep.methods.contagion import Contagion, Draw
from sweep.methods.outcome import Doubt
from sweep.methods.process import Process
from sweep.methods.simulation import continuous
from sweep.networks.network import Network, NodeTraits, Schedule
from tests import plain
from tests.cases import case_of, make_case
from tests.master_equation import Epidemic, arrows8, random_epidemic
from tests.plain import SAMPLES, assert_mean

statistical = pytest.mark.statistical
BRIEF = {"burn_in": 1, "duration": 3, "settle": False}


def run_copies(case, copies):
    """Many independent runs as one, on disjoint copies; node values get the copies last."""
    network, on = case.network, case.network.schedule
    shifts = np.arange(copies, dtype=np.int32)[:, None]
    traits = [None if t is None else np.tile(t, copies) for t in vars(network.traits).values()]
    if on:
        weight = None if on.weight is None else on.weight.repeat(copies)
        on = replace(
            on, link=(on.link + network.links * shifts).T.ravel(), weight=weight,
            start=on.start.repeat(copies), end=on.end.repeat(copies),
        )  # fmt: skip
    ends = [(end + network.nodes * shifts).ravel() for end in (network.source, network.target)]
    rates = np.tile(case.contagion.rates, copies)
    whole = Network(
        network.nodes * copies, *ends, rates, None, network.directed, True, NodeTraits(*traits), on
    )
    outcome = continuous(replace(case, contagion=Contagion(Draw(whole), rates)))
    for name in ("node_prevalence", "node_trajectory"):
        values = outcome[name]
        outcome[name] = np.moveaxis(
            values.reshape(len(values), copies, network.nodes, *values.shape[2:]), 1, -1
        )
    return outcome


def run_seeds(case, seeds):
    """Outcomes with the seeds last."""
    runs = [continuous(replace(case, streams=replace(case.streams, seed=s))) for s in range(seeds)]
    return {name: np.stack([run[name] for run in runs], axis=-1) for name in runs[0]}


def assert_chances(hits, chances):
    # One sample's worth keeps the bound meaningful for a chance near 0 or 1.
    count = hits.shape[-1]
    assert_mean(hits, chances, np.sqrt((np.abs(chances * (1 - chances)) + 1 / count) / count))


def schedule_of(rates, spells, period):
    """From rows (i, j, start, end, weight); also the loop's phases, for the master equation."""
    directed = not np.array_equal(rates, rates.T)
    links = list(zip(*np.nonzero(rates if directed else np.triu(rates)), strict=True))
    spells = sorted(spells, key=lambda spell: spell[2])
    link = np.array([links.index(spell[:2]) for spell in spells], np.int32)
    start, end, weight = np.array(spells, float).T[2:]
    phases = []
    for begin, stop in itertools.pairwise(np.unique([0, period, *start, *end])):
        on = np.zeros(rates.shape)
        for i, j, first, last, factor in spells:
            on[i, j] += factor * (first <= begin < last)
        phases.append((stop - begin, rates * (on if directed else on + on.T)))
    return Schedule(link, start, end, weight, period, 1.0), phases


@statistical
@pytest.mark.parametrize("seed", range(8))
def test_random_mixes_of_the_features_meet_the_master_equation(seed):
    epidemic, infected = random_epidemic(np.random.default_rng(seed), 6)
    times, deltas = [0, 0.3, 1.7, 6], np.array([0.4, 1, 2.5])
    case = case_of(epidemic, infected, times=times, process=BRIEF)
    runs = run_copies(replace(case, deltas=deltas, betas=np.ones(3)), 4000 * SAMPLES)
    for k, delta in enumerate(deltas):
        exact = replace(epidemic, recovery=epidemic.recovery * delta)
        law = exact.law_of(infected)
        assert_chances(runs["node_trajectory"][k], exact.nodes_at(law, times))
        # Some copy survives, so none is counted as 0 for having died.
        window = exact.nodes_at(law, 1 + 3 * (np.arange(60) + 0.5) / 60).mean(axis=1)
        if runs["prevalence"][k] > 0:
            assert_chances(runs["node_prevalence"][k], window)
    np.testing.assert_allclose(runs["node_trajectory"].mean(axis=(1, 3)), runs["trajectory"], 1e-5)


@statistical
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_single_runs_of_a_mix_die_and_count_as_the_master_equation_says(seed):
    epidemic, infected = random_epidemic(np.random.default_rng(seed), 5)
    epidemic = replace(epidemic, epsilon=0)
    runs = run_seeds(case_of(epidemic, infected, process=BRIEF), 400 * SAMPLES)
    law = epidemic.law_of(infected)
    assert_mean(runs["node_prevalence"][0], epidemic.window_nodes(law, 1, 3))
    for time in (0.2, 1, 4):
        assert_chances(runs["extinction_time"][0] > time, epidemic.survival(law, time))


@statistical
@pytest.mark.parametrize("epsilon", [0, 0.05])
def test_meets_the_directed_reference(epsilon):
    table = plain.reference("arrows8").query(f"epsilon == {epsilon}")
    case = case_of(*arrows8(plain.REFERENCE, 1, epsilon), times=[1, 4], process=BRIEF)
    case = replace(case, deltas=table.delta.to_numpy(), betas=np.ones(3))
    means = run_copies(case, 10_000 * SAMPLES)["node_trajectory"].mean(axis=1)
    assert_mean(means, table[["trajectory_at_1", "trajectory_at_4"]])
    if epsilon:
        lasting = run_copies(replace(case, process=Process()), 500 * SAMPLES)
        assert_mean(lasting["node_prevalence"].mean(axis=1), table.exact)


@statistical
def test_infection_from_outside_sustains_the_complete_graph():
    process = {"burn_in": 50, "duration": 50_000 * SAMPLES}
    run = continuous(make_case(1 - np.eye(50), 1, 0.03, epsilon=0.01, process=process))
    assert abs(run["prevalence"] - 0.2923) < 4 * run["stderr"] + 5e-5 < 0.015
    assert np.isinf(run["extinction_time"])


@statistical
def test_extreme_rates_meet_the_master_equation():
    rates = np.diag([100, 1e-12, 1e-3, 1], 1)
    rates, infected = rates + rates.T, np.array([True, False, False, True, False])
    deltas, times = 10.0 ** np.arange(-3, 4), 10.0 ** np.arange(-3, 4)
    process = {"burn_in": 500, "duration": 500, "settle": False}
    runs = run_copies(
        make_case(rates, deltas, infected=infected, times=times, process=process), 600 * SAMPLES
    )
    for states, delta in zip(runs["node_trajectory"], deltas, strict=True):
        exact = Epidemic(rates, delta)
        assert_chances(states, exact.nodes_at(exact.law_of(infected), times))


@statistical
@pytest.mark.parametrize("beta", [1e-12, 1e-3, 100])
def test_extinction_times_are_exact_at_extreme_rates(beta):
    rates, infected = 1 - np.eye(3), np.ones(3, bool)
    deltas = np.array([1e2, 1e3] if beta > 1 else [1e-3, 1, 1e3])
    process = {"burn_in": 0, "duration": 1e6, "settle": False}
    runs = run_seeds(
        make_case(rates, deltas, beta, infected=infected, process=process), 300 * SAMPLES
    )
    for times, delta in zip(runs["extinction_time"], deltas, strict=True):
        exact = Epidemic(beta * rates, delta)
        mean = exact.mean_extinction_time(exact.law_of(infected))
        assert_mean(times / mean, 1)
        assert_chances(times > mean / 3, exact.survival(exact.law_of(infected), mean / 3))


@statistical
def test_the_gap_is_that_between_two_starts():
    rates, infected = np.diag([1.5, 0.5, 2], 1), np.array([False, False, True, False])
    exact = Epidemic(rates + rates.T, 0.5, 0.02)
    gaps = run_seeds(case_of(exact, infected, process=BRIEF), 400 * SAMPLES)["start_gap"]
    twin = exact.window_nodes(exact.law_of(np.ones(4, bool)), 0.5, 3)
    assert_mean(gaps, (twin - exact.window_nodes(exact.law_of(infected), 1, 3)).mean())
    assert gaps.min() == 0


def test_features_at_their_defaults_change_nothing():
    rates, deltas = plain.rate_matrix("hubs60"), [0.5, 3, 9]
    bare = continuous(make_case(rates, deltas, times=[1, 60]))
    spelt = make_case(
        rates, deltas, times=[1, 60], recovery=np.ones(60), immune=np.zeros(60, bool), epsilon=0
    )
    np.testing.assert_equal(continuous(spelt), bare)


@pytest.mark.parametrize("epsilon", [0, 1])
def test_immune_nodes_are_never_infected_even_if_all_are_immune(epsilon):
    run = continuous(
        make_case(1 - np.eye(4), 1, immune=np.ones(4, bool), epsilon=epsilon, times=[2])
    )
    assert run["prevalence"] == run["start_gap"] == run["trajectory"] == run["unsettled"] == 0


@pytest.mark.parametrize("temporal", [False, True])
def test_a_cell_ignores_the_other_deltas_and_what_is_recorded(temporal, monkeypatch):
    rates, rng = plain.rate_matrix("hubs60"), np.random.default_rng(3)
    spells = [(i, j, rng.random(), 1 + rng.random(), 2) for i, j in np.argwhere(np.triu(rates))]
    on = schedule_of(rates, spells, 2.5)[0] if temporal else None
    deltas, times = np.array([0.01, 0.6, 2, 2.5, 3, 4, 30]), [0, 0.01, 0.02, 20, 77, 1700, 1900]
    common = {"schedule": on, "recovery": rng.lognormal(0, 0.3, 60)}
    whole = continuous(make_case(rates, deltas, times=times, **common))
    assert 0 < np.isinf(whole["extinction_time"]).sum() < 6
    monkeypatch.setattr(coupled, "_MOST_REPLAYED_NUMBERS", 0)
    for k, kept in itertools.product(range(len(deltas)), (0, 3, 6)):
        alone = continuous(make_case(rates, deltas[k], times=times[:kept], **common))
        for name, values in alone.items():
            expected = whole[name][k, ..., :kept] if "trajectory" in name else whole[name][k]
            np.testing.assert_array_equal(values[0], expected, name)


@statistical
@pytest.mark.parametrize("beta", [1, 3])
def test_meets_the_temporal_reference(beta):
    records, rates = np.loadtxt(plain.REFERENCE / "contacts6.txt", int), np.zeros((6, 6))
    rates[records[:, 1], records[:, 2]] = 1
    rates += rates.T
    on, _ = schedule_of(rates, [(i, j, t, t + 1, 1) for t, i, j in records], 6)
    table = plain.reference("contacts6").query(f"beta == {beta}")
    case = make_case(
        rates,
        table.delta,
        beta,
        infected=np.ones(6, bool),
        schedule=on,
        times=[3, 15],
        process=BRIEF,
    )
    means = run_copies(case, 10_000 * SAMPLES)["node_trajectory"].mean(axis=1)
    assert_mean(means, table[["trajectory_at_3", "trajectory_at_15"]])


@statistical
@pytest.mark.parametrize("seed", range(4))
def test_overlapping_weighted_contacts_meet_the_master_equation(seed, monkeypatch):
    monkeypatch.setattr(timed_links, "_CONTACTS_AT_ONCE", 5000)
    rng, times = np.random.default_rng(seed), [0.2, 1.1, 3.5, 9]
    epidemic, infected = random_epidemic(rng, 5)
    rates = epidemic.rates
    spells = [
        (i, j, start, end, rng.lognormal(0.5))
        for i, j in np.argwhere(np.triu(rates) if np.array_equal(rates, rates.T) else rates)
        for start, end in np.sort(rng.uniform(0, 0.7, 4)).reshape(2, 2)
    ]
    on, phases = schedule_of(rates, spells, 0.8)
    case = case_of(epidemic, infected, schedule=on, times=times, process=BRIEF)
    exact = epidemic.temporal_nodes_at(phases, epidemic.law_of(infected), times)
    assert_chances(run_copies(case, 4000 * SAMPLES)["node_trajectory"][0], exact)


@statistical
def test_links_that_are_always_on_equal_the_static_network():
    rates = plain.rate_matrix("tiny10")
    on, _ = schedule_of(rates, [(i, j, 0, 0.7, 1) for i, j in np.argwhere(np.triu(rates))], 0.7)
    table = plain.reference("tiny10-exact")
    process = {"initial": 1, "burn_in": 5, "duration": 10, "settle": False}
    runs = run_seeds(make_case(rates, table.delta, schedule=on, process=process), 400 * SAMPLES)
    assert_chances(np.isinf(runs["extinction_time"]), table.survival.to_numpy())
    assert_mean(runs["prevalence"], table.simulation)


def test_the_default_window_covers_whole_loops_and_a_season_is_no_drift():
    rates = plain.rate_matrix("hubs60")
    on, _ = schedule_of(rates, [(i, j, 0, 35, 1) for i, j in np.argwhere(np.triu(rates))], 70)
    case = make_case(rates, 0.1, schedule=on, epsilon=0.01)
    run = continuous(case)
    assert (run["window_start"], run["window_duration"], run["unsettled"]) == (70, 70, 0)
    part = continuous(replace(case, process=Process(burn_in=70, duration=20)))
    assert (part["window_duration"], part["unsettled"]) == (20, Doubt.SHORT_WINDOW)


@pytest.mark.slow
def test_the_hospital_list_agrees_with_a_plain_simulator(shared):
    with gzip.open(shared / "data/formats/detailed_list_of_contacts_Hospital.dat_.gz") as file:
        records = np.loadtxt(file, int, usecols=(0, 1, 2))
    pairs = np.sort(np.unique(records[:, 1:], return_inverse=True)[1].reshape(-1, 2))
    starts, step = (records[:, 0] - records[0, 0]) / 3600, 20 / 3600
    period, beta, delta, rng = starts[-1] + step, 10, 0.03, np.random.default_rng(0)
    links, link = np.unique(pairs, axis=0, return_inverse=True)
    rates = np.zeros((75, 75))
    rates[tuple(links.T)] = 1
    infected, times = np.arange(75) < 8, np.array([30, 90, 150])

    def run_plainly():
        """Each infection draws its own time of recovery."""
        fired = np.repeat(
            np.r_[starts, starts + period], counts := rng.poisson(beta * step, 2 * len(starts))
        )
        ends = np.tile(pairs, (2, 1)).repeat(counts, axis=0).tolist()
        events = [
            *zip(fired + step * rng.random(len(fired)), ends, strict=True),
            *((t, []) for t in times),
        ]
        recovery, found = infected * rng.exponential(1 / delta, 75), []
        for time, pair in sorted(events):
            if not pair:
                found.append((recovery > time).mean())
            elif (recovery[pair[0]] > time) != (recovery[pair[1]] > time):
                recovery[min(pair, key=recovery.__getitem__)] = time + rng.exponential(1 / delta)
        return found

    on = Schedule(link.astype(np.int32).ravel(), starts, starts + step, None, period, step)
    case = make_case(
        rates + rates.T,
        delta,
        beta,
        infected=infected,
        schedule=on,
        times=times,
        process=BRIEF | {"duration": 150},
    )
    ours = run_seeds(case, 1000)["trajectory"][0]
    theirs = np.array([run_plainly() for _ in range(600)])
    assert_mean(
        ours, theirs.mean(axis=0), np.sqrt(ours.var(axis=1) / 1000 + theirs.var(axis=0) / 600)
    )


@pytest.mark.slow
def test_agrees_with_eon_on_a_directed_network_with_node_rates():
    eon, networkx = pytest.importorskip("EoN"), pytest.importorskip("networkx")
    rng, times = np.random.default_rng(0), [0.5, 2, 6]
    rates = (rng.random((100, 100)) < 0.04) * rng.lognormal(0, 0.7, (100, 100)) * (1 - np.eye(100))
    recovery, infected = rng.lognormal(0.5, 0.7, 100), np.arange(100) < 10
    graph = networkx.from_numpy_array(rates, create_using=networkx.DiGraph)
    networkx.set_node_attributes(graph, dict(enumerate(recovery)), "recovery")
    theirs = []
    for _ in range(600):
        moments, _, counts = eon.fast_SIS(
            graph, 1, 1, initial_infecteds=range(10), tmax=6, transmission_weight="weight",
            recovery_weight="recovery", rng=rng,
        )  # fmt: skip
        theirs.append(counts[np.searchsorted(moments, times, side="right") - 1] / 100)
    case = make_case(rates, 1, recovery=recovery, infected=infected, times=times, process=BRIEF)
    ours = run_copies(case, 4000)["node_trajectory"][0].mean(axis=0)
    stderr = np.sqrt(ours.var(axis=1) / 4000 + np.var(theirs, axis=0) / 600)
    assert_mean(ours, np.mean(theirs, axis=0), stderr)
