from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

import sweep
from kernels import memory_pair as kernel
from kernels import memory_threshold
from sweep.methods.node_level import memory_pair, pair
from tests import plain
from tests.cases import case_of, close, make_case, settled
from tests.master_equation import random_epidemic


def stationary(rates):
    flows = (rates - np.diag(rates.sum(axis=1))).T
    flows[0] = 1
    return np.linalg.solve(flows, np.eye(len(rates))[0])


def plain_memory_pair(epidemic, stages):
    """By iteration on each pair's whole chain. A node's last state is the infected one."""
    rates = epidemic.rates * np.outer(epidemic.susceptible, epidemic.susceptible)
    size, same = len(rates), np.eye(stages + 1)

    def node_chain(i, forces, pull=0.0):
        chain = np.diag([2 * epidemic.recovery[i] * (stages - 1) ** 0.5] * stages, 1)
        chain[:-1, -1], chain[-1, 0] = forces + pull, epidemic.recovery[i]
        return chain

    def total(i):
        return messages[i].sum(axis=0) + epidemic.epsilon * epidemic.susceptible[i]

    messages, before = rates.T[:, :, None] * np.ones(stages), np.inf
    infection, ill = np.outer(1 - same[-1], same[-1]), np.diag(same[-1])
    while np.abs(messages - before).max() > 1e-12:
        before = messages.copy()
        for i, j in zip(*np.nonzero(np.triu(rates + rates.T)), strict=True):
            chain = (
                np.kron(node_chain(i, total(i) - messages[i, j]), same)
                + np.kron(same, node_chain(j, total(j) - messages[j, i]))
                + np.kron(infection, ill) * rates[j, i]
                + np.kron(ill, infection) * rates[i, j]
            )
            law = stationary(chain).reshape(stages + 1, -1)
            messages[i, j] = rates[j, i] * law[:-1, -1] / law[:-1].sum(axis=1)
            messages[j, i] = rates[i, j] * law[-1, :-1] / law[:, :-1].sum(axis=0)
    return np.array([stationary(node_chain(i, total(i)))[-1] for i in range(size)])


def test_the_reference():
    table = plain.reference("hubs60-memory-pair").set_index(["alpha", "delta"]).to_xarray()
    found = sweep.solve(
        plain.REFERENCE / "hubs60.txt", "memory-pair", alpha=table.alpha, delta=table.delta
    )
    close(found.prevalence, table["memory-pair"], 1e-8)
    assert (found.status == 1).all()


@pytest.mark.parametrize("seed", range(5))
def test_random_mixes_of_the_general_process(seed):
    epidemic, _ = random_epidemic(np.random.default_rng(seed), 6)
    epidemic = replace(epidemic, rates=3 * epidemic.rates, epsilon=0.05)
    case = case_of(epidemic, delta=0.8, beta=2)
    close(settled(memory_pair, case)["node_prevalence"][0], plain_memory_pair(epidemic, 4))
    close(pair(case)["node_prevalence"][0], plain_memory_pair(epidemic, 1))


@pytest.mark.parametrize("seed", range(5))
def test_the_solution_vanishes_at_the_threshold(seed):
    epidemic, _ = random_epidemic(np.random.default_rng(seed), 10 + 2 * seed)
    case = case_of(replace(epidemic, epsilon=0.0))
    critical = 1 / memory_pair(case)["threshold"]
    near = critical * np.array([1 - 2e-5, 1 - 1e-5, 1 + 1e-5])
    uncut = kernel.steady_state(case.system(), np.inf, near, 0.0, False).prevalence
    assert uncut[0] == pytest.approx(2 * uncut[1], rel=1e-2)
    assert uncut[1] > 1e-6 > 1e-9 > uncut[2]
    assert memory_pair(replace(case, deltas=near[2:]))["prevalence"] == 0


def test_the_threshold_is_that_of_the_strongest_component():
    star, clique = np.zeros((30, 30)), 1 - np.eye(5)
    star[0, 1:] = star[1:, 0] = 1
    clique *= memory_pair(make_case(clique, 1))["threshold"] * 1.001
    star *= memory_pair(make_case(star, 1))["threshold"]
    case = make_case(block_diag(star, clique), 1)
    close(memory_pair(case)["threshold"], 1 / 1.001, 1e-7)


def test_a_threshold_that_is_not_found_is_left_out(monkeypatch):
    case = make_case(1 - np.eye(5), [1, 3.5])
    expected = memory_pair(case)["prevalence"]
    monkeypatch.setattr(memory_threshold, "_MOST_TURNS", 1)
    found = settled(memory_pair, case)
    assert found["threshold"] is None
    close(found["prevalence"], expected)


def test_lone_links_and_acyclic_networks_sustain_nothing():
    for rates in (block_diag(1 - np.eye(2), [[0]]), np.triu(np.ones((5, 5)), 1)):
        found = settled(memory_pair, make_case(rates, 0.01))
        assert (found["prevalence"], found["threshold"]) == (0, np.inf)


def test_the_threshold_is_found_among_many_nearly_equal_clusters():
    network = {"model": "er", "nodes": 300, "mean_degree": 1.2}
    found = sweep.solve(network, "memory-pair", delta=1e4, variance=4, seed=2)
    assert found.threshold.item() == pytest.approx(0.78347574, abs=1e-8)
