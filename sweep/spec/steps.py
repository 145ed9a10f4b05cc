"""What a contact list must be like, for discrete time to take it at its word."""

import math
from collections.abc import Iterator

import numpy as np

from sweep.errors import InputError
from sweep.networks.network import Schedule
from sweep.spec.description import Description

_NOTABLE_EXCESS = 0.01


def check_steps(description: Description) -> None:
    for label, topology in description.topologies.items() if description.process.discrete else ():
        if not topology.definition.get("aggregate"):
            continue
        if description.values("contacts") != [math.inf]:
            raise InputError(
                f"[topology.{label}]: with finite `contacts`, a node shares its contacts among the "
                "links that are on, and no static network has the same mean rates; leave out "
                "`contacts` or `aggregate`"
            )
        if not topology.definition.get("absolute"):
            raise InputError(
                f"[topology.{label}]: in discrete time an aggregate has the same mean rates only "
                "if weights count; set `absolute = true` here and on the temporal network"
            )
    for label, schedule in _list_schedules(description):
        if _changes_weight_within_a_step(schedule):
            raise InputError(
                f"[topology.{label}]: a link has two weights within one step of discrete time; "
                "give a finer `resolution`, or use continuous time"
            )


def remark_on_steps(description: Description) -> Iterator[str]:
    for label, on in _list_schedules(description):
        from kernels.timetable import round_to_steps

        table = round_to_steps(on.link, on.start, on.end, on.period, on.resolution)
        excess = (table.stop - table.first).sum() * on.resolution / (on.end - on.start).sum() - 1
        if excess > _NOTABLE_EXCESS:
            yield (
                f"{label}: its records are rounded out to whole steps, so its links are on for "
                f"{excess:.0%} longer than in the file or its aggregate; give a finer `resolution`"
            )


def _list_schedules(description: Description) -> Iterator[tuple[str, Schedule]]:
    for label, topology in description.topologies.items() if description.process.discrete else ():
        if topology.network is not None and topology.network.schedule is not None:
            yield label, topology.network.schedule


def _changes_weight_within_a_step(on: Schedule) -> bool:
    if on.weight is None:
        return False
    from kernels.timetable import cover_with_steps

    order = np.argsort(on.link, kind="stable")
    first, stop = cover_with_steps(on.start[order], on.end[order], on.resolution)
    share_a_step = (np.diff(on.link[order]) == 0) & (first[1:] < stop[:-1])
    return bool((share_a_step & (np.diff(on.weight[order]) != 0)).any())
