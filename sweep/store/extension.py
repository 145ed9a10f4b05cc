"""Whether a config or another store may add to a store, and the sweep that results."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from sweep.axes.features import Feature
from sweep.axes.table import order_dims
from sweep.axes.values import match_stored_values
from sweep.errors import InputError
from sweep.spec.description import Axes, Description
from sweep.spec.record import TIMES, Record
from sweep.spec.topology import Topology
from sweep.spelling import format_value

_FIXED_WINDOW = "[process] fixes the window {}, where by default it lengthens to fit a slow process"


class _Sides(NamedTuple):
    """How messages speak of the two sweeps."""

    old: str
    new: str


def revise_description(
    stored: Description, wanted: Description, is_unused: Callable[[str], bool]
) -> Description:
    """A store's sweep with the labels, corrections and larger `max_time` that `wanted` brings.

    `is_unused` tells by its label whether a stored topology has no finished cell.
    """
    labels = match_labels(stored, wanted)
    corrected = {
        label: wanted.topologies[label]
        for label in wanted.topologies.keys() & stored.topologies.keys() - labels.keys()
        if stored.topologies[label].identity != wanted.topologies[label].identity
        and is_unused(label)
    }
    stored = rename_topologies(stored, labels)
    stored = replace(stored, topologies={**stored.topologies, **corrected})
    if wanted.process.settle and stored.process.settle:
        longest = max(wanted.process.max_time, stored.process.max_time)
        if longest > stored.process.max_time:
            stored = replace(
                stored, process=stored.process.model_copy(update={"max_time": longest})
            )
    return stored


def extend_description(stored: Description, wanted: Description, store: str) -> Description:
    """Both sweeps in one. A change to what the stored cells mean is refused."""
    if changes := list(_list_changes(stored, wanted, _Sides("in the store", "now"))):
        raise InputError(
            f"the config would change what the cells in {store} mean, so nothing was written:\n"
            + "".join(f"  {change}\n" for change in changes)
            + "Undo the change, use another store, or give a changed topology or function "
            "a new name"
        )
    return _join(stored, wanted)


def merge_descriptions(
    first: Description, other: Description, sides: tuple[str, str]
) -> Description:
    """Two stores' sweeps in one, as the `first` spells them. `sides` names the stores."""
    where = _Sides(*(f"in {side}" for side in sides))
    changes = list(_list_changes(first, other, where))
    if first.process.default_window != other.process.default_window and (
        _may_be_slow(first) or _may_be_slow(other)
    ):
        changes = changes or [_FIXED_WINDOW.format(where[first.process.default_window])]
    if changes:
        raise InputError(
            f"the cells of {sides[0]} and {sides[1]} mean different things, so nothing was "
            "written:\n"
            + "".join(f"  {change}\n" for change in changes)
            + "Keep the stores apart. Where only a topology differs, first run one store's config "
            "with another label for it"
        )
    both = _join(first, replace(other, title="", figures=()))
    return replace(
        both,
        title=first.title or other.title,
        figures=first.figures or other.figures,
        precision=first.precision or other.precision,
    )


def match_labels(stored: Description, wanted: Description) -> dict[str, str]:
    """What `wanted` calls each stored topology that it has under another label."""
    old, new = (
        {label: json.dumps(t.identity, sort_keys=True) for label, t in side.topologies.items()}
        for side in (stored, wanted)
    )
    free = defaultdict(list)
    for label in stored.axes["topology"]:
        if new.get(label) != old[label]:
            free[old[label]].append(label)
    labels = {
        free[identity].pop(0): label
        for label, identity in new.items()
        if old.get(label) != identity and free[identity]
    }
    # A label is to be had only if the topology that has it now gives it up.
    while taken := [k for k, label in labels.items() if label in old and label not in labels]:
        del labels[taken[0]]
    return labels


def rename_topologies(description: Description, labels: Mapping[str, str]) -> Description:
    def rename(given: Any) -> Any:
        return list(map(rename, given)) if isinstance(given, list) else labels.get(given, given)

    return replace(
        description,
        axes=description.axes | {"topology": rename(description.axes["topology"])},
        topologies={rename(label): topology for label, topology in description.topologies.items()},
        figures=tuple(
            figure | {"sel": figure["sel"] | {"topology": rename(figure["sel"]["topology"])}}
            if "topology" in figure.get("sel", {})
            else figure
            for figure in description.figures
        ),
    )


