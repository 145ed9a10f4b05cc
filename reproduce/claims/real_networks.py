"""What Qu & Wang say of their two real networks' degrees and weights."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import stats

from reproduce.verdicts import Estimate, Finding, Findings, near, positive
from sweep.networks.inspection import degree_exponents
from sweep.networks.network import Network
from sweep.store.reading import read_description

# The slope of the degrees, the range of the rates, and the family that the rates follow.
_PUBLISHED = {
    "airline": (1.5, [0.2383, 11.0626], "exponential"),
    "coauthors": (2.5, [0.0678, 90.4625], "lognormal"),
}


def _stored(ds: xr.Dataset, name: str) -> tuple[Network, NDArray[np.float64]]:
    network = read_description(ds.encoding["store"]).topologies[name].network
    assert network is not None and network.weights is not None
    return network, network.weights / network.weights.mean()


def degree_correlation(ds: xr.Dataset) -> Finding:
    alpha, _ = degree_exponents(*_stored(ds, "airline"))
    return near("§4: the airline's α is 0.14 (± 0.01)", Estimate(alpha, 0), 0.14, 0.01)


def network_claims(ds: xr.Dataset, name: str) -> Findings:
    slope, extremes, family = _PUBLISHED[name]
    network, rates = _stored(ds, name)
    found = Estimate(np.array([rates.min(), rates.max()]), 0)
    yield near(
        f"Table 5.1: rates span {extremes} (± 0.1%)", found, extremes, np.divide(extremes, 1000)
    )
    degrees, counts = np.unique(network.degrees[network.degrees > 0], return_counts=True)
    line = stats.linregress(np.log(degrees), np.log(counts))
    claim = f"Fig. 7: the degrees' log-log slope, by least squares, is {slope} (± 0.2)"
    yield near(claim, Estimate(-line.slope, line.stderr), slope, 0.2)
    logs = np.log(rates)
    gain = stats.lognorm.logpdf(rates, logs.std(), scale=np.exp(logs.mean())) + rates
    sign, other = (1, "exponential") if family == "lognormal" else (-1, "lognormal")
    claim = f"Fig. 8: the rates are likelier {family} than {other} (log-likelihood a link)"
    yield positive(claim, Estimate(sign * gain.mean(), stats.sem(gain)))
