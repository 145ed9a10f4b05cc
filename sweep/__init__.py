"""Parameter sweeps of SIS epidemics on networks. `__all__` is the public interface."""

import importlib
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, SweepError
from sweep.version import __version__

if TYPE_CHECKING:
    from sweep.analysis.derived import (
        by_degree,
        fit_variance,
        susceptibility_threshold,
        zeta_at_prevalence,
    )
    from sweep.analysis.plotting import plot
    from sweep.analysis.report import report
    from sweep.analysis.summary import summarize
    from sweep.networks.distributions import rate_distribution
    from sweep.networks.inspection import inspect
    from sweep.running.driver import resume, run
    from sweep.running.forecast import plan
    from sweep.running.one_network import simulate, solve
    from sweep.running.verification import verify
    from sweep.spec.starters import init
    from sweep.spec.sweep import Sweep
    from sweep.store.copying import drop, merge
    from sweep.store.reading import open, status
    from sweep.thresholds.finder import threshold

__all__ = [
    "InputError",
    "Sweep",
    "SweepError",
    "__version__",
    "by_degree",
    "drop",
    "fit_variance",
    "init",
    "inspect",
    "merge",
    "open",
    "plan",
    "plot",
    "rate_distribution",
    "report",
    "resume",
    "run",
    "simulate",
    "solve",
    "status",
    "summarize",
    "susceptibility_threshold",
    "threshold",
    "verify",
    "zeta_at_prevalence",
]

# Loaded on first use, so that the command line and the workers start quickly.
_MODULES = {
    "analysis.derived": "by_degree fit_variance susceptibility_threshold zeta_at_prevalence",
    "analysis.plotting": "plot",
    "analysis.report": "report",
    "analysis.summary": "summarize",
    "networks.distributions": "rate_distribution",
    "networks.inspection": "inspect",
    "running.one_network": "simulate solve",
    "running.driver": "resume run",
    "spec.starters": "init",
    "spec.sweep": "Sweep",
    "running.forecast": "plan",
    "running.verification": "verify",
    "store.copying": "drop merge",
    "store.reading": "open status",
    "thresholds.finder": "threshold",
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"sweep.{module}"), name)
    raise AttributeError(f"module 'sweep' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