def _list_changes(stored: Description, wanted: Description, sides: _Sides) -> Iterator[str]:
    yield from _process_changes(stored, wanted, sides)
    for label in sorted(wanted.topologies.keys() & stored.topologies.keys()):
        yield from _network_changes(
            label, stored.topologies[label], wanted.topologies[label], sides
        )
    for name, new in wanted.trials.items():
        pairs = zip(stored.trials.get(name) or [], new or [], strict=False)
        if not all(math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-12) for a, b in pairs):
            yield f"`{name}` {sides.new} gives other values than {sides.old}"


def _join(stored: Description, wanted: Description) -> Description:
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
        record=_join_records(stored.record, wanted.record),
        title=wanted.title or stored.title,
        figures=wanted.figures or stored.figures,
        code={**stored.code, **wanted.code},
        sources={**wanted.sources, **stored.sources},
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


def _join_records(stored: Record, wanted: Record) -> Record:
    joined: dict[str, Any] = {"nodes": stored.nodes or wanted.nodes}
    for key in TIMES:
        old, new = (list(getattr(side, key)) for side in (stored, wanted))
        joined[key] = tuple(
            sorted({*old, *(match_stored_values(old, new) if old and new else new)})
        )
    return stored.model_copy(update=joined)


def _process_changes(stored: Description, wanted: Description, sides: _Sides) -> Iterator[str]:
    ignored = set()
    if "initial" in {*stored.axes, *wanted.axes}:
        ignored.add("initial")  # each side's is then a value on that axis
    if not (stored.uses_shapes and wanted.uses_shapes):
        ignored.add("waiting")
    old, new = (side.process.model_dump(exclude=ignored) for side in (stored, wanted))
    yield from _differences("[process]", old, new, sides)
    is_fixed_now = stored.process.default_window and not wanted.process.default_window
    if old == new and is_fixed_now and _may_be_slow(wanted):
        yield _FIXED_WINDOW.format(sides.new)


def _may_be_slow(description: Description) -> bool:
    """Whether a default window could be lengthened for any cell."""
    own_pace = Feature.ABSOLUTE | Feature.TEMPORAL | Feature.NODE_RATES
    if any(topology.features & own_pace for topology in description.topologies.values()):
        return True
    return bool(min(description.values("beta")) < 1 and min(description.axes["delta"]) < 1)


def _network_changes(
    label: str, stored: Topology, wanted: Topology, sides: _Sides
) -> Iterator[str]:
    where, old, new = f"[topology.{label}]", stored.identity, wanted.identity
    if old == new:
        return
    links = [side.definition.get("links_digest") for side in (stored, wanted)]
    if links[0] is not None and links[0] == links[1]:
        yield (
            f"{where} has the same links, but its node file, its nodes' values, its contact times "
            f"or `absolute` are not the same {sides.new} as {sides.old}"
        )
    elif stored.model is None and wanted.model is None:
        yield (
            f"{where} holds another network: its file or the way of reading it has changed "
            f"({old['nodes']} nodes and {old['links']} links {sides.old}, "
            f"{new['nodes']} and {new['links']} {sides.new})"
        )
    elif named := list(_differences(where, old, new, sides)):
        yield from named
    elif old.get("trial") != new.get("trial"):
        yield (
            f"{where}: `{old['model']}` {sides.new} draws another network from the same "
            "random numbers"
        )
    else:
        yield f"{where} gives its nodes other values {sides.new} than {sides.old}"


def _differences(
    where: str, old: dict[str, Any], new: dict[str, Any], sides: _Sides
) -> Iterator[str]:
    for key in old | new:
        if old.get(key) != new.get(key) and key not in ("digest", "trial"):
            before, now = (format_value(side.get(key, "unset")) for side in (old, new))
            yield f"{where} `{key}` is {before} {sides.old}, and {now} {sides.new}"
