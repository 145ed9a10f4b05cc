"""How the nodes differ: their recovery rates, and who is immune or infected at the start."""

import numpy as np

from sweep.methods.outcome import Array
from sweep.networks.distributions import Sampler
from sweep.networks.network import Network, NodeTraits
from sweep.networks.streams import Purpose, Streams

# Gamma draws can underflow to 0. A node this slow does not recover within any window either.
_SLOWEST_RECOVERY = 1e-18


def draw_recovery(
    network: Network, distribution: Sampler, exponent: float, streams: Streams
) -> Array:
    """δ_i / δ = u_i R_i d_i^γ / mean(d^γ)."""
    given = (network.traits or NodeTraits()).recovery
    factors = np.maximum(network.degrees, 1) ** float(exponent)
    factors /= factors.mean()
    factors *= distribution.sample(network.nodes, streams.generator(Purpose.RECOVERY))
    return np.asarray(np.maximum(factors * (1 if given is None else given), _SLOWEST_RECOVERY))


def choose_immune(network: Network, share: float, strategy: str, streams: Streams) -> Array | None:
    """The named immune nodes, and a share of N more; None if there are none.

    The nodes are ranked whatever the share, so a larger share contains a smaller one.
    """
    traits = network.traits or NodeTraits()
    immune = np.zeros(network.nodes, bool) if traits.immune is None else traits.immune.copy()
    if count := round(share * network.nodes):
        eligible = ~immune if traits.infected is None else ~immune & ~traits.infected
        ranking = _rank_nodes(network, strategy, streams.generator(Purpose.IMMUNITY))
        immune[ranking[eligible[ranking]][:count]] = True
    return immune if immune.any() else None


def choose_infected(
    network: Network, share: float, strategy: str, immune: Array | None, streams: Streams
) -> Array:
    """The named infected nodes; or else a share of N, at least one, among those not immune."""
    if network.traits is not None and network.traits.infected is not None:
        return network.traits.infected.copy()
    eligible = np.ones(network.nodes, bool) if immune is None else ~immune
    count = min(count_infected(share, network.nodes), int(eligible.sum()))
    rng, infected = streams.generator(Purpose.INITIAL), np.zeros(network.nodes, bool)
    if strategy == "random":
        infected[rng.choice(np.flatnonzero(eligible), count, replace=False)] = True
    else:
        ranking = _rank_nodes(network, strategy, rng)
        infected[ranking[eligible[ranking]][:count]] = True
    return infected


def count_infected(share: float, nodes: int) -> int:
    return max(1, round(share * nodes))


def _rank_nodes(network: Network, strategy: str, rng: np.random.Generator) -> Array:
    """All nodes, in the order in which the strategy takes them."""
    luck = rng.standard_exponential(network.nodes)
    if strategy == "degree":
        return np.lexsort((luck, -network.degrees))
    if strategy == "random":
        return np.argsort(luck)
    # Were random nodes to name random neighbours at random times, each node would first be named
    # after an exponential time, at the sum of 1 / degree over its neighbours.
    shares = 1 / np.maximum(network.degrees, 1)
    naming_rates = np.bincount(network.source, shares[network.target], network.nodes)
    naming_rates = naming_rates + np.bincount(network.target, shares[network.source], network.nodes)
    with np.errstate(divide="ignore"):
        return np.lexsort((luck, luck / naming_rates))
