"""Reading a TOML config into plain tables."""

import logging
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sweep.errors import InputError, unknown
from sweep.methods.process import Process
from sweep.networks.files import FileOptions
from sweep.spec.grid import SAME_AXIS, axis_aliases, grid_keys
from sweep.spec.precision import Precision
from sweep.spelling import match_keys, simplify_name
from sweep.text import decode_text

SECTIONS = (
    "title", "solvers", "methods", "topology", "grid", "process", "record", "precision", "figure",
)  # fmt: skip

_ALIASES = {"solver": "solvers", "method": "methods", "topologies": "topology", "figures": "figure"}
_LISTS = ("infected", "immune", "recovery", "drop_nodes")
_FREE_TEXT = ("title", "file", *(key for key in FileOptions.model_fields if key not in _LISTS))
_LARGEST_CONFIG = 64 * 2**20
# A drive letter or a backslash after `file =`, in quotes that treat it as an escape.
_WINDOWS_PATH = re.compile(r'(?im)^[^#\n]*\b(?:node_)?file\s*=\s*"([^"\n]*\\[^"\n]*)"')

log = logging.getLogger("sweep")


def read_config(path: Path, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The config's sections, after setting each dotted key of `overrides`."""
    if path.is_dir():
        raise InputError(
            f"{path} is a folder, not a config; to continue a store, use `sweep resume`"
        )
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_CONFIG + 1)
    except OSError as error:
        raise InputError(f"cannot read the config {path}: {error.strerror}") from None
    if len(data) > _LARGEST_CONFIG:
        raise InputError(f"{path} is too large for a config; give the TOML file that names it")
    text = decode_text(data, str(path))
    if b"\0" not in data and data.decode(errors="ignore").encode() != data:
        log.warning("%s is not UTF-8, so its code page is guessed; save it as UTF-8", path)
    _refuse_windows_paths(text, path)
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_quoted_line(text, error)}") from None
    config = match_keys(tables, SECTIONS, str(path), _ALIASES)
    for key, value in overrides.items():
        _override(config, key, value)
    return config


def toml_value(key: str, text: str) -> Any:
    """A value typed on the command line. What TOML cannot read is text, or a list at its commas."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if "," not in text or _is_free_text(key, text) or text[0] in "[{":
            return text
        return [toml_value(key, item.strip()) for item in text.split(",")]


def _refuse_windows_paths(text: str, path: Path) -> None:
    # "data\new.txt" is valid TOML, but not the path that was meant.
    for match in _WINDOWS_PATH.finditer(text):
        if re.search(r"\\(?!u[0-9a-fA-F]{4}|$)", match[1].replace("\\\\", "")):
            line = text.count("\n", 0, match.end()) + 1
            raise InputError(
                f'{path}, line {line}: in double quotes, the backslashes of the Windows path "'
                f"{match[1]}\" are escapes; use single quotes, '{match[1]}', or forward slashes"
            )


def _quoted_line(text: str, error: Exception) -> str:
    if not (match := re.search(r"line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(match[1]) - 1].strip()
    hints = {
        "[“”‘’]": "use straight quotes",
        r"\b(True|False|TRUE|FALSE)\b": "write true and false in lower case",
        r"=\s*-?\d+,\d+\s*$": "write decimals with a point, and lists in [ ]",
        r"[=\[,]\s*-?\.\d": "write a 0 before the decimal point",
        r"=\s*[A-Za-z]": "put text in quotes",
    }
    hint = next((f"; {fix}" for pattern, fix in hints.items() if re.search(pattern, line)), "")
    return f": `{line[:80]}`{hint}"


def _is_free_text(key: str, text: str) -> bool:
    """Whether its commas belong to the value, as in a title or "scipy.stats:beta(2, 5)"."""
    return simplify_name(key.rpartition(".")[2]) in map(simplify_name, _FREE_TEXT) or "(" in text


def _override(config: dict[str, Any], dotted: str, value: Any) -> None:
    first, *rest = dotted.split(".")
    homes = {
        "process": Process.model_fields,
        "grid": grid_keys(),
        "precision": Precision.model_fields,
    }
    for section, keys in homes.items():
        if simplify_name(first) in map(simplify_name, keys):
            raise InputError(f"`{dotted}` lies in [{section}]; write {section}.{dotted}")
    *parents, key = [*match_keys({first: None}, SECTIONS, f"`{dotted}`", _ALIASES), *rest]
    table = config
    for depth, parent in enumerate(parents):
        if parents[:depth] == ["topology"] and parent not in table:
            raise InputError(f"`{dotted}`: {unknown('topology', parent, table)}")
        table = table.setdefault(next(iter(_spellings(table, parent)), parent), {})
        if not isinstance(table, dict):
            raise InputError(f"`{dotted}`: `{parent}` is no table; set it as a whole")
    if parents == ["topology"]:
        table[key] = value  # labels are taken as typed
        return
    replaced = [key]
    for pair in (*SAME_AXIS, ("solvers", "methods")):
        if _spellings(pair, key):
            replaced += pair
    if simplify_name(key) in ("file", "nodefile") and "://" not in str(value):
        # The path was typed where the user stands, and need not be the config's download.
        value = str(Path(str(value)).expanduser().absolute())
        replaced += ["sha256", "member"] * (simplify_name(key) == "file")
    _remove(table, replaced)
    if simplify_name(key) == "initial" and parents in (["grid"], ["process"]):
        _remove(config.get("process" if parents == ["grid"] else "grid"), [key])
    table[key] = value


def _spellings(keys: Iterable[str], key: str) -> list[str]:
    """Those of `keys` that mean `key`."""
    if key in keys:
        return [key]
    aliases = {simplify_name(alias): simplify_name(name) for alias, name in axis_aliases().items()}

    def meaning(name: str) -> str:
        return aliases.get(simplify_name(name), simplify_name(name))

    return [other for other in keys if meaning(other) == meaning(key)]


def _remove(table: Any, keys: list[str]) -> None:
    if isinstance(table, dict):
        for old in {old for key in keys for old in _spellings(table, key)}:
            del table[old]
