"""The one rule for the names that users type, and how values are spelt back to them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sweep.errors import InputError, unknown


def simplify_name(name: object) -> str:
    """Without case, accents, spaces, hyphens or underscores."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", str(name)).lower())


def match_name(
    kind: str,
    given: object,
    names: Iterable[str],
    aliases: Mapping[str, str] | None = None,
    advice: str = "",
) -> str:
    """The one of `names` that `given` spells. A refusal gives `advice`, if any, for the choices."""
    names = list(names)
    known = {simplify_name(alias): name for alias, name in (aliases or {}).items() if name in names}
    known |= {simplify_name(name): name for name in names}
    if not isinstance(given, str) or simplify_name(given) not in known:
        raise InputError(unknown(kind, given, names, advice))
    return known[simplify_name(given)]


def match_keys(
    table: object, keys: Iterable[str], where: str, aliases: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The table with its keys in their standard spelling; an unknown key is refused."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of keys and values, not `{table}`")
    keys = list(keys)
    found: dict[str, Any] = {}
    for given, value in table.items():
        try:
            key = match_name("key", given, keys, aliases)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        if key in found:
            raise InputError(f"{where}: `{key}` is given twice; keep one")
        found[key] = value
    return found


def format_value(value: object) -> str:
    """A value as a config would spell it."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


def format_plain(value: object) -> str:
    return value if isinstance(value, str) else format_value(value)
