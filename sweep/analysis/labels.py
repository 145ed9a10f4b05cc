"""The words, symbols and colours that figures and the report share."""

from typing import Any

from sweep.axes.table import AXES
from sweep.methods.table import METHODS
from sweep.spec.selection import label

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
SIMULATORS = {name for table in METHODS.values() for name, entry in table.items() if entry.random}

_TITLES = {
    "method": "solver",
    "tau": "effective infection rate τ",
    "prevalence": "prevalence y∞",
    "zeta": "relative error ζ",
    "survival": "survival p*",
    "surviving_prevalence": "prevalence of survivors y*∞",
}


def title_axis(name: str) -> str:
    if name in AXES and name not in _TITLES:
        return f"{AXES[name].long_name} {AXES[name].symbol}".strip()
    return _TITLES.get(name, name)


def name_value(dim: Any, value: Any) -> str:
    """As in "δ = 2". A name stands alone, unless another axis has the same names."""
    if dim in ("method", "topology", "distribution"):
        return label(value)
    return f"{(dim in AXES and AXES[dim].symbol) or dim} = {label(value)}"
