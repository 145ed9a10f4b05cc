"""Making stored cells wanted again: after damage, or when a config asks more of them."""

import logging
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.methods.outcome import Doubt
from sweep.spec.definedness import spread_along
from sweep.spec.description import Description
from sweep.spec.record import TIMES
from sweep.store.chunks import Index, Region
from sweep.store.damage import Survey
from sweep.store.holes import BlockCheck
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.status import Status, has_value
from sweep.store.variables import Mark

if TYPE_CHECKING:
    from sweep.store.writer import Writer

Cells = NDArray[np.bool_]

log = logging.getLogger("sweep")


def reopen_cells(writer: "Writer", old: Manifest, new: Manifest) -> None:
    """Clear what would be wrong under the new manifest, before that is committed."""
    before, after, corrected = old.description, new.description, []
    for label, now in zip(before.axes["topology"], after.axes["topology"], strict=False):
        if label != now:
            log.warning(
                "%s: the store's `%s` is the same topology, and takes this label", now, label
            )
        elif before.topologies[label].identity != after.topologies[now].identity:
            log.warning("%s: it has no finished cell, and takes its new definition", label)
            corrected.append(label)
    _reset_topologies(writer, old, corrected)
    if after.process.max_time > before.process.max_time and (
        count := _reset_unsettled(writer, old)
    ):
        log.warning("`max_time` is larger now, so %d unsettled cells get more time", count)


def has_no_finished_cell(location: Location, manifest: Manifest, label: str) -> bool:
    status, place = manifest.arrays["status"], manifest.description.axes["topology"].index(label)
    region = {"topology": slice(place, place + 1)}
    return not any(
        has_value(status.read_or_blank(location, index)[status.intersect(index, region)[0]]).any()
        for index in status.indices(region)
    )


def reset_lost(writer: "Writer", survey: Survey, block: BlockCheck) -> None:
    """Set a block's lost cells back to pending."""
    _clear_cells(writer, survey, block.index, block.lost)
    if block.restoring.any() and (array := survey.manifest.arrays.get("outputs")):
        outputs = survey.read_or_blank(array, block.index)
        outputs[block.restoring] = Mark.AWAITS_RECORD
        writer.put({array.key(block.index): array.encode(outputs)})
        survey.unreadable.discard(array.key(block.index))


def _reset_unsettled(writer: "Writer", manifest: Manifest) -> int:
    """Set back to pending the cells whose doubt a larger `max_time` can mend, and count them."""
    description, survey, count = manifest.description, Survey(writer.location, manifest), 0
    mendable = [Doubt.UNRECORDED, Doubt.DRIFT]
    if description.process.default_window:
        mendable += [Doubt.FEW_SAMPLES, Doubt.SHORT_WINDOW]
    status = manifest.arrays["status"]
    for index in status.indices():
        if (states := survey.read(status, index)) is None:
            continue
        reasons = survey.read_record("unsettled_reason", index, states)
        cells = (states == Status.UNSETTLED) & np.isin(reasons, mendable)
        cells &= _choose_methods(description, status.named_region(index), lambda m: m.random)
        count += int(cells.sum())
        # A crash may have left a pending cell with values from the shorter run.
        _clear_cells(writer, survey, index, cells | (states == Status.PENDING))
    return count


def _reset_topologies(writer: "Writer", manifest: Manifest, labels: Collection[str]) -> None:
    """Leave no trace of topologies that have no finished cell."""
    stored, survey = manifest.description.axes["topology"], Survey(writer.location, manifest)
    for place in map(stored.index, labels):
        region = {"topology": slice(place, place + 1)}
        for array in sorted(manifest.arrays.values(), key=lambda array: array.name != "status"):
            for index in array.indices(region):
                if (values := survey.read(array, index)) is not None:
                    values[array.intersect(index, region)[0]] = array.fill
                    writer.put({array.key(index): array.encode(values)})


def mark_unrecorded(writer: "Writer", before: Description, manifest: Manifest) -> None:
    """Mark the finished cells that lack something which the manifest's `[record]` asks for."""
    status, outputs = manifest.arrays["status"], manifest.arrays["outputs"]
    for index in status.indices():
        cells = has_value(status.read_or_blank(writer.location, index))
        cells &= find_unrecorded(before, manifest.description, status.named_region(index))
        if cells.any():
            values = outputs.read_or_blank(writer.location, index)
            values[cells] |= Mark.AWAITS_RECORD.value
            writer.put({outputs.key(index): outputs.encode(values)})


def find_unrecorded(before: Description, after: Description, region: Region) -> Cells:
    """The cells of a region of `after` for which the `[record]` of `before` gave too little."""
    asked = {k for k in TIMES if len(getattr(after.record, k)) > len(getattr(before.record, k))}
    if after.record.nodes and not before.record.nodes:
        asked.add("node_prevalence")
    # The nodes' degrees and names come with a cell of any method.
    has_new_nodes = "node" in after.sizes and "node" not in before.sizes
    return _choose_methods(after, region, lambda m: has_new_nodes or bool(asked & m.outputs))


def _choose_methods(description: Description, region: Region, test: Callable[[Any], bool]) -> Cells:
    names = description.axes["method"][region["method"]]
    return spread_along(description, "method", [test(description.method(name)) for name in names])


def _clear_cells(writer: "Writer", survey: Survey, block: Index, cells: Cells) -> None:
    """Status first: a cell must stop reading `done` before its values go."""
    arrays = survey.manifest.arrays
    status = arrays["status"]
    if not cells.any():
        return
    states = survey.read_or_blank(status, block)
    states[cells] = Status.PENDING
    writer.put({status.key(block): status.encode(states)})
    survey.unreadable.discard(status.key(block))
    region = status.named_region(block)
    for array in arrays.values():
        is_own = array is not status and region.keys() <= set(array.dims)
        for index in array.indices(region) if is_own else ():
            inside, within = array.intersect(index, region)
            if not cells[within].any() or (values := survey.read(array, index)) is None:
                continue
            old = values[inside][cells[within]]
            # A pending cell may be marked as the one that will restore a shared value.
            kept = old & Mark.AWAITS_RECORD.value if array.name == "outputs" else array.fill
            if array.given(old).any():
                values[inside][cells[within]] = kept
                writer.put({array.key(index): array.encode(values)})
