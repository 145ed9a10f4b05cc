"""Finding a distribution by its name, be it ours, SciPy's or the user's own function."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.networks import distributions, scipy_distributions
from sweep.networks.distributions import Floats, Sampler
from sweep.user_code import UserCode, is_user_code

_TRIAL_DRAWS = 200_000
_TRIAL_VARIANCE = 0.25
_TRIAL_ERRORS = 10  # standard errors by which a trial's mean may miss 1
# Above this, a sample's variance says little, since rare draws make up most of it.
_CHECKED_VARIANCE = 4


@dataclass(frozen=True)
class _UserDistribution:
    code: UserCode
    variance: float

    def sample(self, size: int, seed: Any = None) -> Floats:
        given, name = self.code.load(), self.code.name
        if hasattr(given, "rvs"):
            rescaled = scipy_distributions.rescale_distribution(given, name, self.variance)
            return rescaled.sample(size, seed)
        draws = np.asarray(
            given(rng=np.random.default_rng(seed), size=size, variance=self.variance), float
        )
        if draws.shape != (size,) or not (np.isfinite(draws) & (draws >= 0)).all():
            raise InputError(f"`{name}` must return `size` finite numbers, none below 0")
        return draws


def match_distribution(name: object) -> str:
    if isinstance(name, str) and (found := scipy_distributions.name_scipy_distribution(name)):
        return found
    return str(name) if is_user_code(name) else distributions.distribution_named(name)


def find_distribution(code: Mapping[str, UserCode], name: str, variance: float) -> Sampler:
    if variance == 0:
        return distributions.rate_distribution("lognormal", 0)
    if name in code:
        return _UserDistribution(code[name], variance)
    if name.startswith(scipy_distributions.PREFIX):
        return scipy_distributions.find_scipy_distribution(name, variance)
    return distributions.rate_distribution(name, variance)


def why_undefined(name: str, variance: float) -> str | None:
    """It imports no code of the user's."""
    if name in distributions.DISTRIBUTIONS:
        return distributions.why_undefined(name, variance)
    if name.startswith(scipy_distributions.PREFIX) and variance > 0:
        try:
            scipy_distributions.find_scipy_distribution(name, variance)
        except scipy_distributions.VarianceOutOfReach as error:
            return str(error)
    return None


def try_out_distribution(code: UserCode, variances: list[float]) -> list[float] | None:
    """Refuse one that misses its mean. Returns a few draws, by which a change to it shows."""
    for variance in {min(filter(None, variances), default=0), max(variances)} - {0}:
        sampler = _UserDistribution(code, variance)
        try:
            draws, again = (sampler.sample(_TRIAL_DRAWS, 0) for _ in range(2))
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"`{code.name}` raised {type(error).__name__}: {error}; a distribution is called "
                "with `rng`, `size` and `variance`"
            ) from error
        if (draws != again).any():
            raise InputError(f"`{code.name}` must take every random number from `rng`")
        if abs(draws.mean() - 1) > _TRIAL_ERRORS * math.sqrt(variance / _TRIAL_DRAWS) + 1e-12:
            raise InputError(
                f"at variance {variance:g}, the draws of `{code.name}` have the mean "
                f"{draws.mean():.4g}; scale them to mean 1"
            )
        if variance <= _CHECKED_VARIANCE and not 0.5 < draws.var() / variance < 2:
            warnings.warn(
                f"asked for variance {variance:g}, `{code.name}` gave {draws.var():.3g} in a "
                "trial; check its formula",
                stacklevel=2,
            )
    try:
        return list(_UserDistribution(code, _TRIAL_VARIANCE).sample(4, 0).tolist())
    except Exception:  # it need not be defined there
        return None
