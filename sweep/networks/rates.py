"""Link rates, and the random streams that they and everything else are drawn from."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sweep.networks.distributions import Floats, rate_distribution
from sweep.networks.network import Network


class Purpose(IntEnum):
    """The numbers are part of the numerical scheme."""

    NETWORK = 0
    RATES = 1
    SHUFFLE = 2
    INITIAL = 3
    SIMULATION = 4
    QUASISTATIONARY = 5


@dataclass(frozen=True)
class Streams:
    """Random streams keyed by a network's definition and a seed, never by place in a grid."""

    topology_key: str
    seed: int

    def sequence(self, purpose: Purpose) -> np.random.SeedSequence:
        # Words of fixed width, so that no two keys run together into the same entropy.
        key = np.frombuffer(bytes.fromhex(self.topology_key[:32]), "<u4")
        words = [*key.tolist(), *divmod(self.seed, 2**32), purpose]
        return np.random.SeedSequence(np.array(words, np.uint32))

    def generator(self, purpose: Purpose) -> np.random.Generator:
        return np.random.default_rng(self.sequence(purpose))


class RateSetting(NamedTuple):
    distribution: str
    variance: float
    alpha: float
    shuffled: bool

    def simplest(self, weighted: bool) -> "RateSetting":
        """One name for all the settings that give the same rates."""
        if self.variance > 0:
            return self
        shuffled = self.shuffled and (weighted or self.alpha != 0)
        return RateSetting("lognormal", 0.0, self.alpha, shuffled)


def link_rates(network: Network, setting: RateSetting, streams: Streams) -> Floats:
    """B_ij g_ij / mean(g) with g_ij = w_ij (d_i d_j)^α: the rates at β = 1."""
    rates = np.ones(network.links)
    if network.links == 0:
        return rates
    if network.weights is not None:
        rates = network.weights / network.weights.max()
    if setting.alpha != 0:
        powers = np.maximum(network.degrees, 1) ** setting.alpha
        rates = (
            rates * (products := powers[network.source] * powers[network.target]) / products.max()
        )
    rates /= rates.mean()
    if setting.variance > 0:
        distribution = rate_distribution(setting.distribution, setting.variance)
        rates *= distribution.sample(network.links, streams.generator(Purpose.RATES))
    if setting.shuffled:
        streams.generator(Purpose.SHUFFLE).shuffle(rates)
    return rates
