"""Who recovers how fast, who is immune and who starts infected."""

from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.methods.population import choose_immune, choose_infected, draw_recovery
from sweep.networks.streams import Streams
from sweep.spec.topology import read_topologies
from tests.plain import SAMPLES, assert_mean


def topology(**table):
    return read_topologies({"t": table}, Path())["t"]


SCALE_FREE = topology(model="scale-free", nodes=200)
NETWORK, STREAMS = SCALE_FREE.drawn(0), Streams(SCALE_FREE.key, 0)


@pytest.mark.parametrize("strategy", ["random", "degree", "acquaintance"])
def test_a_larger_share_of_immune_nodes_contains_a_smaller_one(strategy):
    few, many = (choose_immune(NETWORK, share, strategy, STREAMS) for share in (0.05, 0.3))
    assert (few.sum(), many.sum(), (few & many).sum()) == (10, 60, 10)
    first = choose_infected(NETWORK, 0.5, "random", many, STREAMS)
    assert (first.sum(), (first & many).sum()) == (100, 0)


def test_degree_takes_the_hubs_that_are_left():
    immune = choose_immune(NETWORK, 0.05, "degree", STREAMS)
    first = choose_infected(NETWORK, 0.05, "degree", immune, STREAMS)
    degrees = np.sort(NETWORK.degrees)[::-1]
    assert sorted(NETWORK.degrees[immune], reverse=True) == degrees[:10].tolist()
    assert sorted(NETWORK.degrees[first], reverse=True) == degrees[10:20].tolist()


@pytest.mark.statistical
def test_acquaintance_takes_a_random_neighbour_of_a_random_node():
    path = topology(model="lattice", shape=4)
    chosen = [
        choose_immune(path.drawn(0), 0.25, "acquaintance", Streams(path.key, seed))
        for seed in range(500 * SAMPLES)
    ]
    assert_mean(np.transpose(chosen), np.array([1, 3, 3, 1]) / 8)


def test_recovery_follows_the_degree_at_mean_1():
    rates = draw_recovery(NETWORK, sweep.rate_distribution("gamma", 0), -0.5, STREAMS)
    np.testing.assert_allclose(rates, NETWORK.degrees**-0.5 / (NETWORK.degrees**-0.5).mean())


@pytest.mark.parametrize("share", [0.3, 1])
def test_one_way_directs_that_share_of_the_same_links(share):
    network = topology(model="scale-free", nodes=200, one_way=share).drawn(0)
    arcs = set(zip(network.source.tolist(), network.target.tolist(), strict=True))
    links = set(zip(NETWORK.source.tolist(), NETWORK.target.tolist(), strict=True))
    lone = [(i, j) for i, j in arcs if (j, i) not in arcs]
    assert {tuple(sorted(arc)) for arc in arcs} == links
    assert len(lone) == round(share * len(links))
    assert_mean([i < j for i, j in lone], 0.5)


def test_settings_at_their_default_change_nothing():
    defaults = {
        "recovery_distribution": "lognormal", "recovery_variance": 0, "recovery_alpha": 0,
        "epsilon": 0, "seeding": "random", "immunized": 0, "immunization": "random",
        "infection_shape": 1, "recovery_shape": 1, "one_way": 0, "absolute": False,
    }  # fmt: skip
    plain, spelt_out = (
        sweep.solve(
            {"model": "sf", "nodes": 50}, ["simulation", "pair"], delta=1, variance=1, **more
        )
        for more in ({}, defaults)
    )
    np.testing.assert_array_equal(plain.prevalence, spelt_out.prevalence)
