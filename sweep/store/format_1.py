"""What a store of format 1 holds, which it does not say itself. None of this may change."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.methods.outcome import Doubt
from sweep.spec.description import Description
from sweep.store.chunks import Index
from sweep.store.manifest import Manifest, StoredVariable
from sweep.store.status import Status, has_value
from sweep.store.variables import Mark, output_bits, recorded_variables

_VARIABLES = {
    "prevalence", "status", "failure", "stderr", "extinction_time", "window_start",
    "susceptibility", "threshold", "nodes", "links", "mean_degree", "mean_square_degree",
    "max_degree", "rate_mean", "rate_variance", "node_prevalence", "node_degree", "node_name",
    "trajectory",
}  # fmt: skip
IMPLIED = ("scheme", "unsettled_reason", "outputs")
_RUN = {"stderr", "window_start", "node_prevalence"}
_EQUATIONS = {"threshold", "node_prevalence", "trajectory"}
_OUTPUTS = {
    "simulation": _RUN | {"extinction_time", "trajectory"},
    "quasistationary": _RUN | {"susceptibility"},
    "exact": {"node_prevalence"},
    "pair": {"threshold", "node_prevalence"},
    **dict.fromkeys(["nimfa", "hmf", "mmca", "nphmf"], _EQUATIONS),
    **dict.fromkeys(["mean-field", "modified-mean-field"], _EQUATIONS - {"node_prevalence"}),
}


def list_variables(description: Description) -> dict[str, StoredVariable]:
    names = [name for name in recorded_variables(description) if name in _VARIABLES]
    return {name: StoredVariable.declared(name, description) for name in names}


def imply_records(
    manifest: Manifest, index: Index, states: NDArray[Any]
) -> dict[str, NDArray[Any]]:
    """The chunks of the variables in which later formats record how each cell was computed."""
    bits, finished = output_bits(), has_value(states)
    methods = [
        manifest.description.axes["method"][k] for k in manifest.block_positions(index)["method"]
    ]
    outputs = [sum(bits[name] for name in _OUTPUTS[m] & manifest.variables.keys()) for m in methods]
    outputs = [mask | Mark.COMPUTED.value for mask in outputs]
    return {
        "scheme": finished * 1,
        "unsettled_reason": (states == Status.UNSETTLED) * Doubt.UNRECORDED,
        "outputs": finished * np.reshape(outputs, [-1] + [1] * (states.ndim - 1)),
    }
