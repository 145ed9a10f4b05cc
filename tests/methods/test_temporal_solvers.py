"""`nimfa` and `mmca` on temporal networks."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag, expm

import sweep
from kernels import limit_cycle, temporal_equations
from sweep.methods.microscopic_chain import mmca
from sweep.methods.node_level import nimfa
from sweep.networks.network import Schedule
from tests import plain
from tests.cases import case_of, close, make_case, settled
from tests.master_equation import random_epidemic

DISCRETE = {"time": "discrete"}


def schedule_of(rates, factors, lengths):
    """The links of `rates` are multiplied by each of the (N, N) factors in turn."""
    links = np.nonzero(np.triu(rates) if np.array_equal(rates, rates.T) else rates)
    phase, link = np.nonzero(weights := np.array([factor[links] for factor in factors], float))
    edges = np.append(0.0, np.cumsum(lengths))
    return Schedule(
        link.astype(np.int32), edges[phase], edges[phase + 1], weights[phase, link], edges[-1], 1.0
    )


def random_factors(rng, nodes, phases):
    """Symmetric; each link is on at some time, and in the last phase none is."""
    on = rng.integers(phases - 1, size=(2, 1, nodes, nodes)) == np.arange(phases)[:, None, None]
    factors = np.triu(on.any(axis=0) * rng.uniform(0.5, 3, on.shape[1:]), 1)
    return factors + factors.transpose(0, 2, 1)


def test_the_reference_growth_rates():
    times, source, target = np.loadtxt(plain.REFERENCE / "contacts6.txt", int).T
    on = np.zeros((6, 6, 6))
    on[times, source, target] = on[times, target, source] = 1
    rates = on.max(axis=0)
    for row in plain.reference("contacts6").itertuples():
        case = make_case(rates, row.delta, row.beta, schedule=schedule_of(rates, on, np.ones(6)))
        found = settled(nimfa, case)
        close(found["growth_rate"], row.growth_rate)
        close(found["threshold"], row.beta / (row.growth_rate + row.delta))


@pytest.mark.parametrize("seed", range(6))
def test_random_mixes_in_continuous_time(seed):
    rng = np.random.default_rng(seed)
    epidemic, infected = random_epidemic(rng)
    factors, lengths, allowed = random_factors(rng, 7, 4), [0.7, 1.9, 1, 0.4], epidemic.susceptible
    schedule = schedule_of(epidemic.rates, factors, lengths)
    phases = factors * epidemic.rates * np.outer(allowed, allowed)
    case = case_of(epidemic, infected, 0.8, 2, schedule=schedule, times=[0, 0.7, 6.6])
    found = settled(nimfa, case)

    def through(v, count):
        """The probabilities and their integrals after that many phases."""
        x = np.append(v, 0 * v)
        for k in range(count):

            def slope(_, x, rates=phases[k % 4]):
                force = epidemic.epsilon * allowed + x[:7] @ rates
                return np.append((1 - x[:7]) * force - epidemic.recovery * x[:7], x[:7])

            x = solve_ivp(slope, (0, lengths[k % 4]), x, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        return x[:7], x[7:]

    close(found["node_trajectory"][0].T, [through(infected, count)[0] for count in (0, 1, 6)])
    v, before = allowed * 1.0, np.inf
    while np.abs(v - before).max() > 1e-11:
        before, (v, areas) = v, through(v, 4)
    close(found["node_prevalence"][0], areas / 4)

    def growth(recovery):
        steps = [expm((r - np.diag(recovery)) * t) for r, t in zip(phases, lengths, strict=True)]
        loop = np.linalg.multi_dot(steps)[np.ix_(allowed, allowed)]
        return np.log(np.abs(np.linalg.eigvals(loop)).max()) / 4

    close(found["growth_rate"], growth(epidemic.recovery))
    if found["threshold"] < np.inf:
        close(growth(epidemic.recovery / 0.8 * 2 / found["threshold"]), 0)


@pytest.mark.parametrize("seed", range(18))
def test_random_mixes_in_discrete_time(seed):
    rng, contacts = np.random.default_rng(seed), (np.inf, 2)[seed % 2]
    epidemic, infected = random_epidemic(rng, discrete=True)
    delta, allowed = (0.1, 0.4, 0.8)[seed % 3], epidemic.susceptible
    factors, lengths = random_factors(rng, 7, 3), [2, 1, 2]
    case = make_case(
        epidemic.rates, delta, 0.9, recovery=epidemic.recovery / 0.3, infected=infected,
        immune=epidemic.immune, schedule=schedule_of(epidemic.rates, factors, lengths),
        process=DISCRETE, times=[1, 8], epsilon=epidemic.epsilon, contacts=contacts,
        reinfection=epidemic.reinfection,
    )  # fmt: skip
    found, recovery = settled(mmca, case), np.minimum(delta * epidemic.recovery / 0.3, 1)
    phases = (factors * epidemic.rates).repeat(lengths, axis=0)
    chances = [0.9 * (r if contacts == np.inf else plain.reach(r, contacts)) for r in phases]
    steps = [replace(epidemic, rates=rates, recovery=recovery) for rates in chances]
    path = [infected * 1.0]
    while len(path) < 20 or np.abs(np.subtract(path[-10:], path[-20:-10])).max() > 1e-13:
        for step in steps:
            path.append(step.step(path[-1]))
    close(found["node_trajectory"][0].T, [path[1], path[8]])
    close(found["node_prevalence"][0], np.mean(path[-10:], axis=0))
    linear = [(np.minimum(r, 1) + np.diag(1 - recovery))[np.ix_(allowed, allowed)] for r in chances]
    radius = np.abs(np.linalg.eigvals(np.linalg.multi_dot(linear))).max()
    close(np.exp(5 * found["growth_rate"]), radius)


@pytest.mark.parametrize("period", [0.002, 0.01, 1, 30])
@pytest.mark.parametrize("sigma", [0, 1.5])
def test_links_that_are_always_on_are_static(period, sigma):
    rates = plain.random_rates(60, 2.5, sigma, np.random.default_rng(1))
    radius, schedule = np.linalg.eigvalsh(rates)[-1], schedule_of(rates, [rates > 0], [period])
    deltas = radius * np.array([0.1, 0.7, 0.999, 1.001])
    found = settled(nimfa, make_case(rates, deltas, schedule=schedule, times=[0.5]))
    static = nimfa(make_case(rates, deltas, times=[0.5]))
    for name in ("node_prevalence", "trajectory", "threshold"):
        close(found[name], static[name], 1e-8)
    close(found["growth_rate"], radius - deltas, 1e-8)
    assert found["prevalence"][-1] == 0


@pytest.mark.parametrize("reinfection", [False, True])
def test_links_that_are_always_on_are_static_in_discrete_time(reinfection):
    rates = plain.random_rates(30, 4, 0, np.random.default_rng(3))
    points = {"deltas": [0, 0.3, 0.95, 1, 1], "betas": [0.1, 0.1, 0.95, 0.6, 0.05]}
    options = points | {"absolute": False, "process": DISCRETE, "reinfection": reinfection}
    schedule = schedule_of(rates, [rates > 0], [3])
    found = settled(mmca, make_case(rates, schedule=schedule, **options))
    close(found["node_prevalence"], mmca(make_case(rates, **options))["node_prevalence"], 1e-8)


def test_an_epidemic_comes_back_from_below_the_smallest_float():
    """It falls by exp(−1000) at night, and by day takes 500 to rise to 1 − δ / β."""
    link = 1 - np.eye(2)
    schedule = schedule_of(link, [link, 0 * link], [800, 1000])
    found = settled(nimfa, make_case(link, 1, 3, schedule=schedule, times=[1e9 + 1500]))
    close(found["growth_rate"], (800 * 2 - 1000) / 1800)
    close(found["prevalence"], (2 / 3) * (300 + 1) / 1800)
    close(found["trajectory"], 2 / 3)


def test_each_component_has_its_own_threshold():
    rates = block_diag(1 - np.eye(3), 2 * (1 - np.eye(3)))
    schedule = schedule_of(rates, [rates > 0, 0 * rates], [1, 1])
    found = settled(nimfa, make_case(rates, [0.9, 1, 2], schedule=schedule))["node_prevalence"]
    assert (found[:, [0, 3]] > 0).tolist() == [[True, True], [False, True], [False, False]]


def test_a_loop_taken_in_pieces_is_the_same_and_one_cut_short_is_doubted(monkeypatch):
    rates, rng = 1 - np.eye(5), np.random.default_rng(0)
    case = make_case(rates, 1, schedule=schedule_of(rates, random_factors(rng, 5, 4), [0.3] * 4))
    whole = settled(nimfa, case)
    monkeypatch.setattr(temporal_equations, "_WORK_PER_CALL", 1)
    close(nimfa(case)["prevalence"], whole["prevalence"], 1e-14)
    monkeypatch.setattr(limit_cycle, "_MOST_LEAPS", 2)
    monkeypatch.setattr(limit_cycle, "_STRIDES", (1,))
    assert nimfa(case)["unsettled"].all()
    assert np.isnan(nimfa(case)["growth_rate"]).all()


def test_nimfa_bounds_the_simulation_on_the_hospital_list(shared):
    path = shared / "data" / "formats" / "detailed_list_of_contacts_Hospital.dat_.gz"
    network = {"file": path, "temporal": True, "time_unit": 3600}
    found = sweep.solve(network, ["simulation", "nimfa"], beta=10, delta=[0.1, 0.2, 4])
    theory, simulated = found.sel(solver="nimfa"), found.prevalence.sel(solver="simulation")
    assert (theory.status == 1).all()
    assert (theory.prevalence >= simulated).all()
    assert ((theory.prevalence > 0) == (theory.growth_rate > 0)).all()
    assert (theory.growth_rate > 0).values.tolist() == [True, True, False]
