"""The rates of a network's links."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep.networks.distributions import Floats, Sampler, rate_distribution
from sweep.networks.network import Network
from sweep.networks.streams import Purpose, Streams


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
        return self._replace(distribution="lognormal", shuffled=shuffled)


def link_rates(
    network: Network,
    setting: RateSetting,
    streams: Streams,
    find_distribution: Callable[[str, float], Sampler] = rate_distribution,
) -> Floats:
    """B_ij g_ij / mean(g) with g_ij = w_ij (d_i d_j)^α: the rates at β = 1.

    Absolute weights stay out of the mean, and so keep their scale.
    """
    rates = np.ones(network.links)
    if network.links == 0:
        return rates
    if network.weights is not None and not network.absolute:
        rates = network.weights / network.weights.max()
    if setting.alpha != 0:
        powers = np.maximum(network.degrees, 1) ** setting.alpha
        rates = (
            rates * (products := powers[network.source] * powers[network.target]) / products.max()
        )
    rates /= rates.mean()
    if network.weights is not None and network.absolute:
        rates *= network.weights
    if setting.variance > 0:
        distribution = find_distribution(setting.distribution, setting.variance)
        rates *= distribution.sample(network.links, streams.generator(Purpose.RATES))
    if setting.shuffled:
        streams.generator(Purpose.SHUFFLE).shuffle(rates)
    return rates
