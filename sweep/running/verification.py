"""`sweep verify`: finding damage in a store, and setting the cells that it hit back to pending."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.running.recomputing import Recomputation
from sweep.spec.own_code import trust_code
from sweep.store import inputs
from sweep.store.chunks import Index
from sweep.store.damage import Survey
from sweep.store.holes import find_holes
from sweep.store.location import Location
from sweep.store.status import Status, has_value
from sweep.store.writer import Writer, hold_store


@dataclass
class Verdict:
    problems: list[str] = field(default_factory=list)
    chunks: int = 0
    recomputed: int = 0
    reset: int = 0
    mendable: bool = True


def verify(store: str, repair: bool, sample: int, import_code: bool = False) -> Verdict:
    location = Location(store)
    survey = Survey(location)  # a folder that is not ours is refused before the hold writes to it
    if not repair:
        return _check(survey, None, sample, import_code)
    location.require_writable()
    with hold_store(location) as writer:
        return _check(Survey(location), writer, sample, import_code)


def _check(survey: Survey, writer: Writer | None, sample: int, import_code: bool) -> Verdict:
    verdict, manifest = Verdict(), survey.manifest
    survey.check_metadata()
    metadata_is_damaged, rewritten = bool(survey.problems), set(survey.unreadable)
    recomputation = None
    try:
        description = inputs.load_networks(survey.location, manifest.description)
        if sample:
            recomputation = Recomputation(
                survey, trust_code(description) if import_code else description
            )
    except inputs.LostNetwork as error:
        verdict.problems.append(str(error))
        verdict.mendable = False
    blocks = list(manifest.arrays["status"].indices())
    np.random.default_rng().shuffle(blocks)
    for done, index in enumerate(blocks):
        states, lost = _read_states(survey, index)
        lost |= find_holes(survey, index, states)
        # Blocks that turn out empty pass their share of the sample on.
        if recomputation and (owed := sample - recomputation.count) > 0:
            count = -(-owed // min(len(blocks) - done, sample))
            sound = has_value(states) & ~lost
            for cell, problem in recomputation.find_differing(index, states, sound, count):
                verdict.problems.append(problem)
                lost.flat[cell] = True
        verdict.reset += int(lost.sum())
        if writer is not None and lost.any():
            _reset(survey, writer, index, states, lost)
    survey.read_the_rest()
    if writer is not None:
        # Only now: an unreadable chunk may have served several blocks.
        for key in survey.unreadable - rewritten:
            writer.delete(key)
        if metadata_is_damaged:
            writer.change_shape(manifest, manifest.grow_to(manifest.description))
    verdict.problems[:0] = [f"{key} {problem}" for key, problem in survey.problems.items()]
    verdict.chunks = survey.chunks_read
    verdict.recomputed = recomputation.count if recomputation else 0
    return verdict


def _read_states(survey: Survey, index: Index) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """A block's status, and the cells that have a value but have lost their status."""
    status, prevalence = (survey.manifest.arrays[name] for name in ("status", "prevalence"))
    if (states := survey.read(status, index)) is not None:
        return states, np.zeros(states.shape, bool)
    if (values := survey.read(prevalence, index)) is not None:
        survey.note(status.key(index), "is missing")
    blank = status.blank(index)
    return blank, np.zeros(blank.shape, bool) if values is None else ~np.isnan(values)


def _reset(
    survey: Survey, writer: Writer, index: Index, states: NDArray[Any], lost: NDArray[np.bool_]
) -> None:
    """Status first: a cell must stop reading `done` before its value goes."""
    status, prevalence = (survey.manifest.arrays[name] for name in ("status", "prevalence"))
    writer.put({status.key(index): status.encode(index, np.where(lost, Status.PENDING, states))})
    survey.unreadable.discard(status.key(index))
    if (values := survey.read(prevalence, index)) is not None:
        writer.put(
            {prevalence.key(index): prevalence.encode(index, np.where(lost, np.nan, values))}
        )
