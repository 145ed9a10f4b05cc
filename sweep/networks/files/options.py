"""The config keys that say how a network file is read."""

import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, field_validator

from sweep.networks.files.formats import format_named

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _column(value: Any) -> Any:
    is_number = type(value) is int and value >= 1
    if value is None or is_number or (isinstance(value, str) and value.strip()):
        return value
    raise ValueError(f"`{value}` is no column; give its name, or its number counted from 1")


def _weights(value: Any) -> Any:
    if isinstance(value, str):
        value = {"true": True, "false": False, "count": "count"}.get(value.lower(), value)
    return value if isinstance(value, bool) else _column(value)


Column = Annotated[int | str | None, BeforeValidator(_column)]


class FileOptions(BaseModel):
    """How to read a network file. Whatever is None is detected."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: str | None = None
    member: str | None = None
    sha256: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: bool | None = None
    source: Column = None
    target: Column = None
    weights: Annotated[bool | int | str | None, BeforeValidator(_weights)] = None
    drop_bad_weights: bool = False
    drop_isolated: bool = False
    largest_component: bool = False

    @property
    def weight_column(self) -> int | str | None:
        """The column or attribute that `weights` names, if it names one."""
        return None if isinstance(self.weights, bool) or self.weights == "count" else self.weights

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str | None) -> str | None:
        return None if name is None else format_named(name)

    @field_validator("sha256")
    @classmethod
    def _hexadecimal(cls, digest: str | None) -> str | None:
        if digest is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", digest.strip()):
            raise ValueError(f"`{digest}` is no SHA-256 hash, which has 64 hexadecimal digits")
        return digest and digest.strip().lower()

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        if given is None:
            return None
        delimiter = _DELIMITERS.get(given.lower(), given)
        if not re.fullmatch(r'(?![\w".])[\t -~]', delimiter):
            raise ValueError(
                f"`{given}` is no delimiter; give one punctuation mark, `tab` or `space`"
            )
        return delimiter


DETECT = FileOptions()
