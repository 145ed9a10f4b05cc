"""Whether a config may add to a store, and the sweep that results."""

from typing import Any

from sweep.errors import InputError
from sweep.spec.grid import union
from sweep.spec.sweep import Sweep
from sweep.spelling import format_value


def extended(stored: Sweep, wanted: Sweep, store: str) -> Sweep:
    """Both sweeps in one. A change to what the stored cells mean is refused."""
    changes = _differences("[process]", stored._process.model_dump(), wanted._process.model_dump())
    for label in wanted._topologies.keys() & stored._topologies.keys():
        old, new = stored._topologies[label].identity, wanted._topologies[label].identity
        if "digest" in old and "digest" in new and old != new:
            changes.append(
                f"[topology.{label}] holds another network: its file or the way of reading it "
                f"has changed ({old['nodes']} nodes and {old['links']} links in the store, "
                f"{new['nodes']} and {new['links']} now)"
            )
        else:
            changes += _differences(f"[topology.{label}]", old, new)
    if wanted._record.nodes and not stored._record.nodes:
        changes.append("[record] asks for `nodes`, which the stored cells lack")
    if not set(wanted._record.trajectory) <= set(stored._record.trajectory):
        changes.append("[record] asks for `trajectory` times that the stored cells lack")
    if changes:
        raise InputError(
            f"the config would change what the cells in {store} mean, so nothing was written:\n"
            + "".join(f"  {change}\n" for change in changes)
            + "Undo the change, use another store, or give a changed topology a new label"
        )
    both = stored._with(
        axes=union(stored._axes, wanted._axes),
        topologies=wanted._topologies | stored._topologies,
        title=wanted._title or stored._title,
        figures=wanted._figures or stored._figures,
    )
    both._check_size()
    return both


def _differences(where: str, old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return [
        f"{where} `{key}` is {format_value(old.get(key, 'unset'))} in the store, "
        f"and {format_value(new.get(key, 'unset'))} now"
        for key in old | new
        if old.get(key) != new.get(key) and key != "digest"
    ]
