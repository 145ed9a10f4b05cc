import numpy as np
import pytest
from scipy import stats

import sweep
from tests.plain import SAMPLES, assert_mean

THIRD_MOMENTS = {"lognormal": lambda v: (v + 1) ** 3, "gamma": lambda v: (v + 1) * (2 * v + 1)}
CASES = [
    ("lognormal", 0.3), ("lognormal", 1), ("gamma", 0.3), ("gamma", 16), ("symmetric", 0.2),
    ("symmetric", 0.5), ("symmetric", 0.9), ("uniform", 1 / 3), ("two-point", 0.6),
    ("two-point", 1),
]  # fmt: skip


@pytest.mark.statistical
@pytest.mark.parametrize(("name", "variance"), CASES)
def test_samples_have_the_moments_quantiles_and_rho(name, variance):
    distribution = sweep.rate_distribution(name, variance)
    moments = [1, 1 + variance, THIRD_MOMENTS.get(name, lambda v: 3 * v + 1)(variance)]
    np.testing.assert_allclose([distribution.moment(k) for k in (1, 2, 3)], moments)
    size = 200_000 * SAMPLES
    rates = distribution.sample(size, 0)
    assert rates.min() >= 0
    stderr = np.sqrt(
        [max(distribution.moment(2 * k) - moments[k - 1] ** 2, 0) / size for k in (1, 2, 3)]
    )
    assert_mean([rates, rates**2, rates**3], moments, stderr)
    times = np.array([0.1, 1, 30])
    assert_mean(1 - np.exp(-times[:, None] * rates), distribution.rho(times))
    np.testing.assert_allclose(
        distribution.chi(times), 1 - np.exp(-times) - distribution.rho(times)
    )
    shares = np.array([0.5] if name == "two-point" else [0.01, 0.3, 0.5, 0.9])
    assert_mean(rates <= distribution.quantile(shares)[:, None], shares)


def test_quantiles_in_closed_form():
    q = np.array([0.01, 0.25, 0.6, 0.99])

    def quantiles(name, variance):
        return sweep.rate_distribution(name, variance).quantile(q)

    sigma = np.sqrt(np.log(17))
    np.testing.assert_allclose(
        quantiles("lognormal", 16), stats.lognorm.ppf(q, sigma, scale=17**-0.5)
    )
    np.testing.assert_allclose(quantiles("gamma", 16), stats.gamma.ppf(q, 1 / 16, scale=16))
    np.testing.assert_allclose(quantiles("uniform", 1 / 3), 2 * q)
    np.testing.assert_allclose(quantiles("two-point", 0.25), [0.5, 0.5, 1.5, 1.5])
    for variance, a, b in [(0.2, 1, 2.5), (0.75, 5, 1)]:
        offset = quantiles("symmetric", variance) - 1
        np.testing.assert_allclose(0.5 + np.sign(offset) * b / 2 * abs(offset) ** (a + 1), q)


def test_rho_in_closed_form():
    assert sweep.rate_distribution("uniform", 1 / 3).rho(2) == pytest.approx(
        1 - (1 - np.exp(-4)) / 4, abs=1e-12
    )
    assert sweep.rate_distribution("two-point", 1).rho(2) == pytest.approx(
        (1 - np.exp(-4)) / 2, abs=1e-12
    )


@pytest.mark.parametrize("name", dict(CASES))
def test_no_variance_is_a_constant(name):
    distribution = sweep.rate_distribution(name, 0)
    assert (distribution.sample(5) == 1).all()
    assert distribution.chi(2) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("name", "variance"), [("symmetric", 1), ("uniform", 0.34), ("gamma", -1)])
def test_an_impossible_variance_is_refused(name, variance):
    with pytest.raises(sweep.InputError, match="variance"):
        sweep.rate_distribution(name, variance)
