"""Trajectories of the approximations' differential equations.

A hub or a strong link makes them stiff, but only through the Jacobian's diagonal. Given just that,
LSODA (Petzold 1983) takes long implicit steps at the cost of a few passes over the links.
"""

from collections.abc import Callable, Iterator

import numpy as np

from kernels.jit import Array

_RELATIVE_ERROR = 1e-11
_ABSOLUTE_ERROR = 1e-18  # small, because an epidemic amplifies the error in a small seed
_FIRST_SPAN = 256  # typical relaxation times before the first look for a steady state
_MOST_VALUES = 2**22  # held at once


def integrate(
    slope: Callable[[Array], Array], damping: Callable[[Array], Array], start: Array, times: Array
) -> Iterator[tuple[float, Array]]:
    """Each of the ascending times with its x, for dx/dt = slope(x) from x = `start` at time 0.

    `damping` gives minus the diagonal of the Jacobian.
    """
    now, state = 0.0, start
    if len(times) and times[0] == 0:
        yield now, state
        times = times[1:]
    while len(times):
        rates = np.abs(damping(state))
        at_rest = np.abs(slope(state)) <= rates * (_RELATIVE_ERROR * state + _ABSOLUTE_ERROR)
        if at_rest.all():
            yield from ((time, state) for time in times)
            return
        # At rest the steps can stay short for ever, so the way is taken in growing stretches.
        span = max(3 * now, _FIRST_SPAN / max(float(np.median(rates)), 1e-100))
        end = min(now + span, times[: 1 + _MOST_VALUES // len(state)][-1])
        due, times = times[times <= end], times[times > end]
        states = _advance(slope, damping, state, np.concatenate([[now], due, [end]]) - now)
        yield from zip(due, states[1:-1], strict=True)
        now, state = end, states[-1].clip(0, 1)


def _advance(
    slope: Callable[[Array], Array], damping: Callable[[Array], Array], start: Array, times: Array
) -> Array:
    from scipy.integrate import odeint

    # Not the class LSODA, which in SciPy 1.17 never frees its work space.
    states, report = odeint(
        lambda x, _: slope(x), start, times, Dfun=lambda x, _: -damping(x)[None], ml=0, mu=0,
        rtol=_RELATIVE_ERROR, atol=_ABSOLUTE_ERROR, mxstep=10**8, full_output=True,
    )  # fmt: skip
    if report["message"] != "Integration successful.":
        raise ArithmeticError(f"the equations could not be integrated: {report['message']}")
    return np.asarray(states)
