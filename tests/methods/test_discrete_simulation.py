import numpy as np
import pytest

import sweep
from tests import plain
from tests.plain import SAMPLES, assert_mean

SMALL = plain.rate_matrix("tiny10")[:7, :7]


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
