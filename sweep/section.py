"""The base of every table in a config: forgiving about spelling, strict about meaning."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from sweep.errors import InputError, unknown

Model = TypeVar("Model", bound=BaseModel)


def _plain(name: object) -> str:
    """Without case, accents, spaces, hyphens or underscores."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", str(name)).lower())


def spelled(
    kind: str,
    given: object,
    names: Iterable[str],
    aliases: Mapping[str, str] | None = None,
    advice: str = "",
) -> str:
    """The one of `names` that `given` spells. A refusal gives `advice`, if any, for the choices."""
    names = list(names)
    known = {_plain(alias): name for alias, name in (aliases or {}).items() if name in names}
    known |= {_plain(name): name for name in names}
    if not isinstance(given, str) or _plain(given) not in known:
        raise InputError(unknown(kind, given, names, advice))
    return known[_plain(given)]


def known_keys(
    table: object, keys: Iterable[str], where: str, aliases: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The table with its keys in their standard spelling; an unknown key is refused."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of keys and values, not `{table}`")
    keys = list(keys)
    found: dict[str, Any] = {}
    for given, value in table.items():
        try:
            key = spelled("key", given, keys, aliases)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        if key in found:
            raise InputError(f"{where}: `{key}` is given twice; keep one")
        found[key] = value
    return found


def parse(model: type[Model], table: object, where: str) -> Model:
    """Validate a table, or refuse it with the key, the value and the fix."""
    if isinstance(table, model):
        return table
    try:
        return model.model_validate(known_keys(table, model.model_fields, where))
    except ValidationError as error:
        raise InputError(f"{where}: {_explain(error.errors()[0])}") from None


def _explain(problem: Any) -> str:
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if not problem["loc"]:
        return str(reason)
    key = problem["loc"][0]
    if problem["type"] == "missing":
        return f"`{key}` is missing; add it"
    return f"`{key} = {shown(problem['input'])}`: {reason}"


def shown(value: object) -> str:
    """A value as a config would spell it."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


def unquoted(value: object) -> str:
    return value if isinstance(value, str) else shown(value)


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("it must be a number")
    return value.item() if isinstance(value, np.generic) else value


Whole = Annotated[int, BeforeValidator(_no_flag)]
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_no_flag)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
