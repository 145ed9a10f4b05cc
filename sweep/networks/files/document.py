"""One file, or one object from Python, as the readers see it."""

import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from sweep.errors import InputError
from sweep.networks.files.options import FileOptions
from sweep.text import decode_text, detect_encoding

_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w-]+)""", re.I)
_HEAD_BYTES = 2**16


@dataclass
class Document:
    name: str  # for messages
    file_name: str  # in lower case, without folders or the suffixes of compression
    data: bytes
    options: FileOptions
    notes: list[str] = field(default_factory=list)
    unit: str = "line"  # what a message counts
    is_member: bool = False  # of an archive or workbook, which has used up `member`

    @property
    def inner_member(self) -> str | None:
        """The sheet or array that `member` names, unless it named this file in an archive."""
        return None if self.is_member else self.options.member

    @cached_property
    def utf8(self) -> bytes:
        """The text in UTF-8, with "\\n" ending its lines."""
        data, encoding = self.data, self.options.encoding
        if not encoding and data.isascii() and not any(byte in data for byte in b"\0\r\x1a"):
            return data
        if not encoding and not (encoding := detect_encoding(data)).startswith("utf"):
            if declared := _XML_ENCODING.match(data):
                encoding = declared[1].decode()
            else:
                self.notes.append(
                    f"Read the text as {encoding}; set `encoding` if node names look wrong."
                )
        # An accent may be stored with its letter or after it; both spell the same name.
        text = unicodedata.normalize("NFC", decode_text(data, self.name, encoding))
        return text.encode(errors="replace")

    @cached_property
    def head(self) -> str:
        return self.utf8[:_HEAD_BYTES].decode(errors="ignore")

    def lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.utf8), "utf-8", newline="\n")

    def place(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, {self.unit} {line}"

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.place(line)}: {problem}")
