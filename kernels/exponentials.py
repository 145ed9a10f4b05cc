"""Standard exponential numbers in blocks, through a logarithm that the compiler can vectorise.

Each is −ln U for U on a grid of 2³¹ points, to within a relative 5·10⁻⁷.
"""

from typing import Any

import numpy as np

from kernels.jit import Array, inline, kernel
from kernels.machine import bits_of_float, float_of_bits, random_bits

_GRID = np.int32(2**31 - 1)
_ROOT_HALF = np.int32(np.float32(2**30.5).view(np.int32))  # the bits of √½ on that grid
_FRACTION_BITS = 23
_MIDDLE, _WHOLE, _MINUS_LOG_TWO = np.array([0.5, 2**31, -np.log(2)], np.float32)
# 2 artanh(s) / s as a polynomial in s², fitted for |s| up to 3 − 2√2.
_SERIES = tuple(np.array([2, 0.66655621, 0.41201994], np.float32))


@kernel
def fill_exponentials(key: np.uint64, first: int, count: int, bits: Array, numbers: Array) -> None:
    """Fill `numbers` (float32) with entries `first` to `first + count` of the stream `key`.

    `first` is even. `bits` is the memory of `numbers` seen as uint64, two numbers to each.
    """
    pairs = (count + 1) >> 1
    for k in range(pairs):
        bits[k] = random_bits(key, (first >> 1) + k)
    for k in range(2 * pairs):
        numbers[k] = _exponential(bits_of_float(numbers[k]))


@inline
def _exponential(bits: Any) -> Any:
    point = np.float32(np.int32(bits & _GRID)) + _MIDDLE
    # point = 2^power · near_one, with near_one between √½ and √2 of the whole grid.
    power = np.int32(np.int32(bits_of_float(point) - _ROOT_HALF) >> _FRACTION_BITS)
    near_one = float_of_bits(np.int32(bits_of_float(point) - (power << _FRACTION_BITS)))
    # Near 1, only the whole number keeps the digits that decide a rare recovery.
    complement = np.float32(np.int32(~bits & _GRID)) + _MIDDLE
    ratio = (complement if power == 0 else _WHOLE - near_one) / (_WHOLE + near_one)
    square = ratio * ratio
    series = _SERIES[0] + square * (_SERIES[1] + square * _SERIES[2])
    return np.float32(power) * _MINUS_LOG_TWO + ratio * series
