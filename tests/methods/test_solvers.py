from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag

import sweep
from kernels import fixed_point
from sweep.spec.topology import read_topologies
from tests import plain
from tests.cases import close

HUBS = plain.REFERENCE / "hubs60.txt"
CONTINUOUS = ["nimfa", "pair", "hmf", "mean-field"]
DISCRETE = ["mmca", "nphmf", "hmf", "modified-mean-field"]

pytestmark = pytest.mark.filterwarnings("ignore:at contacts = inf")


def test_continuous_reference():
    table = plain.reference("hubs60-continuous").set_index(["alpha", "delta"]).to_xarray()
    found = sweep.solve(HUBS, CONTINUOUS, alpha=table.alpha, delta=table.delta)
    for method in CONTINUOUS:
        prevalence = found.prevalence.sel({"method": method})
        close(prevalence, table[method])
        assert ((prevalence == 0) == (table[method] == 0)).all()
    close(found.threshold.sel({"method": "nimfa"}), table.nimfa_threshold.isel(delta=0))
    assert (found.status == 1).all()


@pytest.mark.filterwarnings("ignore:some cells are undefined")
def test_discrete_reference():
    for row in plain.reference("hubs60-discrete").to_dict("records"):
        expected = [row.pop(method) for method in DISCRETE]
        found = sweep.solve(HUBS, DISCRETE, time="discrete", **row)
        close(found.prevalence, expected)
        assert (found.status == np.where(np.isnan(expected), 2, 1)).all()


def test_exact_reference():
    table = plain.reference("tiny10-exact")
    found = sweep.solve(plain.REFERENCE / "tiny10.txt", "exact", delta=table.delta, nodes=True)
    close(found.prevalence, table.exact)
    law = plain.quasistationary(plain.rate_matrix("tiny10"), 2)
    close(found.node_prevalence.sel(delta=2), law @ plain.states(10))


@pytest.mark.parametrize("seed", range(6))
def test_exact_on_disconnected_and_weakly_linked_networks(seed):
    rates = plain.random_rates(8, 2.5, 2, np.random.default_rng(seed))
    deltas = [0.1, 0.7, 3, 20]
    found = sweep.solve(rates, "exact", delta=deltas)
    shares = plain.states(8).mean(axis=1)
    close(
        found.prevalence, [plain.quasistationary(rates, delta) @ shares for delta in deltas], 1e-8
    )
    assert (found.status == 1).all()


