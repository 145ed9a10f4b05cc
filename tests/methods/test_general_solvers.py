"""The solvers on directed links, with node rates, immunity, chosen starts and outside infection."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag

import kernels.nimfa
import sweep
from kernels import markov_chain, spectrum
from sweep.methods.microscopic_chain import mmca
from sweep.methods.node_level import exact, nimfa, pair
from tests import plain
from tests.cases import case_of, close, make_case, settled
from tests.master_equation import Epidemic, arrows8, random_epidemic


def live_rates(epidemic):
    return epidemic.rates * np.outer(epidemic.susceptible, epidemic.susceptible)


def spectral_radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def follow(slope, start, times):
    return solve_ivp(slope, (0, times[-1]), start, "DOP853", times, rtol=1e-12, atol=1e-14).y


def nimfa_path(epidemic, start, times):
    def slope(_, v):
        force = (epidemic.epsilon + v @ epidemic.rates) * epidemic.susceptible
        return (1 - v) * force - epidemic.recovery * v

    return follow(slope, start, times)


def pair_path(epidemic, start, times):
    """In the probabilities of single nodes and of two infected at once."""
    rates, n = live_rates(epidemic), len(start)
    outside = epidemic.epsilon * epidemic.susceptible

    def slope(_, x):
        v, both = x[:n], x[n:].reshape(n, n)
        only_column = v - both
        flow = rates.T * only_column
        others = (flow.sum(axis=1, keepdims=True) - flow) / np.maximum(1 - v, 1e-13)[:, None]
        gain = only_column * (rates.T + outside[:, None] + others)
        of_pairs = gain + gain.T - np.add.outer(epidemic.recovery, epidemic.recovery) * both
        of_nodes = outside * (1 - v) + flow.sum(axis=1) - epidemic.recovery * v
        return np.concatenate([of_nodes, (of_pairs * (rates + rates.T > 0)).ravel()])

    return follow(slope, np.concatenate([start, np.outer(start, start).ravel()]), times)[:n]


def test_the_reference():
    for row in plain.reference("arrows8").itertuples():
        case = case_of(*arrows8(plain.REFERENCE, row.delta, row.epsilon), delta=row.delta)
        for method in (nimfa, pair, exact):
            found, expected = settled(method, case)["prevalence"], getattr(row, method.__name__)
            close(found, expected)
            assert (found == 0) == (expected == 0)
        close(nimfa(case)["threshold"], row.nimfa_threshold)


@pytest.mark.parametrize("seed", range(16))
def test_random_mixes_in_continuous_time(seed):
    epidemic, infected = random_epidemic(np.random.default_rng(seed))
    times = [0, 0.5, 3]
    case = case_of(epidemic, infected, delta=0.7, beta=1.5, times=times)
    for method, path in ((nimfa, nimfa_path), (pair, pair_path)):
        found, expected = settled(method, case), path(epidemic, infected * 1.0, times)
        close(found["node_trajectory"][0], expected, 1e-8)
        close(found["trajectory"][0], expected.mean(axis=0), 1e-8)
        close(found["node_prevalence"][0], path(epidemic, 0.9 * epidemic.susceptible, [500])[:, 0])
    radius = spectral_radius(live_rates(epidemic) / epidemic.recovery)
    close(1.5 / 0.7 / nimfa(case)["threshold"], radius)
    if np.ptp(epidemic.recovery) or epidemic.epsilon:  # otherwise lone nodes may tie
        close(settled(exact, case)["node_prevalence"][0], epidemic.lasting_law() @ epidemic.bits)


@pytest.mark.parametrize("seed", range(8))
def test_the_pair_threshold_is_where_the_solution_appears(seed):
    epidemic, _ = random_epidemic(np.random.default_rng(seed), 12)
    epidemic = replace(epidemic, epsilon=0.0)
    critical = 1 / pair(case_of(epidemic))["threshold"]
    rates, deltas = live_rates(epidemic), critical * epidemic.recovery
    both = np.add.outer(deltas, deltas)
    total = both + rates + rates.T
    linear = rates.T * (both + rates) / total - np.diag(deltas + (rates * rates.T / total).sum(1))
    close(np.linalg.eigvals(linear).real.max(), 0, 1e-8)
    near = critical * np.array([1 - 2e-5, 1 - 1e-5, 1 + 1e-8])
    case = make_case(epidemic.rates, near, recovery=epidemic.recovery, immune=epidemic.immune)
    found = settled(pair, case)["prevalence"]
    assert found[0] == pytest.approx(2 * found[1], rel=1e-3)
    assert found[1] > 0 == found[2]


@pytest.mark.parametrize("seed", range(24))
def test_random_mixes_in_discrete_time(seed):
    epidemic, infected = random_epidemic(np.random.default_rng(seed), 9, discrete=True)
    recovery, rates = epidemic.recovery / 0.3, epidemic.rates * 2
    betas, deltas = np.array([0.3, 0.9, 0.3, 0.9, 0.5]), np.array([0.2, 0.2, 0.8, 0.8, 0])
    case = make_case(
        rates, deltas, betas, recovery=recovery, infected=infected, immune=epidemic.immune,
        epsilon=epidemic.epsilon, reinfection=epidemic.reinfection, times=[0, 4],
    )  # fmt: skip
    found = settled(mmca, case)
    for k, (beta, delta) in enumerate(zip(betas, deltas, strict=True)):
        here = replace(epidemic, rates=beta * rates, recovery=delta * recovery)
        path = [infected * 1.0]
        while len(path) < 9 or np.abs(path[-1] - path[-3]).max() > 1e-14:
            path.append(here.step(path[-1]))
        close(found["node_prevalence"][k], (path[-1] + path[-2]) / 2)
        close(found["node_trajectory"][k].T, [path[0], path[4]])
        critical = beta / found["threshold"][k]
        if critical > 0:
            recoveries = critical * np.minimum(recovery, 1 / min(critical, 1))
            close(spectral_radius(np.minimum(live_rates(here), 1) / recoveries), 1)


def test_an_acyclic_network_sustains_nothing():
    rates = np.triu(np.random.default_rng(0).lognormal(size=(9, 9)), 1)
    for method in (nimfa, pair, mmca):
        found = settled(method, make_case(rates, [1e-6, 0.5], 0.5))
        assert (found["prevalence"] == 0).all()
        assert np.isinf(found["threshold"]).all()
    close(settled(exact, make_case(rates, 0.5))["node_prevalence"][0], np.eye(9)[-1])


@pytest.mark.parametrize("strong_first", [False, True])
def test_a_core_infects_only_what_lies_downstream(strong_first):
    cores = [1 - np.eye(3), 2 * (1 - np.eye(3))][:: -1 if strong_first else 1]
    rates = block_diag(*cores, [[0]])
    rates[0, 3] = rates[4, 6] = 0.5
    epidemic = Epidemic(rates, 3.0)
    found = settled(nimfa, make_case(rates, [2, 3, 4]))
    close(found["threshold"], 1 / 4)
    close(found["node_prevalence"][1], nimfa_path(epidemic, np.ones(7), [300])[:, 0])
    assert (found["node_prevalence"][:2, :3] > 0).all() == strong_first
    assert found["node_prevalence"][:2, :3].any() == strong_first
    assert found["prevalence"][2] == 0
    lasting = settled(exact, make_case(rates, 3))["node_prevalence"][0]
    close(lasting, epidemic.lasting_law() @ epidemic.bits)


def test_thresholds_where_eigensolvers_fail():
    rng = np.random.default_rng(0)
    weights, order = rng.lognormal(size=400), rng.permutation(400)
    ring = np.roll(np.diag(weights), 1, axis=1)[np.ix_(order, order)]
    radius = np.exp(np.log(weights).mean())
    found = settled(nimfa, make_case(ring, radius * 0.999))
    close(found["threshold"] * radius, 1, 1e-12)
    close(found["node_prevalence"][0], plain.nimfa(ring.T, radius * 0.999))
    for nodes in (90, 400):
        drifting = np.eye(nodes, k=1) + 0.01 * np.eye(nodes, k=-1)
        radius = 0.2 * np.cos(np.pi / (nodes + 1))
        close(nimfa(make_case(drifting, 1))["threshold"] * radius, 1, 1e-12)


@pytest.mark.parametrize("reinfection", [False, True])
def test_a_wave_round_a_directed_ring_keeps_its_mean(reinfection):
    ring, first = np.roll(np.eye(5), 1, axis=1), np.arange(5) == 0
    found = settled(mmca, make_case(ring, 1, infected=first, reinfection=reinfection))
    close(found["node_prevalence"], 0.2)


def test_mmca_ends_at_once_if_everyone_starts_infected_and_recovers():
    case = make_case(1 - np.eye(5), 1, 0.9, absolute=False, process={"initial": 1})
    assert settled(mmca, case)["prevalence"] == 0


@pytest.mark.parametrize("epsilon", [0, 0.1])
@pytest.mark.parametrize("method", [nimfa, pair, exact, mmca])
def test_everyone_immune_or_nothing_spreading(method, epsilon):
    rates = np.triu(np.ones((4, 4)), 1) + np.eye(4, k=-3)
    case = make_case(rates, 0.4, immune=np.ones(4, bool), epsilon=epsilon, times=[2])
    assert settled(method, case)["prevalence"] == 0
    if epsilon:
        case = make_case(rates, 0.4, 0, immune=np.arange(4) == 0, epsilon=epsilon)
        close(settled(method, case)["node_prevalence"][0], [0, 0.2, 0.2, 0.2])


@pytest.mark.parametrize("epsilon", [1e-12, 1e-6, 0.01])
def test_exact_with_weak_outside_infection_is_the_birth_death_chain(epsilon):
    counts = np.arange(12)
    law = np.cumprod([1, *((12 - counts) * (epsilon + counts) / (0.4 * (counts + 1)))])
    found = settled(exact, make_case(1 - np.eye(12), 0.4, epsilon=epsilon))
    close(found["prevalence"], law @ np.arange(13) / 12 / law.sum())


def test_exact_doubts_what_a_vanishing_rate_decides():
    rates = block_diag(1 - np.eye(6), 1 - np.eye(6))
    rates[0, 6] = rates[6, 0] = 1e-15
    assert exact(make_case(rates, 1e-3))["unsettled"].all()


def test_a_stiff_trajectory_takes_few_passes_over_the_links(monkeypatch):
    passes, integrate = [], kernels.nimfa.integrate
    monkeypatch.setattr(kernels.nimfa, "integrate", lambda slope, *rest: integrate(
        lambda v: passes.append(1) or slope(v), *rest
    ))  # fmt: skip
    star = np.zeros((1000, 1000))
    star[0, 1:] = star[1:, 0] = 1
    found = nimfa(make_case(star, 1, times=[1, 1e8]))
    two_classes = solve_ivp(
        lambda _, v: (1 - v) * v[::-1] * [999, 1] - v, (0, 1), [0.1, 0.1], "Radau", rtol=1e-11,
        atol=1e-13,
    ).y[:, -1]  # fmt: skip
    close(found["trajectory"][0], [two_classes @ [0.001, 0.999], found["prevalence"][0]])
    assert len(passes) < 3000


def test_kernels_that_return_early_go_on_where_they_stopped(monkeypatch):
    rates = plain.random_rates(80, 2, 1, np.random.default_rng(0))
    whole = mmca(make_case(rates / rates.max(), 0.1, times=[7]))
    monkeypatch.setattr(spectrum, "_WORK_PER_CALL", 1)
    monkeypatch.setattr(markov_chain, "_WORK_PER_CALL", 300)
    pieces = mmca(make_case(rates / rates.max(), 0.1, times=[7]))
    for name in ("threshold", "trajectory"):
        close(pieces[name], whole[name], 1e-13)


def test_nothing_reaches_a_slow_node_from_a_part_that_dies_out():
    rates = np.zeros((7, 7))
    rates[[0, 1, 2, 2, 4, 5, 6], [1, 2, 0, 3, 5, 6, 4]] = [8, 0.25, 0.25, 1, 3, 3, 3]
    recovery = np.where(np.arange(7) == 3, 1e-18, 1)
    found = settled(nimfa, make_case(rates, 1, recovery=recovery))
    assert (found["node_prevalence"][0, :4] == 0).all()


@pytest.mark.filterwarnings("ignore:some cells are undefined")
def test_the_reference_from_its_files():
    table = plain.reference("arrows8").set_index(["epsilon", "delta"]).to_xarray()
    network = {
        "file": plain.REFERENCE / "arrows8.txt", "node_file": plain.REFERENCE / "arrows8-nodes.csv",
        "directed": True, "absolute": True,
    }  # fmt: skip
    found = sweep.solve(
        network, ["nimfa", "pair", "exact", "hmf"], delta=table.delta, epsilon=table.epsilon,
        node_trajectory=[0],
    ).transpose(..., "epsilon", "delta")  # fmt: skip
    for name in ("nimfa", "pair", "exact"):
        close(found.prevalence.sel(solver=name), table[name])
    assert (found.node_trajectory.sel(solver="pair").sum("node") == 2).all()
    assert found.prevalence.sel(solver="hmf").isnull().all()
