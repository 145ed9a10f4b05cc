"""The base of every table in a config: forgiving about spelling, strict about meaning."""

from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from sweep.errors import InputError
from sweep.spelling import format_value, match_keys

Model = TypeVar("Model", bound=BaseModel)


def parse_table(model: type[Model], table: object, where: str) -> Model:
    """Validate a table, or refuse it with the key, the value and the fix."""
    if isinstance(table, model):
        return table
    try:
        return model.model_validate(match_keys(table, model.model_fields, where))
    except ValidationError as error:
        raise InputError(f"{where}: {_explain(error.errors()[0])}") from None


def _explain(problem: Any) -> str:
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if not problem["loc"]:
        return str(reason)
    key = problem["loc"][0]
    if problem["type"] == "missing":
        return f"`{key}` is missing; add it"
    return f"`{key} = {format_value(problem['input'])}`: {reason}"


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("it must be a number")
    return value.item() if isinstance(value, np.generic) else value


Integer = Annotated[int, BeforeValidator(_no_flag)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_no_flag)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
