"""Standard streams that take any text, whatever their encoding, and pass no escapes on."""

import codecs
import io
import sys
import unicodedata
from typing import TextIO

from sweep.printable import show_controls

_ERROR_HANDLER = "sweep-spell-out"
_SIGNS = {
    "±": "+/-", "∞": "inf", "−": "-", "–": "-", "≥": ">=", "≤": "<=", "≈": "~", "·": "*", "×": "x",
    "√": "sqrt", "’": "'", "→": "->", **dict(zip("▁▂▃▄▅▆▇█", "_.:-=+*#", strict=True)),
}  # fmt: skip


def protect_streams() -> None:
    codecs.register_error(_ERROR_HANDLER, _spell_out)
    sys.stdout, sys.stderr = _filter_stream(sys.stdout), _filter_stream(sys.stderr)


class _FilteredStream(io.TextIOWrapper):
    unfiltered: TextIO

    def write(self, text: str) -> int:
        super().write(show_controls(text, keep="\n\t") if isinstance(text, str) else text)
        return len(text)


def _filter_stream(stream: TextIO) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors=_ERROR_HANDLER)
    filtered = _FilteredStream(stream.buffer, stream.encoding, _ERROR_HANDLER, line_buffering=True)
    filtered.unfiltered = stream
    return filtered


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spell_character, error.object[error.start : error.end])), error.end


def _spell_character(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER"):
        return name.split()[-1].lower()
    return _SIGNS.get(character) or character.encode("ascii", "backslashreplace").decode()
