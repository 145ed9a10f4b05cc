"""What a user should know of a valid sweep before trusting its numbers."""

import math
from collections.abc import Iterator

from sweep.axes.features import Feature
from sweep.axes.table import AXES
from sweep.methods.population import count_infected
from sweep.spec.definedness import explain_undefined
from sweep.spec.description import Description
from sweep.spec.steps import remark_on_steps

_FAR = 0.25  # of a share, for rounding it to whole nodes


def list_remarks(description: Description) -> list[str]:
    topologies = description.topologies.items()
    return [
        *(f"{label}: {note}" for label, topology in topologies for note in topology.notes),
        *(f"some cells are undefined: {reason}" for reason in explain_undefined(description)),
        *_on_unlimited_contacts(description),
        *_on_limited_contacts(description),
        *remark_on_steps(description),
        *_on_idle_axes(description),
        *_on_rounding(description),
    ]


def _on_unlimited_contacts(description: Description) -> Iterator[str]:
    if not description.process.discrete or math.inf not in description.values("contacts"):
        return
    scaled = {
        label: topology
        for label, topology in description.topologies.items()
        if Feature.ABSOLUTE not in topology.features
    }
    start = "at contacts = inf every link is used in every step, so"
    if scaled and any(any(description.values(dim)) for dim in ("variance", "alpha", "shuffled")):
        yield (
            f"{start} variance, alpha and shuffled have no effect there; "
            "give `contacts` a finite value to see one"
        )
    for label in (label for label, topology in scaled.items() if topology.weighted):
        yield (
            f"{start} the weights of `{label}` have no effect there; give `contacts` a finite "
            "value, or set `absolute = true` if they are probabilities"
        )


def _on_limited_contacts(description: Description) -> Iterator[str]:
    for label, topology in description.topologies.items():
        if Feature.ABSOLUTE in topology.features and min(description.values("contacts")) < math.inf:
            yield (
                "with finite `contacts` the weights only share out a node's contacts, so "
                f"`absolute` has no effect on `{label}` there"
            )


def _on_idle_axes(description: Description) -> Iterator[str]:
    for dim, values in description.axes.items():
        needed = AXES[dim].idle_without
        if needed and values != [AXES[dim].default] and not any(description.values(needed)):
            yield f"`{dim}` has no effect while `{needed}` is 0; set `{needed}` under [grid]"
    if description.process.waiting != "weibull" and not description.uses_shapes:
        yield "`waiting` has no effect at shape 1; set `infection_shape` or `recovery_shape`"


def _on_rounding(description: Description) -> Iterator[str]:
    simulated = "simulation" in description.axes["method"]
    for label, topology in description.topologies.items():
        nodes = topology.size[0]
        counts = [("immunized", s, round(s * nodes)) for s in description.values("immunized")]
        # The default share is no input of the user's.
        given = "initial" in {*description.axes, *description.process.model_fields_set}
        if simulated and given and Feature.CHOSEN_START not in topology.features:
            counts += [
                ("initial", s, count_infected(s, nodes)) for s in description.values("initial")
            ]
            left = 1 - max(description.values("immunized"))
            if (most := max(description.values("initial"))) > left + 1e-9:
                yield (
                    f"{label}: `initial = {most:g}` is cut to {left:.3g}, the share of the nodes "
                    "that are not immune"
                )
        for key, share, count in counts:
            if abs(count / nodes - share) > _FAR * share:
                yield (
                    f"{label}: `{key} = {share:g}` is rounded to {count} of its {nodes} nodes, "
                    f"a share of {count / nodes:.3g}"
                )