@pytest.mark.parametrize("sigma", [0, 1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_nimfa_near_its_threshold_and_on_disconnected_networks(sigma, seed):
    rates = plain.random_rates(120, 1.5 + seed, sigma, np.random.default_rng(seed))
    second, radius = np.linalg.eigvalsh(rates)[-2:]
    deltas = np.sort([*(radius * np.array([0.02, 0.3, 0.9, 0.99, 0.999, 0.99999])), second * 0.999])
    found = sweep.solve(rates, delta=[*deltas, radius, radius * 1.001], nodes=True)
    close(found.node_prevalence[:-2], [plain.nimfa(rates, delta) for delta in deltas])
    assert (found.prevalence[-2:] == 0).all()
    assert (found.status == 1).all()
    close(found.threshold * radius, 1, 1e-12)


def test_a_component_at_its_own_threshold_is_exactly_healthy():
    dimer, clique = 1 - np.eye(2), 1 - np.eye(5)
    found = sweep.solve(block_diag(dimer, clique, [[0]]), delta=1, nodes=True)
    assert (found.node_prevalence[[0, 1, 7]] == 0).all()
    close(found.prevalence, 0.75 * 5 / 8)


@pytest.mark.parametrize("seed", range(4))
def test_pair_and_its_threshold_against_plain_iteration(seed):
    rates = plain.random_rates(25, 4, seed / 2, np.random.default_rng(seed))
    critical = 1 / sweep.solve(rates, "pair", delta=1).threshold.item()
    g = (rates > 0) * 1.0
    for _ in range(4000):  # the power method on the linearised step
        image = plain.pair_step(g * 1e-14, rates, critical) * 1e14
        growth, g = image.sum() / g.sum(), (g + image) / (g + image).max()
    close(growth, 1)
    g, delta = (rates > 0) * 1.0, 0.98 * critical
    for _ in range(20_000):
        g = plain.pair_step(g, rates, delta)
    force = (rates * g).sum(axis=1)
    found = sweep.solve(
        rates, "pair", delta=[delta, critical * 0.999, critical * 1.001], nodes=True
    )
    close(found.node_prevalence[0], force / (force + delta))
    assert found.prevalence[1] > 0 == found.prevalence[2]
    assert (found.status == 1).all()


@pytest.mark.parametrize("contacts", [1, 2, np.inf])
@pytest.mark.parametrize("reinfection", [False, True])
def test_mmca_ends_where_the_plain_step_does(contacts, reinfection):
    rates = plain.random_rates(30, 4, 1, np.random.default_rng(3))
    grid = {"beta": [0.2, 0.65, 1], "delta": [0.1, 0.6, 0.95]}
    found = sweep.solve(
        rates, time="discrete", contacts=contacts, reinfection=reinfection, **grid, nodes=True,
        trajectory=[0, 3],
    )  # fmt: skip
    r = plain.reach(rates, contacts)
    close(found.threshold, 1 / np.linalg.eigvals(r).real.max())
    for beta in grid["beta"]:
        for delta in grid["delta"]:
            path = [np.full(30, 0.1)]
            for _ in range(6000):
                path.append(plain.step(path[-1], r, beta, delta, reinfection))
            cell = found.sel(beta=beta, delta=delta)
            close(cell.node_prevalence, (path[-1] + path[-2]) / 2)
            close(cell.trajectory, [0.1, path[3].mean()])


def test_mmca_threshold_of_a_large_weighted_network():
    rates = plain.random_rates(500, 6, 1, np.random.default_rng(4))
    found = sweep.solve(rates, time="discrete", contacts=3, delta=0.5)
    close(found.threshold, 1 / np.linalg.eigvals(plain.reach(rates, 3)).real.max())


def test_closed_forms_on_a_regular_graph():
    k, deltas, times = 6, np.array([0.5, 3, 4.9, 7]), np.array([0, 0.2, 1, 5])
    network = {"model": "regular", "nodes": 50, "degree": k}
    found = sweep.solve(network, CONTINUOUS, delta=deltas, trajectory=times)
    growth = (k - deltas)[:, None]
    logistic = growth * 0.1 / (k * 0.1 + (growth - k * 0.1) * np.exp(-growth * times))
    for method in ("nimfa", "hmf", "mean-field"):
        cell = found.sel({"method": method})
        close(cell.prevalence, np.maximum(0, 1 - deltas / k))
        close(cell.threshold, 1 / k)
        close(cell.trajectory, logistic)
    pair = found.sel({"method": "pair"})
    close(
        pair.prevalence, np.maximum(0, (k - 1 - deltas) / (k - 1 - deltas / k)) * (deltas < k - 1)
    )
    close(pair.threshold, 1 / (k - 1))


def test_discrete_closed_forms_on_a_regular_graph():
    network, beta, delta = {"model": "regular", "nodes": 50, "degree": 6}, 0.1, 0.3
    methods = [*DISCRETE, "mean-field"]
    found = sweep.solve(
        network, methods, time="discrete", beta=beta, delta=delta, trajectory=[1, 9]
    )
    by = {method: found.sel({"method": method}) for method in methods}
    close(by["mmca"].trajectory, by["nphmf"].trajectory)
    close(by["hmf"].trajectory, by["mean-field"].trajectory)
    close([by["hmf"].prevalence, by["mean-field"].prevalence], 0.5)
    modified = by["modified-mean-field"]
    close(modified.threshold, beta / (-6 * np.log(1 - beta)))
    close(modified.trajectory[0], 0.9 * (1 - 0.9**0.6) + 0.07)


def test_nimfa_trajectory_against_a_stiff_solver():
    rates, times = plain.rate_matrix("hubs60"), [0, 0.3, 2, 10]
    path = solve_ivp(
        lambda _, v: 2 * (1 - v) * (rates @ v) - 3 * v, (0, 10), np.full(60, 0.1), "LSODA", times,
        rtol=1e-12, atol=1e-14,
    )  # fmt: skip
    close(sweep.solve(rates, beta=2, delta=3, trajectory=times).trajectory, path.y.mean(axis=0))


def test_the_star_threshold():
    close(sweep.solve({"model": "star", "nodes": 50}, delta=1).threshold, 1 / 7)


def test_the_contact_process_is_critical_at_beta_equal_delta():
    found = sweep.solve(
        HUBS, DISCRETE[:3], time="discrete", contacts=1, delta=0.5, beta=[0.5, 0.501]
    )
    close(found.threshold, 1)
    assert (found.prevalence.sel(beta=0.5) == 0).all()
    assert (found.prevalence.sel(beta=0.501) > 0).all()
    assert (found.status == 1).all()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("methods", "settings"),
    [
        ([*CONTINUOUS, "exact"], {"delta": np.linspace(0.2, 5, 9)}),
        (DISCRETE, {"time": "discrete", "beta": 0.3, "delta": np.linspace(0.05, 1, 9)}),
    ],
)
def test_monotone_in_delta_and_blind_to_labels(methods, settings, seed):
    rng = np.random.default_rng(seed)
    rates, order = plain.random_rates(10, 4, 1, rng), rng.permutation(10)
    found = sweep.solve(rates, methods, **settings, nodes=True)
    assert (found.prevalence.diff("delta") <= 1e-9).all()
    relabelled = sweep.solve(rates[np.ix_(order, order)], methods, **settings, nodes=True)
    close(relabelled.prevalence, found.prevalence)
    close(relabelled.node_prevalence, found.node_prevalence.isel(node=order))


@pytest.mark.parametrize("seed", range(5))
def test_only_the_ratio_of_beta_and_delta_matters(seed):
    rng = np.random.default_rng(seed)
    rates, scale, deltas = plain.random_rates(9, 4, 1, rng), rng.lognormal(0, 2), np.array([0.5, 2])
    found = sweep.solve(rates, [*CONTINUOUS, "exact"], delta=deltas)
    scaled = sweep.solve(rates, [*CONTINUOUS, "exact"], delta=deltas * scale, beta=scale)
    close(scaled.prevalence, found.prevalence)
    close(scaled.threshold, found.threshold)


@pytest.mark.parametrize("settings", [{"delta": 1}, {"delta": 1, "beta": 0}])
def test_without_links_or_rates_nothing_spreads(settings):
    network = {"model": "er", "nodes": 8, "mean_degree": 3 if "beta" in settings else 0}
    methods = [*CONTINUOUS, "simulation", "exact", "quasistationary"]
    found = sweep.solve(network, methods, **settings, variance=1, alpha=-1)
    close(found.prevalence, [0, 0, 0, 0, 0, 1 / 8, 1 / 8])
    methods = [*DISCRETE, "mean-field", "simulation"]
    discrete = sweep.solve(network, methods, **settings, time="discrete")
    assert (discrete.prevalence == 0).all()
    assert (found.status == 1).all()
    assert (discrete.status == 1).all()
    if "beta" not in settings:
        assert np.isinf(found.threshold[:4]).all()


def test_links_of_rate_zero_are_as_if_absent():
    from sweep.networks.rates import RateSetting, link_rates
    from sweep.networks.streams import Streams

    topology = read_topologies({"t": HUBS}, Path())["t"]
    network = topology.network
    rates = link_rates(network, RateSetting("two-point", 1, 0, False), Streams(topology.key, 0))
    assert 0.3 < (rates == 0).mean() < 0.7
    matrix = np.zeros((60, 60))
    matrix[network.source, network.target] = rates
    found = sweep.solve(HUBS, distribution="two-point", variance=1, delta=1.1, nodes=True)
    close(found.node_prevalence, plain.nimfa(matrix + matrix.T, 1.1))


def test_a_solver_that_misses_its_tolerance_is_unsettled(monkeypatch):
    monkeypatch.setattr(fixed_point, "_NEWTON_STEPS", 1)
    found = sweep.solve(HUBS, delta=[1, 0.9999 / 0.1213696169])
    assert found.status.values.tolist() == [1, 4]
    assert found.prevalence.notnull().all()


@pytest.mark.parametrize("method", ["mmca", "nphmf"])
def test_certain_infection_and_recovery_leave_a_lone_link_as_it_starts(method):
    triangle_and_link = np.zeros((6, 6))
    triangle_and_link[[0, 1, 2, 3], [1, 2, 0, 4]] = 1
    found = sweep.solve(
        triangle_and_link + triangle_and_link.T, method, time="discrete", beta=1, delta=1,
        reinfection=True, trajectory=[200],
    )  # fmt: skip
    assert found.prevalence.item() == pytest.approx((3 + 2 * 0.1) / 6)
    assert found.prevalence.item() == pytest.approx(found.trajectory.item())


@pytest.mark.parametrize("variance", [0, 4])
def test_small_components_solved_apart_give_the_same_nodes(monkeypatch, variance):
    def solved():
        network = {"model": "er", "nodes": 800, "mean_degree": 1.5}
        grid = {"delta": [0.05, 0.7, 0.999, 1.4, 2.5, 99], "variance": variance}
        return sweep.solve(network, ["nimfa", "pair"], nodes=True, **grid)

    apart = solved()
    monkeypatch.setattr("kernels.parts._FEWEST_NODES", 10**9)
    together = solved()
    assert (apart.status == 1).all()
    for name in ("prevalence", "node_prevalence"):
        np.testing.assert_allclose(apart[name], together[name], atol=1e-9, rtol=0)
