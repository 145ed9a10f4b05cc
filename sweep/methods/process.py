"""The `[process]` table: the kind of time, the start and the window."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from sweep.limits import MAX_TIME
from sweep.section import Number, Section
from sweep.spelling import match_name

# The default burn-in and duration. The discrete one splits into batches of whole two-cycles.
_DEFAULT_SPAN = {"continuous": 50.0, "discrete": 320.0}
_DEFAULT_WINDOWS = 16

Time = Annotated[Number, Field(ge=0, le=MAX_TIME)]


class Process(Section):
    """Times that are left out take their defaults, so none stays negative."""

    time: Literal["continuous", "discrete"] = "continuous"
    initial: Annotated[Number, Field(gt=0, le=1)] = 0.1
    burn_in: Time = -1
    duration: Annotated[Time, Field(gt=0)] = -1
    settle: bool = True
    max_time: Time = -1
    waiting: Literal["weibull", "gamma"] = "weibull"

    @property
    def default_window(self) -> bool:
        """Whether the user left the window open, so that a method may fit it to the process."""
        return not {"burn_in", "duration"} & self.model_fields_set

    @property
    def discrete(self) -> bool:
        return self.time == "discrete"

    @field_validator("time", mode="before")
    @classmethod
    def _kind_of_time(cls, given: Any) -> str:
        return match_name("kind of time", given, _DEFAULT_SPAN)

    @field_validator("waiting", mode="before")
    @classmethod
    def _family_of_times(cls, given: Any) -> str:
        return match_name("family of waiting times", given, ["weibull", "gamma"])

    @model_validator(mode="after")
    def _complete(self) -> Self:
        values = self.__dict__  # the model is frozen for everyone else
        for key in ("burn_in", "duration"):
            if values[key] < 0:
                values[key] = _DEFAULT_SPAN[self.time]
        end = self.burn_in + self.duration
        if self.max_time < 0:
            values["max_time"] = min(_DEFAULT_WINDOWS * end, MAX_TIME)
        if not self.settle:
            values["max_time"] = min(end, MAX_TIME)  # unused, so it must not tell two stores apart
        if self.max_time < end:
            raise ValueError(
                f"`max_time = {self.max_time:g}` comes before the window's end at {end:g}; "
                "raise it, or shorten `burn_in` or `duration`"
            )
        for key in ("burn_in", "duration", "max_time"):
            if self.discrete and values[key] % 1:
                raise ValueError(f"`{key} = {values[key]:g}` counts steps; give a whole number")
        return self
