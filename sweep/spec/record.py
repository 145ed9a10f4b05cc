"""The `[record]` table: the extras that a sweep keeps."""

from typing import Any

from pydantic import ValidationInfo, field_validator

from sweep.axes.values import list_values, read_number
from sweep.errors import InputError
from sweep.limits import MAX_TIME
from sweep.methods.process import Process
from sweep.section import Section, parse_table

TIMES = ("trajectory", "node_trajectory")


class Record(Section):
    nodes: bool = False
    trajectory: tuple[float, ...] = ()
    node_trajectory: tuple[float, ...] = ()

    @field_validator(*TIMES, mode="before")
    @classmethod
    def _times(cls, given: Any, field: ValidationInfo) -> list[float]:
        if given is False or (isinstance(given, list | tuple) and not given):
            return []
        if given is True:
            raise ValueError("give the times, as in { start = 0, stop = 20, num = 101 }")
        key, rule = str(field.field_name), f"between 0 and {MAX_TIME:g}"
        times = list_values(given, key, "the range of")
        return sorted({read_number(time, key, "a time", 0, MAX_TIME, rule) for time in times})


def read_record(table: object, process: Process) -> Record:
    record = parse_table(Record, table, "[record]")
    for key in TIMES:
        if process.discrete and (between := [time for time in getattr(record, key) if time % 1]):
            raise InputError(
                f"[record]: `{key}` has the time {between[0]:g}, but discrete time counts whole "
                "steps; use step = 1 in the range"
            )
    return record
