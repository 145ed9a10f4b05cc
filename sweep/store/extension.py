"""Whether a config may add to a store, and the sweep that results."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sweep.axes.features import Feature
from sweep.axes.table import order_dims
from sweep.axes.values import match_stored_values
from sweep.errors import InputError
from sweep.spec.description import Axes, Description
from sweep.spec.record import TIMES
from sweep.spec.topology import Topology
from sweep.spelling import format_value


def extend_description(stored: Description, wanted: Description, store: str) -> Description:
    """Both sweeps in one. A change to what the stored cells mean is refused."""
    changes = [
        *_process_changes(stored, wanted),
        *_topology_changes(stored, wanted),
        *_code_changes(stored, wanted),
        *_record_changes(stored, wanted),
    ]
    if changes:
        raise InputError(
            f"the config would change what the cells in {store} mean, so nothing was written:\n"
            + "".join(f"  {change}\n" for change in changes)
            + "Undo the change, use another store, or give a changed topology or function "
            "a new name"
        )
    process = stored.process
    if wanted.uses_shapes:
        process = process.model_copy(update={"waiting": wanted.process.waiting})
    topologies = dict(stored.topologies)
    for label, topology in wanted.topologies.items():
        topologies[label] = replace(topology, definition=topologies.get(label, topology).definition)
    both = replace(
        stored,
        axes=_join_axes(stored, wanted),
        topologies=topologies,
        process=process,
        title=wanted.title or stored.title,
        figures=wanted.figures or stored.figures,
        code={**stored.code, **wanted.code},
        trials={**stored.trials, **wanted.trials}
        | {name: trial for name, trial in stored.trials.items() if trial},
    )
    both.check_size()
    # Cells outside a config without a target stay skipped, and so the store keeps its own.
    if wanted.precision or wanted.cells == both.cells:
        return replace(both, precision=wanted.precision)
    return both


def _join_axes(stored: Description, wanted: Description) -> Axes:
    """The new values come after the stored ones, so that no stored cell moves."""
    axes = {}
    for dim in order_dims([*stored.axes, *wanted.axes]):
        old = stored.values(dim)
        axes[dim] = list(dict.fromkeys(old + match_stored_values(old, wanted.values(dim))))
    return axes


def _process_changes(stored: Description, wanted: Description) -> Iterator[str]:
    ignored = set()
    if "initial" in {*stored.axes, *wanted.axes}:
        ignored.add("initial")  # each side's is then a value on that axis
    if not (stored.uses_shapes and wanted.uses_shapes):
        ignored.add("waiting")
    old, new = (side.process.model_dump(exclude=ignored) for side in (stored, wanted))
    yield from _differences("[process]", old, new)
    is_fixed_now = stored.process.default_window and not wanted.process.default_window
    if old == new and is_fixed_now and _may_be_slow(wanted):
        yield "[process] fixes the window, which in the store lengthens to fit a slow process"


def _may_be_slow(description: Description) -> bool:
    """Whether a default window could be lengthened for any cell."""
    own_pace = Feature.ABSOLUTE | Feature.TEMPORAL | Feature.NODE_RATES
    if any(topology.features & own_pace for topology in description.topologies.values()):
        return True
    return bool(min(description.values("beta")) < 1 and min(description.axes["delta"]) < 1)


def _topology_changes(stored: Description, wanted: Description) -> Iterator[str]:
    for label in wanted.topologies.keys() & stored.topologies.keys():
        yield from _network_changes(label, stored.topologies[label], wanted.topologies[label])


def _network_changes(label: str, stored: Topology, wanted: Topology) -> Iterator[str]:
    where, old, new = f"[topology.{label}]", stored.identity, wanted.identity
    if old == new:
        return
    if stored.model is None and wanted.model is None:
        yield (
            f"{where} holds another network: its file or the way of reading it has changed "
            f"({old['nodes']} nodes and {old['links']} links in the store, "
            f"{new['nodes']} and {new['links']} now)"
        )
    elif named := list(_differences(where, old, new)):
        yield from named
    elif old.get("trial") != new.get("trial"):
        yield f"{where}: `{old['model']}` now draws another network from the same random numbers"
    else:
        yield f"{where} gives its nodes other values than the store has"


def _code_changes(stored: Description, wanted: Description) -> Iterator[str]:
    for name, new in wanted.trials.items():
        pairs = zip(stored.trials.get(name) or [], new or [], strict=False)
        if not all(math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-12) for a, b in pairs):
            yield f"`{name}` now gives other values than when the store was made"


def _record_changes(stored: Description, wanted: Description) -> Iterator[str]:
    if wanted.record.nodes and not stored.record.nodes:
        yield "[record] asks for `nodes`, which the stored cells lack"
    for key in TIMES:
        old, new = (list(getattr(side.record, key)) for side in (stored, wanted))
        if new and not (old and set(match_stored_values(old, new)) <= set(old)):
            yield f"[record] asks for `{key}` times that the stored cells lack"


def _differences(where: str, old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for key in old | new:
        if old.get(key) != new.get(key) and key not in ("digest", "trial"):
            before, now = (format_value(side.get(key, "unset")) for side in (old, new))
            yield f"{where} `{key}` is {before} in the store, and {now} now"
