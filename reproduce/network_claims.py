"""What Rates says of its two real networks' degrees and weights."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy import stats

from reproduce.verdicts import Estimate, Finding, near, positive
from sweep.store.reading import stored_sweep

# The slope of the degrees, the range of the rates, and the family that the rates follow.
_PUBLISHED = {
    "airline": (1.5, [0.2383, 11.0626], "exponential"),
    "coauthors": (2.5, [0.0678, 90.4625], "lognormal"),
}


def network_claims(ds: xr.Dataset, name: str) -> Iterator[Finding]:
    slope, extremes, family = _PUBLISHED[name]
    network = stored_sweep(ds.encoding["store"])._topologies[name].network
    assert network is not None and network.weights is not None
    rates = network.weights / network.weights.mean()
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
