"""Which cells of a sweep have a meaning, and why the others have none."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.axes.features import Feature
from sweep.axes.table import AXES
from sweep.errors import InputError
from sweep.networks.user_distributions import why_undefined
from sweep.spec.description import Description
from sweep.spec.grid import DISTRIBUTION_AXES


def spread_along(description: Description, dim: str, values: Any) -> NDArray[Any]:
    """Values on one axis, shaped to broadcast over the grid."""
    return np.reshape(values, [-1 if other == dim else 1 for other in description.dims])


def needed_features(description: Description) -> NDArray[np.int64]:
    """The value of the `Feature`s that each cell asks for, shaped to broadcast over the grid."""
    needed: Any = 0
    for dim, features in _features_by_axis(description).items():
        if any(features):
            needed = needed | spread_along(description, dim, [f.value for f in features])
    return np.asarray(needed, np.int64)


def find_defined(description: Description) -> NDArray[np.bool_]:
    """For a block of one topology; it broadcasts over the grid."""
    (label,) = description.axes["topology"]
    nodes, needed = description.topologies[label].size[0], needed_features(description)
    defined: Any = False
    for value in np.unique(needed).tolist():
        supported = [
            description.method(name).why_undefined(name, nodes, Feature(value)) is None
            for name in description.axes["method"]
        ]
        defined = defined | ((needed == value) & spread_along(description, "method", supported))
    for family, variance in DISTRIBUTION_AXES.items():
        reasons = np.array(_distribution_reasons(description, family, variance), object)
        shape = [len(v) if dim in (family, variance) else 1 for dim, v in description.axes.items()]
        defined = defined & ~reasons.astype(bool).reshape(shape)
    return np.asarray(defined)


def explain_undefined(description: Description) -> list[str]:
    """Why some cells are undefined. A sweep without any other cell is refused."""
    by_axis = _features_by_axis(description)
    sizes = [description.topologies[label].size[0] for label in description.axes["topology"]]
    asked = set(zip(sizes, by_axis.pop("topology"), strict=True))
    for features in by_axis.values():
        asked = {(nodes, one | other) for nodes, one in asked for other in set(features)}
    groups = [_distribution_reasons(description, *pair) for pair in DISTRIBUTION_AXES.items()]
    groups.append([
        description.method(name).why_undefined(name, nodes, features)
        for name in description.axes["method"]
        for nodes, features in sorted(asked, key=lambda pair: (pair[0], pair[1].value))
    ])  # fmt: skip
    reasons = list(dict.fromkeys(reason for group in groups for reason in group if reason))
    if any(all(group) for group in groups):
        raise InputError(f"no cell of this sweep is defined: {'; '.join(reasons)}")
    return reasons


def _features_by_axis(description: Description) -> dict[str, list[Feature]]:
    found = {
        dim: [AXES[dim].needs(value) for value in values]
        for dim, values in description.axes.items()
        if AXES[dim].feature
    }
    unasked = Feature.NONE if description.process.discrete else Feature.ABSOLUTE
    topologies = [description.topologies[label] for label in description.axes["topology"]]
    return found | {"topology": [topology.features & ~unasked for topology in topologies]}


def _distribution_reasons(description: Description, family: str, variance: str) -> list[str | None]:
    return [
        why_undefined(name, value)
        for name in description.values(family)
        for value in description.values(variance)
    ]
