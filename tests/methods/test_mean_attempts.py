"""`nimfa` under waiting times that are not exponential."""

import math

import numpy as np
import pytest
from scipy.special import betainc

from kernels.attempts import tabulate_attempts
from sweep.methods.node_level import nimfa
from tests import plain
from tests.cases import case_of, close, make_case, settled
from tests.master_equation import random_epidemic

RATIOS = np.array([1e-12, 1e-6, 1e-3, 0.03, 0.25, 0.9, 2.3, 7, 40])


def gamma_attempts(x, infection, recovery):
    """The n-th attempt comes before the recovery with a chance given by a beta distribution."""
    counts = np.arange(1, 50 / infection + np.max(x) * (3 + 40 / recovery))
    scaled = infection * x[..., None]
    return betainc(infection * counts, recovery, scaled / (scaled + recovery)).sum(axis=-1)


@pytest.mark.parametrize("shapes", [(0.2, 0.2), (0.5, 20), (20, 0.2), (20, 20), (2, 3)])
def test_gamma_attempts(shapes):
    found = tabulate_attempts("gamma", *shapes)
    assert found(RATIOS) == pytest.approx(gamma_attempts(RATIOS, *shapes), rel=1e-9, abs=1e-11)
    assert found(np.array([1e12])) - 1e12 == pytest.approx((1 / shapes[0] - 1) / 2, abs=1e-3)


@pytest.mark.parametrize(
    "shape", [0.5, 5, *(pytest.param(k, marks=pytest.mark.slow) for k in (0.2, 20))]
)
def test_weibull_attempts_before_an_exponential_recovery(shape):
    z = np.arange(-100, 5, 0.005)
    weights, times = 0.005 * np.exp(z - np.exp(z)), np.exp(z / shape) / math.gamma(1 + 1 / shape)
    exponents = -np.outer(times, 1 / RATIOS)
    expected = weights @ np.exp(exponents) / (weights @ -np.expm1(exponents))
    found = tabulate_attempts("weibull", shape, 1)(RATIOS)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-11)


@pytest.mark.statistical
@pytest.mark.parametrize("shapes", [(0.6, 3), (4, 0.7)])
def test_weibull_attempts_before_a_weibull_recovery(shapes):
    rng, runs, x = np.random.default_rng(0), 20_000 * plain.SAMPLES, 1.3
    periods = x * rng.weibull(shapes[1], runs) / math.gamma(1 + 1 / shapes[1])
    clocks, counts = np.zeros((2, runs))
    while (clocks < periods).any():
        clocks += rng.weibull(shapes[0], runs) / math.gamma(1 + 1 / shapes[0])
        counts += clocks < periods
    plain.assert_mean(counts, tabulate_attempts("weibull", *shapes)(np.array([x])))


@pytest.mark.parametrize(
    ("shape", "threshold"), [(0.5, 0.03374), (1, 0.25), (2, 0.48007), (5, 0.59300)]
)
def test_the_weibull_thresholds(shape, threshold):
    deltas = [0.999 / threshold, 1.001 / threshold]
    found = settled(nimfa, make_case(1 - np.eye(5), deltas, infection_shape=shape))
    close(found["threshold"], threshold, 5e-6)
    assert found["prevalence"][0] > 0 == found["prevalence"][1]


@pytest.mark.parametrize("seed", range(8))
def test_random_mixes_of_the_general_process(seed):
    epidemic, _ = random_epidemic(np.random.default_rng(seed), 9)
    shapes = {"infection_shape": (2, 0.6)[seed % 2], "recovery_shape": 3}
    case = case_of(epidemic, delta=0.7, beta=2, process={"waiting": "gamma"}, times=[1], **shapes)
    found, recovery = settled(nimfa, case), epidemic.recovery
    ratios = epidemic.rates * np.outer(epidemic.susceptible / recovery, epidemic.susceptible)
    attempts = gamma_attempts(ratios, *shapes.values())
    v = plain.nimfa(attempts.T * recovery, recovery, epidemic.epsilon * epidemic.susceptible)
    close(found["node_prevalence"][0], v)
    critical = gamma_attempts(ratios * found["threshold"] * 0.7 / 2, *shapes.values())
    close(np.linalg.eigvals(critical).real.max(), 1)
    assert "trajectory" not in found


def test_the_recovery_shape_is_idle_when_attempts_are_poisson():
    rates = plain.rate_matrix("tiny10")
    found = nimfa(make_case(rates, [1, 2], recovery_shape=4))
    expected = nimfa(make_case(rates, [1, 2]))
    for name in ("prevalence", "threshold"):
        close(found[name], expected[name])
