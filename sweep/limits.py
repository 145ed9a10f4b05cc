"""Sizes past which input is refused, before any memory is taken for it."""

from sweep.errors import InputError

MAX_NODES = 10**8
MAX_LINKS = 5 * 10**8
MAX_UNPACKED_BYTES = 16 * 2**30
MAX_AXIS_VALUES = 10**6
MAX_TOPOLOGIES = 10**4
MAX_CELLS = 10**10
MAX_RECORDED_VALUES = 10**11
MAX_RATE = 1e6
MAX_TIME = 1e9
MAX_VARIANCE = 1e6
MAX_ALPHA = 10
SHAPE_RANGE = (0.2, 20)


def require_within(amount: float, limit: float, what: str, fix: str) -> None:
    if amount > limit:
        raise InputError(f"{amount:,.0f} {what} is over the limit of {limit:,.0f}; {fix}")
