"""The `[precision]` table, and the rule by which a point has had enough seeds."""

import math
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from sweep.errors import InputError
from sweep.methods.mortality import bound_extinction, bound_rare_survivor
from sweep.section import Integer, Number, Section, parse_table

_LEAST_GROWTH = 1 / 16  # of a point's seeds, from one round to the next
_FEWEST_ALIKE = 16  # runs that must agree before their spread counts as 0
_SPARE_RUNS, _HANDFUL = 8, 7

Target = Annotated[Number, Field(gt=0, lt=1)]


class Sample(NamedTuple):
    """One solver's runs at each point. The members are arrays that broadcast together."""

    runs: Any
    survivors: Any  # runs with a prevalence above 0
    total: Any  # of the prevalences
    squares: Any
    may_die: Any  # the solver is `simulation`
    nodes: Any
    random_start: Any  # the share infected at first; NaN where `mortality` does not apply


class Precision(Section):
    """With both targets, a point needs to meet only one."""

    stderr: Target | None = None
    relative: Target | None = None
    min_seeds: Annotated[Integer, Field(ge=2)] = 20

    @model_validator(mode="after")
    def _require_target(self) -> Self:
        if self.stderr is None and self.relative is None:
            raise ValueError("give a target, as in stderr = 0.002 or relative = 0.01")
        return self

    def __str__(self) -> str:
        targets = [f"{self.stderr:g}"] if self.stderr else []
        targets += [f"{100 * self.relative:g}% of the mean"] if self.relative else []
        return f"a standard error of {' or '.join(targets)}"

    def list_stops(self, seeds: int) -> list[int]:
        """The numbers of seeds at which a point is judged.

        No target changes them, so a store that is tightened ends as one that began so.
        """
        stops = [self.min_seeds]
        while stops[-1] < seeds:
            # A step is about as long as the number of seeds needed is uncertain.
            step = max(math.sqrt(2 * stops[-1]), _LEAST_GROWTH * stops[-1])
            stops.append(stops[-1] + math.ceil(step))
        return [*stops[:-1], seeds]

    def is_met(self, sample: Sample, count: Any = None) -> Any:
        """Whether the mean is as precise as asked, or would be with `count` such runs."""
        count = sample.runs if count is None else count
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = sample.total / sample.runs
            target = np.maximum(self.stderr or 0, (self.relative or 0) * mean)
            spread = np.maximum(sample.squares - mean * sample.total, 0) / (sample.runs - 1)
            variance = spread * _allow_for_luck(count) + _bound_unseen_variance(sample, count)
            has_spread = spread > 1e-12 * mean**2
            return (variance / count <= target**2) & (has_spread | (count >= _FEWEST_ALIKE))


def read_precision(table: object, seeds: int) -> Precision | None:
    if table is None:
        return None
    precision = parse_table(Precision, table, "[precision]")
    if seeds == 1:
        raise InputError(
            "[precision] needs the most seeds that a point may take; "
            "set them under [grid], as in seeds = 2000"
        )
    if "min_seeds" in precision.model_fields_set and precision.min_seeds > seeds:
        raise InputError(
            f"[precision]: `min_seeds = {precision.min_seeds}` is more than the grid's "
            f"{seeds} seeds; lower it, or raise `seeds`"
        )
    return precision


def _allow_for_luck(count: Any) -> Any:
    """A factor on the variance, since a point tends to stop when its spread is small by luck.

    A few spare runs make good what that costs the interval, however many the point needs. Only
    the spread of a handful can be too small by orders of magnitude.
    """
    return 1 + _SPARE_RUNS / count + (_HANDFUL / count) ** 8


def _bound_unseen_variance(sample: Sample, count: Any) -> Any:
    """What one more run would add, if it died among survivors or survived among the dead."""
    level = sample.total / np.maximum(sample.survivors, 1)
    chance = np.fmin(1 / count, bound_extinction(level, sample.nodes, sample.random_start))
    # fmin passes over the NaN of a start that theory does not cover.
    height = np.fmin(1, bound_rare_survivor(sample.nodes) + 0 * sample.random_start)
    revival = (sample.survivors < sample.runs) * height**2 / count / (1 + sample.survivors)
    return sample.may_die * (chance * level**2 + revival)
