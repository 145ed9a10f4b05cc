"""Cases built by hand from dense matrices, to call a method without a sweep around it."""

import numpy as np

from sweep.methods.case import Case
from sweep.methods.contagion import Contagion, Draw
from sweep.methods.process import Process
from sweep.networks.network import Network, NodeTraits
from sweep.networks.streams import Streams


def make_case(
    rates, deltas, betas=1.0, *, recovery=None, infected=None, immune=None, absolute=True,
    schedule=None, process=None, times=(), **settings,
):  # fmt: skip
    """Row i of `rates` infects column j; the network is directed unless they are symmetric."""
    directed = not np.array_equal(rates, rates.T)
    source, target = np.array(np.nonzero(rates if directed else np.triu(rates)), np.int32)
    weights, traits = rates[source, target] * 1.0, NodeTraits(recovery, infected, immune)
    network = Network(
        len(rates), source, target, weights, None, directed, absolute, traits, schedule
    )
    betas, deltas = (np.array(axis, float, ndmin=1) for axis in np.broadcast_arrays(betas, deltas))
    times = np.array(times, float)
    return Case(
        Contagion(Draw(network), weights), Streams("0" * 32, 0), Process(**process or {}), betas,
        deltas, settings, True, times, times,
    )  # fmt: skip


def case_of(epidemic, infected=None, delta=1.0, beta=1.0, **options):
    """The case whose one point (β, δ) is that `Epidemic` of tests/master_equation.py."""
    recovery = np.broadcast_to(epidemic.recovery / delta, len(epidemic.rates))
    return make_case(
        epidemic.rates / beta, delta, beta, recovery=None if (recovery == 1).all() else recovery,
        infected=infected, immune=epidemic.immune, epsilon=epidemic.epsilon, **options,
    )  # fmt: skip


def close(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def settled(method, case):
    """The method's outcome, in which it must doubt no point."""
    outcome = method(case)
    assert not outcome["unsettled"].any()
    return outcome
