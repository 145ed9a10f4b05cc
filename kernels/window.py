"""What every simulation engine reports, and the interface they share."""

from dataclasses import dataclass
from typing import Protocol

from kernels.jit import Array

BATCHES = 16


@dataclass
class Window:
    """One observation window of a run, for each of the run's K parameter values."""

    batches: Array  # (K, B): the mean infected fraction in consecutive parts of the window
    mean: Array  # (K,): over the whole window
    nodes: Array | None = None  # (K, N): each node's share of the window spent infected
    gaps: Array | None = None  # (K, B): the twin's `batches` less the run's; None without a twin
    gap_noise: Array | None = None  # (K,): a mean gap this large may be chance; None means 0
    apart: bool = False  # the twin lives in other places than the run, however small its gap


class Run(Protocol):
    """Epidemics on one network at K parameter values, none of which affects another.

    A run carries a twin: a second epidemic that begins later, with every node infected that can
    be, and meets the same events. Once the two have met, the run has forgotten its start.
    """

    extinction_time: Array  # (K,): inf while the epidemic lives
    trajectory: Array  # (K, T): the infected fraction at the requested times passed so far

    def observe(
        self, start: float, duration: float, wanted: Array, twin_start: float | None
    ) -> Window:
        """Run on to `start + duration`. Values not `wanted` (a mask) may be dropped for good.

        The twin begins afresh at `twin_start`, which lies between the run's present time and
        `start`. With None it carries on.
        """
