"""The distributions of the random factor B in a link's rate, each with mean 1 and variance v.

A new one is a subclass of `RateDistribution` and an entry in `DISTRIBUTIONS`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.errors import InputError
from sweep.spelling import match_name

Floats = NDArray[np.float64]

# Below this, B differs from 1 by less than rounding.
_NO_VARIANCE = 1e-34


class Sampler(Protocol):
    """All that a sweep needs of a distribution."""

    @property
    def variance(self) -> float: ...

    def sample(self, size: int, seed: Any = None) -> Floats: ...


@dataclass(frozen=True)
class RateDistribution(ABC):
    """A distribution with mean 1 and the given variance. Get one from `rate_distribution`."""

    variance: float
    _domain: ClassVar[str] = "any variance"

    @staticmethod
    def _allows(variance: float) -> bool:
        return True

    @abstractmethod
    def _moment(self, order: int) -> float: ...

    @abstractmethod
    def _quantile(self, q: Floats) -> Floats: ...

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._quantile(rng.random(size))

    def _laplace(self, time: float) -> float:
        """E[exp(−TB)], as an integral over the quantiles."""
        from scipy.integrate import tanhsinh

        halves = tanhsinh(
            lambda q: np.exp(-time * self._quantile(q)), [0, 0.5], [0.5, 1], minlevel=6, atol=1e-15
        )
        return float(halves.integral.sum())

    def sample(self, size: int, seed: Any = None) -> Floats:
        """`size` independent draws; `seed` is anything that `numpy.random.default_rng` takes."""
        return self._sample(size, np.random.default_rng(seed))

    def moment(self, order: int) -> float:
        """E[B^order]."""
        if order != int(order) or order < 0:
            raise InputError(f"`order = {order}`: it must be a whole number, 0 or more")
        return self._moment(int(order))

    def quantile(self, q: ArrayLike) -> Floats:
        """The value below which a share q of the rates lies."""
        shares = np.asarray(q, float)
        if not ((shares >= 0) & (shares <= 1)).all():
            raise InputError(f"`q = {q!s}`: it must lie between 0 and 1")
        return self._quantile(shares)[()]

    def rho(self, time: ArrayLike) -> Floats:
        """ρ(T) = 1 − E[exp(−TB)]: the chance that a link transmits within a time T."""
        times = np.asarray(time, float)
        if not (np.isfinite(times) & (times >= 0)).all():
            raise InputError(f"`time = {time!s}`: it must be finite, and 0 or more")
        return np.asarray(1 - np.vectorize(self._laplace, otypes=[float])(times)).clip(0, 1)[()]

    def chi(self, time: ArrayLike) -> Floats:
        """χ(T) = E[exp(−TB)] − exp(−T): how much the variance lowers that chance."""
        heterogeneous = self.rho(time)
        return np.asarray(-np.expm1(-np.asarray(time, float)) - heterogeneous).clip(0)[()]


class _Constant(RateDistribution):
    def _moment(self, order: int) -> float:
        return 1.0

    def _quantile(self, q: Floats) -> Floats:
        return np.ones_like(q)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return np.ones(size)


class _Lognormal(RateDistribution):
    def _from_normal(self, z: Floats) -> Floats:
        square = math.log1p(self.variance)
        return np.exp(math.sqrt(square) * z - square / 2)

    def _moment(self, order: int) -> float:
        return float(np.float64(1 + self.variance) ** (order * (order - 1) // 2))

    def _quantile(self, q: Floats) -> Floats:
        from scipy.special import ndtri

        return self._from_normal(ndtri(q))

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._from_normal(rng.standard_normal(size))


class _Gamma(RateDistribution):
    def _moment(self, order: int) -> float:
        return math.prod((1 + k * self.variance for k in range(order)), start=1.0)

    def _quantile(self, q: Floats) -> Floats:
        from scipy.special import gammaincinv

        return np.asarray(gammaincinv(1 / self.variance, q) * self.variance)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.gamma(1 / self.variance, self.variance, size)

    def _laplace(self, time: float) -> float:
        return math.exp(-math.log1p(time * self.variance) / self.variance)


class _Mirrored(RateDistribution):
    """B = 1 ± width · U^power, with U uniform on (0, 1) and either sign equally likely."""

    @abstractmethod
    def _power(self) -> float: ...

    def _width(self) -> float:
        return min(1.0, math.sqrt(self.variance * (2 * self._power() + 1)))

    def _moment(self, order: int) -> float:
        width, power = self._width(), self._power()
        return sum(math.comb(order, k) * width**k / (k * power + 1) for k in range(0, order + 1, 2))

    def _quantile(self, q: Floats) -> Floats:
        return 1 + np.where(q > 0.5, 1, -1) * self._width() * np.abs(2 * q - 1) ** self._power()


class _Symmetric(_Mirrored):
    """The density is proportional to |B − 1|^a, so the power is 1 / (a + 1)."""

    _domain = "variance < 1"

    @staticmethod
    def _allows(variance: float) -> bool:
        return variance < 1

    def _power(self) -> float:
        return min(0.5, (1 - self.variance) / (2 * self.variance))


class _Uniform(_Mirrored):
    _domain = "variance ≤ 1/3"

    @staticmethod
    def _allows(variance: float) -> bool:
        return variance <= 1 / 3

    def _power(self) -> float:
        return 1.0


class _TwoPoint(_Mirrored):
    _domain = "variance ≤ 1"

    @staticmethod
    def _allows(variance: float) -> bool:
        return variance <= 1

    def _power(self) -> float:
        return 0.0


DISTRIBUTIONS: dict[str, type[RateDistribution]] = {
    "lognormal": _Lognormal,
    "gamma": _Gamma,
    "symmetric": _Symmetric,
    "uniform": _Uniform,
    "two-point": _TwoPoint,
}

_ALIASES = {"log-n": "lognormal", "sp": "symmetric", "symmetric-polynomial": "symmetric"}


def distribution_named(name: object) -> str:
    return match_name("distribution", name, DISTRIBUTIONS, _ALIASES)


def why_undefined(name: str, variance: float) -> str | None:
    family = DISTRIBUTIONS[name]
    return None if family._allows(variance) else f"`{name}` needs {family._domain}"


def rate_distribution(name: str, variance: float) -> RateDistribution:
    """Get one of the built-in distributions of rates, with mean 1.

    Parameters
    ----------
    name
        "lognormal", "gamma", "symmetric", "uniform" or "two-point".
    variance
        Its variance.

    Returns
    -------
    RateDistribution
        It has `moment(order)`, `quantile(q)` and `sample(size, seed)`. Its `rho(time)` is the
        chance that a link fires within that time, and `chi(time)` is how far that lies below the
        chance at the mean rate.

    Examples
    --------
    >>> import sweep
    >>> gamma = sweep.rate_distribution("gamma", variance=4)
    >>> float(gamma.moment(3)), round(float(gamma.rho(1)), 4)
    (45.0, 0.3313)
    """
    name = distribution_named(name)
    if not 0 <= variance < math.inf:
        raise InputError(f"`variance = {variance}`: it must be finite, and 0 or more")
    if reason := why_undefined(name, variance):
        raise InputError(f"`variance = {variance}`: {reason}")
    return (DISTRIBUTIONS[name] if variance > _NO_VARIANCE else _Constant)(float(variance))
