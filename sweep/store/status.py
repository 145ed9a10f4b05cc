"""The states of a cell."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Status(IntEnum):
    PENDING = 0
    DONE = 1
    UNDEFINED = 2
    FAILED = 3
    UNSETTLED = 4
    SKIPPED = 5  # not needed for the precision that was asked


def has_value(status: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray((status == Status.DONE.value) | (status == Status.UNSETTLED.value))


def is_missing(status: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray((status == Status.PENDING.value) | (status == Status.FAILED.value))
