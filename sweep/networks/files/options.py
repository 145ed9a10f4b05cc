"""The keys of a topology that say how its network, and the traits of its nodes, are read."""

import os
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from sweep.networks.files.formats import find_format

TIME_COLUMNS = ("time", "start", "end")

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_TEMPORAL_OPTIONS = (*TIME_COLUMNS, "resolution", "time_unit", "date_format", "aggregate")


def _check_column(value: Any) -> Any:
    is_number = type(value) is int and value >= 1
    if value is None or is_number or (isinstance(value, str) and value.strip()):
        return value
    raise ValueError(f"`{value}` is no column; give its name, or its number counted from 1")


def _check_weights(value: Any) -> Any:
    if isinstance(value, str):
        value = {"true": True, "false": False, "count": "count"}.get(value.lower(), value)
    return value if isinstance(value, bool) else _check_column(value)


def _count_seconds(value: Any) -> Any:
    """A length of time such as "hour" or "20 seconds" as a number; any other value as it is."""
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    if isinstance(value, str) and (words := re.fullmatch(r"([\d.]*) *([a-z]+?)s?", value.lower())):
        if words[2] not in _SECONDS:
            raise ValueError(f"give a number, or one of {', '.join(_SECONDS)}")
        return float(words[1] or 1) * _SECONDS[words[2]]
    return value


def _list_names(value: Any) -> Any:
    if isinstance(value, str):  # as typed on the command line
        value = [name.strip("\"' ") for name in value.strip("[]").split(",") if name.strip()]
    elif isinstance(value, int):
        value = [value]
    return None if value is None else [str(name) for name in value]


def _spell_path(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


Column = Annotated[int | str | None, BeforeValidator(_check_column)]
Length = Annotated[float | None, Field(gt=0, allow_inf_nan=False), BeforeValidator(_count_seconds)]
# A value for each node can be large, and a store keeps it with the network, not in a definition.
NodeValues = Annotated[Any, Field(exclude=True)]


class NodeOptions(BaseModel):
    """Where the traits of nodes come from. These keys also apply to a model."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    node_file: Annotated[str | None, BeforeValidator(_spell_path)] = None
    recovery: NodeValues = None
    infected: NodeValues = None
    immune: NodeValues = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class FileOptions(NodeOptions):
    """How to read a network file. Whatever is None is detected."""

    format: str | None = None
    member: str | None = None
    sha256: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    source: Column = None
    target: Column = None
    weights: Annotated[bool | int | str | None, BeforeValidator(_check_weights)] = None
    missing_weight: Annotated[float | None, Field(ge=0, allow_inf_nan=False)] = None
    drop_bad_weights: bool = False
    drop_nodes: Annotated[list[str] | None, BeforeValidator(_list_names)] = None
    drop_isolated: bool = False
    largest_component: bool = False
    directed: bool = False
    absolute: bool = False
    temporal: bool = False
    time: Column = None
    start: Column = None
    end: Column = None
    date_format: str | None = None
    resolution: Length = None
    time_unit: Length = None
    aggregate: bool = False
    _speaks_of_seconds: bool = False

    @model_validator(mode="wrap")
    @classmethod
    def _remember_words(cls, given: Any, parse: Callable[[Any], Self]) -> Self:
        options = parse(given)
        if isinstance(given, dict):
            lengths = (str(given.get(key) or "") for key in ("resolution", "time_unit"))
            options._speaks_of_seconds = any(length[-2:].isalpha() for length in lengths)
        return options

    @property
    def speaks_of_seconds(self) -> bool:
        """Whether a length of time was given as a word, such as "hour"."""
        return self._speaks_of_seconds

    @property
    def weight_column(self) -> int | str | None:
        """The column or attribute that `weights` names, if it names one."""
        return None if isinstance(self.weights, bool) or self.weights == "count" else self.weights

    @property
    def names_ends(self) -> bool:
        return self.source is not None or self.target is not None

    @field_validator("format")
    @classmethod
    def _check_format(cls, name: str | None) -> str | None:
        return None if name is None else find_format(name)

    @field_validator("sha256")
    @classmethod
    def _check_hash(cls, digest: str | None) -> str | None:
        if digest is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", digest.strip()):
            raise ValueError(f"`{digest}` is no SHA-256 hash, which has 64 hexadecimal digits")
        return digest and digest.strip().lower()

    @field_validator("delimiter")
    @classmethod
    def _check_delimiter(cls, given: str | None) -> str | None:
        if given is None:
            return None
        delimiter = _DELIMITERS.get(given.lower(), given)
        if not re.fullmatch(r'(?![\w".])[\t -~]', delimiter):
            raise ValueError(
                f"`{given}` is no delimiter; give one punctuation mark, `tab` or `space`"
            )
        return delimiter

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        for option in _TEMPORAL_OPTIONS:
            if getattr(self, option) and not self.temporal:
                raise ValueError(f"`{option}` needs `temporal = true`; add that, or remove it")
        if self.time and self.start:
            raise ValueError("`time` and `start` both say when a record begins; keep one")
        return self


DETECT = FileOptions()
