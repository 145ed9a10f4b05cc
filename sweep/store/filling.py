"""Adding recorded values to finished cells, which keep everything that they have."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.store.status import has_value
from sweep.store.variables import VARIABLES, Mark

SOLVER_TOLERANCE = 2e-9  # two results, each good to 1e-9

Values = Mapping[str, NDArray[Any]]


class Filling:
    """`from_other_runs` counts the cells whose new run did not repeat the stored prevalence."""

    def __init__(self) -> None:
        self.from_other_runs = 0

    def keep_finished(self, results: Values, read: Callable[[str, Any], NDArray[Any]]) -> Values:
        """A task's results, less whatever would change a cell that only awaits its record.

        `read` gives the stored values of a variable, in the shape of the task's.
        """
        shape = results["status"].shape
        outputs = read("outputs", shape)
        kept = (outputs & Mark.AWAITS_RECORD.value > 0) & has_value(read("status", shape))
        if not kept.any():
            return results
        taken, recorded_bits = dict(results), 0
        for name, values in results.items():
            variable = VARIABLES[name]
            if variable.recorded_dims and variable.bit is not None:
                recorded_bits |= 1 << variable.bit
                is_kept = np.expand_dims(kept, tuple(range(len(shape), values.ndim)))
                taken[name] = np.where(
                    is_kept & ~np.isnan(read(name, values.shape)), np.nan, values
                )
            elif variable.is_of_one_cell:
                taken[name] = np.where(kept, variable.blank(()), values)
        if "outputs" in results:
            filled = kept & has_value(results["status"])
            differs = abs(results["prevalence"] - read("prevalence", shape)) > SOLVER_TOLERANCE
            marks = outputs & ~Mark.AWAITS_RECORD.value | results["outputs"] & recorded_bits
            marks |= differs * np.int32(Mark.RECORD_OF_OTHER_RUN)
            self.from_other_runs += int((differs & filled).sum())
            taken["outputs"] = np.where(filled, marks, taken["outputs"])
        return taken
