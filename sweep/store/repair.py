"""Checking a whole store, and mending it."""

import logging
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from sweep.store.chunks import Index
from sweep.store.damage import Survey
from sweep.store.documents import require_manifest
from sweep.store.holes import BlockCheck
from sweep.store.manifest import Manifest
from sweep.store.reopening import reset_lost

if TYPE_CHECKING:
    from sweep.store.writer import Writer

log = logging.getLogger("sweep")


def mend_store(writer: "Writer", manifest: Manifest) -> Manifest:
    """Repair whatever a reader would refuse. Returns the manifest that the store then has."""
    survey = Survey(writer.location, manifest)
    survey.check_coordinates()
    lost = check_cells(survey, writer, manifest.arrays["status"].indices())
    if not survey.problems:
        return manifest
    log.warning("%s is damaged: %s %s. Repairing that makes %d cells pending again",
                writer.location, *next(iter(survey.problems.items())), lost)  # fmt: skip
    return require_manifest(writer.location)


def check_cells(
    survey: Survey,
    writer: "Writer | None",
    blocks: Iterable[Index],
    check_more: Callable[[BlockCheck], None] = lambda block: None,
) -> int:
    """Count the lost cells. With a `writer`, make them pending and rebuild the metadata.

    The survey's problems so far are taken for those of the metadata.
    """
    manifest, lost = survey.manifest, 0
    metadata_is_damaged, rewritten = bool(survey.problems), set(survey.unreadable)
    for index in blocks:
        block = BlockCheck(survey, index)
        block.check_all()
        check_more(block)
        lost += int(block.lost.sum())
        if writer is not None:
            reset_lost(writer, survey, block)
    survey.read_the_rest()
    if writer is not None:
        status = manifest.arrays["status"]
        writer.put({
            status.key(index): status.encode(status.blank(index))
            for index in status.indices()
            if status.key(index) in survey.problems and survey.read(status, index) is None
        })  # fmt: skip
        # Only now: an unreadable chunk may have served several blocks.
        for key in sorted(survey.unreadable - rewritten):
            if not key.startswith("status/"):
                writer.delete(key)
        if metadata_is_damaged:
            writer.change_shape(manifest, manifest.grow_to(manifest.description))
    return lost
