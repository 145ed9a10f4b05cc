"""The one place that turns the bytes of a file into text."""

import codecs
import io
import re
from itertools import islice

from sweep.errors import InputError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# An ASCII character in each wide encoding, by which text without a mark is known.
_WIDE_CHARACTERS = {
    "utf-32-le": (4, rb"[\t-~]\0\0\0"),
    "utf-32-be": (4, rb"\0\0\0[\t-~]"),
    "utf-16-le": (2, rb"[\t-~]\0"),
    "utf-16-be": (2, rb"\0[\t-~]"),
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "big5", "cp949"]
_SAMPLE_LINES = 1000


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """Decode `data`, without a byte-order mark and with "\\n" for every kind of line end.

    `name` stands for the file in messages. The encoding is detected unless given.
    """
    encoding = encoding or detect_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(
            f"{name}: unknown encoding `{encoding}`; use a name such as utf-8, utf-16 or cp1252"
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: the byte {data[error.start]:#04x} is not valid {encoding}; "
            "save the file as UTF-8"
        ) from None
    except UnicodeError:
        raise InputError(f"{name} is not {encoding} text; save the file as UTF-8") from None
    # Files joined end to end have marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise InputError(f"{name}, line {line}: found a zero byte; the file is damaged or not text")
    return text


def detect_encoding(data: bytes) -> str:
    """A Unicode encoding, named `utf-…`, if `data` is in one; else a guess at its code page."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:1024]
    if b"\0" in sample:
        for encoding, (width, character) in _WIDE_CHARACTERS.items():
            units = [sample[start : start + width] for start in range(0, len(sample), width)]
            if sum(bool(re.match(character, unit)) for unit in units) > len(units) / 4:
                return encoding
    if data.startswith(codecs.BOM_UTF8) or _is_utf8(data):
        return "utf-8"
    lines = (line for line in io.BytesIO(data.replace(b"\r", b"\n")) if not line.isascii())
    sample_lines = list(islice(lines, _SAMPLE_LINES))
    # Where much of it is UTF-8, a code page would give one name two spellings.
    if 3 * sum(map(_is_utf8, sample_lines)) > len(sample_lines):
        return "utf-8"
    return _guess_code_page(data, b"".join(sample_lines))


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(data: bytes, sample: bytes) -> str:
    # Western text has an accent here and there, where other scripts have whole words.
    if re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
            return match.encoding
    has_bytes_outside_cp1252 = any(byte in data for byte in b"\x81\x8d\x8f\x90\x9d")
    return "latin-1" if has_bytes_outside_cp1252 else "cp1252"
