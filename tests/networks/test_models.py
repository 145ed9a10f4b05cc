import random
from collections import Counter

import igraph
import numpy as np
import pytest
from scipy import stats

from kernels.switching import switch_links
from sweep.networks.models import MODELS
from sweep.networks.rates import RateSetting, link_rates
from sweep.networks.streams import Streams
from tests.plain import SAMPLES, assert_mean

EXAMPLES = {
    "erdos-renyi": {"nodes": 300, "mean_degree": 4},
    "scale-free": {"nodes": 300},
    "regular": {"nodes": 30, "degree": 5},
    "small-world": {"nodes": 30, "degree": 4, "rewiring": 0.5},
    "barabasi-albert": {"nodes": 30, "links_per_node": 3},
    "star": {"nodes": 9},
    "complete": {"nodes": 9},
    "ring": {"nodes": 7},
    "lattice": {"shape": [2, 3, 4], "periodic": True},
}


def draw(name, seed=0, **changes):
    return MODELS[name](**EXAMPLES[name] | changes).draw(np.random.default_rng(seed))


@pytest.mark.statistical
@pytest.mark.parametrize("name", MODELS)
def test_networks_are_simple_seeded_and_of_the_stated_size(name):
    model = MODELS[name](**EXAMPLES[name])
    networks = [draw(name, seed) for seed in range(100 * SAMPLES)]
    for network in networks:
        assert (network.source < network.target).all()
        assert (np.diff(network.source * 1000 + network.target) > 0).all()
        assert len(network.degrees) == model.size[0]
    assert_mean([network.links for network in networks], model.size[1])
    assert draw(name).digest == networks[0].digest
    assert (networks[0].digest != networks[1].digest) == model.random


def test_degrees_of_the_fixed_shapes():
    assert set(draw("regular").degrees) == {5}
    assert sorted(draw("star").degrees) == [1] * 8 + [8]
    assert Counter(draw("lattice", shape=[3, 3], periodic=False).degrees) == {2: 4, 3: 4, 4: 1}
    assert set(draw("small-world", rewiring=0).degrees) == {4}
    assert draw("barabasi-albert").degrees.min() == 3


@pytest.mark.statistical
@pytest.mark.parametrize("rewiring", [0.01, 0.5, 1])
def test_small_worlds_move_one_end_of_the_stated_share_of_links(rewiring):
    nodes = 100_000 * SAMPLES
    network = draw("small-world", nodes=nodes, rewiring=rewiring)
    span = network.target - network.source
    moved = np.minimum(span, nodes - span) > 2
    landing_on_the_ring = 4 / nodes
    error = np.sqrt((rewiring * (1 - rewiring) + landing_on_the_ring) / network.links)
    assert abs(moved.mean() - rewiring) < 4 * error + landing_on_the_ring
    assert network.degrees.min() == 2


def test_a_full_small_world_stays_complete():
    assert set(draw("small-world", nodes=5, rewiring=1).degrees) == {4}


def test_scale_free_cutoffs_and_mean_degrees():
    model = MODELS["scale-free"]
    assert model(nodes=1000).cutoff == 100
    assert model(nodes=1000, max_degree="structural").cutoff == 31
    means = [2 * model(nodes=nodes).size[1] / nodes for nodes in (1000, 10_000)]
    np.testing.assert_allclose(means, [4.145, 4.451], atol=5e-4)


@pytest.mark.statistical
def test_switching_is_uniform_and_keeps_the_degrees():
    # There are 70 labelled graphs with six nodes of degree 2.
    source, target = np.arange(6, dtype=np.int32), np.roll(np.arange(6, dtype=np.int32), 1)
    seen = Counter()
    for key in np.random.default_rng(0).integers(2**64, size=7000 * SAMPLES, dtype=np.uint64):
        ends = switch_links(6, source, target, key)
        assert (np.bincount(np.concatenate(ends)) == 2).all()
        seen[frozenset(zip(*ends, strict=True))] += 1
    assert len(seen) == 70
    assert stats.chisquare(list(seen.values())).pvalue > 1e-4


@pytest.mark.statistical
def test_switching_mixes_as_igraph_does():
    random.seed(0)
    differences = []
    for seed in range(40 * SAMPLES):
        network = draw("scale-free", seed, nodes=1000)
        ours = igraph.Graph(np.column_stack([network.source, network.target]).tolist())
        peer = igraph.Graph.Degree_Sequence(ours.degree(), method="edge_switching_simple")
        differences.append(ours.assortativity_degree() - peer.assortativity_degree())
    assert_mean(differences, 0)


def test_rates_follow_the_degrees_and_shuffling_only_moves_them():
    network, streams = draw("scale-free"), Streams("ab" * 32, 7)

    def rates(*setting):
        return link_rates(network, RateSetting("gamma", *setting), streams)

    shape = (network.degrees[network.source] * network.degrees[network.target]) ** -0.5
    np.testing.assert_allclose(rates(0, -0.5, False), shape / shape.mean())
    np.testing.assert_allclose(rates(2, -0.5, False), rates(2, 0, False) * shape / shape.mean())
    np.testing.assert_array_equal(np.sort(rates(2, 1, True)), np.sort(rates(2, 1, False)))
    assert abs(np.corrcoef(rates(0, -0.5, True), shape)[0, 1]) < 4 / np.sqrt(network.links)
