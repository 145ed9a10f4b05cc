"""The mean number m(x) of a link's attempts in one infectious period, where x = rate / δ_i.

The intervals between attempts and the period are both Weibull or both gamma. Let φ and ψ be their
characteristic functions at mean 1, and c = (variance of an interval − 1) / 2. Summing Gil-Pelaez's
inversion formula (1951) over the attempts gives

    m(x) = x + c / 2 + (1 / π) ∫ Im[ψ(xω) D(ω)] d ln ω,    D = φ* / (1 − φ*) − 1 / (iω).

On an even grid in ln ω the trapezoid rule converges geometrically, and one correlation gives m on
the same grid in ln x. Cator, van de Bovenkamp & Van Mieghem, Phys. Rev. E 87, 062816 (2013), show
that NIMFA's steady state depends on the waiting times through m alone.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from kernels.jit import Array

_LOG_NEGLIGIBLE = -34.0
_LOG_SLOWEST = -42.0  # of ω; what is cut off there grows with an interval's third moment
_LOG_LARGEST = 25.0  # of x; beyond it m = x + c
_SMALLEST_MEAN = 1e-11  # below it m is a power of x, and the table holds rounding errors
_FREQUENCIES_AT_ONCE = 512


@lru_cache(maxsize=64)
def tabulate_attempts(
    family: str, infection_shape: float, recovery_shape: float
) -> Callable[[Array], Array]:
    """m, for arrays of positive x, to about 10⁻¹⁰ (1 + m)."""
    from scipy.interpolate import PPoly, splrep

    spacing = min(0.02, 0.5 / infection_shape**2, 0.1 / recovery_shape)
    lowest = math.floor(_LOG_SLOWEST / spacing)
    highest = math.ceil(-_LOG_NEGLIGIBLE / min(infection_shape, 1) / spacing)
    largest = math.ceil(_LOG_LARGEST / spacing)
    omega = np.exp(spacing * np.arange(lowest, highest + 1))
    log_x = spacing * np.arange(-highest, largest + 1)
    products = np.exp(spacing * np.arange(lowest - highest, highest + largest + 1))

    excess = _transform_excess(family, infection_shape, omega)
    offset = float(excess[0].real)
    period = _transform(family, recovery_shape, products)
    size = len(products)  # the lags that are kept do not wrap round
    sums = np.fft.ifft(np.fft.fft(period) * np.fft.fft(excess.conj(), size).conj())
    means = np.exp(log_x) + offset / 2 + spacing / np.pi * sums.imag[: len(log_x)]

    first = int(np.flatnonzero(means < _SMALLEST_MEAN).max(initial=0)) + 1
    spline = PPoly.from_spline(splrep(log_x[first:], means[first:], k=5, s=0))
    low, high = log_x[first], log_x[-1]

    def count_attempts(x: Array) -> Array:
        logs = np.log(np.maximum(x, 1e-300))
        inner = spline(logs.clip(low, high)) * np.exp(infection_shape * np.minimum(logs - low, 0))
        return np.where(logs > high, x + offset, np.maximum(inner, 1e-300))

    return count_attempts


def _transform_excess(family: str, shape: float, omega: Array) -> Array:
    """D(ω). Its two terms nearly cancel at small ω, so there it is found from φ − 1 − iω."""
    slow, fast = omega[omega < 1], omega[omega >= 1]
    if family == "gamma":
        logs = _log_of_gamma_base(slow / shape)
        rest = _exp_remainder(-shape * logs) + shape * _exp_remainder(logs)
    else:
        rest = _average_over_weibull(_exp_remainder, shape, slow)
    rest, phi = rest.conj(), _transform(family, shape, fast).conj()
    return np.concatenate(
        [rest / (1j * slow * (1j * slow - rest)) - 1, phi / (1 - phi) + 1j / fast]
    )


def _transform(family: str, shape: float, omega: Array) -> Array:
    """The characteristic function of a time with mean 1."""
    if family == "gamma" or shape == 1:
        return np.asarray(np.exp(-shape * _log_of_gamma_base(omega / shape)))
    values = (omega < 1).astype(complex)
    # It falls as exp(−ω / shape) at first, and then as a power of ω.
    logs, end = np.log(omega), (math.lgamma(1 + shape) - _LOG_NEGLIGIBLE) / shape
    needed = (logs > _LOG_NEGLIGIBLE) & (logs < max(end, math.log(-_LOG_NEGLIGIBLE * shape)))
    values[needed] = _average_over_weibull(np.exp, shape, omega[needed])
    return values


def _average_over_weibull(function: Callable[[Array], Array], shape: float, omega: Array) -> Array:
    """The mean of function(iωT), along a ray in the complex plane on which it does not oscillate.

    T is a multiple of exp(z / shape), where z has the density exp(z − exp z).
    """
    angle = min(np.pi / 4, shape * np.pi / 2)
    spacing = angle / 8
    z = spacing * np.arange(round(-38 / spacing), round(5 / spacing)) + 1j * angle
    weights, times = spacing * np.exp(z - np.exp(z)), np.exp(z / shape) / math.gamma(1 + 1 / shape)
    blocks = np.array_split(omega, 1 + len(omega) // _FREQUENCIES_AT_ONCE)
    return np.concatenate(
        [np.einsum("ij,j", function(np.outer(1j * block, times)), weights) for block in blocks]
    )


def _log_of_gamma_base(y: Array) -> Array:
    """ln(1 − iy), with its real part's digits kept at small y."""
    return np.asarray(np.log1p(y * y) / 2 - 1j * np.arctan(y))


def _exp_remainder(z: Array) -> Array:
    """exp(z) − 1 − z, with its digits kept at small z."""
    small = np.abs(z) < 0.05
    remainder, series = np.empty_like(z), [1 / math.factorial(n) for n in range(10, 1, -1)]
    remainder[~small] = np.expm1(z[~small]) - z[~small]
    remainder[small] = z[small] ** 2 * np.polyval(series, z[small])
    return remainder
