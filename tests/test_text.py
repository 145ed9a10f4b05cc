import pytest

from sweep.errors import InputError
from sweep.text import decode_text

TEXT = 'title = "Zürich and Genève"\nseeds = 3\n'


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_detected_with_or_without_a_mark(encoding, mark):
    assert decode_text((mark + TEXT).encode(encoding), "a.toml") == TEXT


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1252", TEXT + "# 5 € – “quoted”\n"),
        ("cp1251", "Москва,Санкт-Петербург\nНовосибирск,Екатеринбург\nКазань,Самара\n"),
        ("cp932", "とうきょう,おおさか\nきょうと,なごや\n東京都の駅から,大阪府の駅まで\n"),
    ],
)
def test_code_pages_are_guessed(encoding, text):
    assert decode_text(text.encode(encoding), "a.csv") == text


def test_a_given_encoding_wins():
    assert decode_text("Łódź".encode("cp1250"), "a.csv", "cp1250") == "Łódź"


def test_every_line_end_becomes_a_newline():
    assert decode_text(b"a\r\nb\rc\nd\x1a", "a.txt") == "a\nb\nc\nd"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"a\n\xff", "utf-8", "a.txt, line 2: the byte 0xff is not valid utf-8"),
        ("é\n".encode() + "é".encode("cp1252"), None, "line 2: the byte 0xe9"),
        (b"a", "klingon", "unknown encoding `klingon`"),
        (b"a", "rot13", "unknown encoding `rot13`"),
        (b"first line of text\nsecond\0 line of text\n", None, "line 2: found a zero byte"),
    ],
)
def test_refusals(data, encoding, message):
    with pytest.raises(InputError, match=message):
        decode_text(data, "a.txt", encoding)
