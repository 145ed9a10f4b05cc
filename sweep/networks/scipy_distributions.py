"""SciPy's distributions, brought to mean 1 and a given variance.

A family with one shape parameter gets the shape that gives the variance. A distribution whose
shape is fixed is shifted and stretched, for as long as no rate falls below 0.
"""

import ast
import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError

PREFIX = "scipy.stats:"

_SHAPES = np.geomspace(1e-6, 1e6, 241)


class VarianceOutOfReach(InputError):
    pass


@dataclass(frozen=True)
class Rescaled:
    """B = 1 + (X − `mean`) · `stretch`, with X from a frozen SciPy distribution."""

    frozen: Any
    mean: float
    stretch: float
    variance: float

    def sample(self, size: int, seed: Any = None) -> NDArray[np.float64]:
        draws = self.frozen.rvs(size=size, random_state=np.random.default_rng(seed))
        # The offset is 0 but for rounding where X is only scaled, and tiny rates must survive.
        offset = round(1 - self.mean * self.stretch, 12)
        return np.asarray(np.maximum(draws * self.stretch + offset, 0), float)


def name_scipy_distribution(given: Any) -> str | None:
    """The name under which a store keeps it, if it is one of SciPy's own."""
    if isinstance(given, str):
        return name_scipy_distribution(_resolve(given)) if given.startswith(PREFIX) else None
    if not hasattr(given, "rvs"):
        return None
    family = getattr(given, "dist", given)
    if not _is_scipys_own(family):
        return None
    if family is given:
        return f"{PREFIX}{family.name}"
    shapes = [name.strip() for name in (family.shapes or "").split(",") if name]
    values = dict(zip([*shapes, "loc", "scale"], given.args, strict=False)) | given.kwds
    listed = ", ".join(f"{key}={float(values[key])!r}" for key in sorted(values))
    return f"{PREFIX}{family.name}({listed})"


def _is_scipys_own(family: object) -> bool:
    from scipy import stats

    return type(getattr(stats, str(getattr(family, "name", "")), None)) is type(family)


@lru_cache(maxsize=256)
def find_scipy_distribution(name: str, variance: float) -> Rescaled:
    return rescale_distribution(_resolve(name), name, variance)


def own_variance(name: str) -> float | None:
    """Of a distribution with a fixed shape, once it is scaled to mean 1."""
    frozen = _freeze(_resolve(name))
    return None if frozen is None else float(frozen.var() / frozen.mean() ** 2)


def rescale_distribution(given: Any, name: str, variance: float) -> Rescaled:
    frozen = _freeze(given) or _fit_shape(given, name, variance)
    mean, spread, lowest = float(frozen.mean()), float(frozen.std()), float(frozen.support()[0])
    if not (math.isfinite(mean + spread + lowest) and spread > 0):
        raise InputError(f"`{name}` cannot give rates; that needs a lowest value and a variance")
    if variance > (largest := (spread / (mean - lowest)) ** 2) * (1 + 1e-9):
        raise VarianceOutOfReach(f"`{name}` needs variance ≤ {largest:.10g}")
    return Rescaled(frozen, mean, math.sqrt(variance) / spread, variance)


def _resolve(name: str) -> Any:
    """Nothing but a distribution of scipy.stats is reached, since the name may be a store's."""
    from scipy import stats

    try:
        node = ast.parse(name.removeprefix(PREFIX), mode="eval").body
        called: Any = node.func if isinstance(node, ast.Call) else node
        family = getattr(stats, called.id)
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise TypeError
        if not isinstance(node, ast.Call):
            return family
        keywords = {str(word.arg): ast.literal_eval(word.value) for word in node.keywords}
        return family(*map(ast.literal_eval, node.args), **keywords)
    except (SyntaxError, ValueError, TypeError, AttributeError):
        raise InputError(
            f'`{name}` is no distribution of SciPy; write it as "{PREFIX}weibull_min", '
            f'or with its parameters as "{PREFIX}beta(2, 5)"'
        ) from None


def _freeze(given: Any) -> Any:
    """None if its shape is still open."""
    if hasattr(given, "dist"):
        return given
    return None if given.numargs else given()


def _fit_shape(family: Any, name: str, variance: float) -> Any:
    from scipy.optimize import brentq

    if family.numargs > 1:
        raise InputError(f"`{name}` has several shapes; give them, as in {name}({family.shapes})")

    def excess(shape: Any) -> Any:
        mean, spread = family.stats(shape, moments="mv")
        return np.log(spread / mean**2 / variance)

    with warnings.catch_warnings(action="ignore"):
        gaps = excess(_SHAPES)
        crossings = np.flatnonzero((gaps[:-1] * gaps[1:] <= 0) & np.isfinite(gaps[:-1] + gaps[1:]))
        if len(crossings):
            return family(brentq(excess, *_SHAPES[crossings[0] :][:2], xtol=1e-15, rtol=1e-14))
        # A variance that is infinite on one side of some shape takes every large value beside it.
        for k in np.flatnonzero(np.isfinite(gaps[:-1]) != np.isfinite(gaps[1:])):
            ends = _SHAPES[k : k + 2]
            if np.nanmin(gaps[k : k + 2]) < 0:
                shape = brentq(
                    lambda s: np.nan_to_num(excess(s), nan=1, posinf=1), *ends, xtol=1e-15
                )
                if abs(excess(shape)) < 1e-6:
                    return family(shape)
    raise VarianceOutOfReach(f"no shape of `{name}` gives variance {variance:g}")
