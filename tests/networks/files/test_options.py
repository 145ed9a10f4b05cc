import subprocess
import sys

import pytest
from pydantic import ValidationError

from sweep.networks.files import FileOptions


@pytest.mark.parametrize(
    ("key", "given", "meant"),
    [
        ("format", "Edge-List", "edgelist"),
        ("format", "Matrix Market", "mtx"),
        ("delimiter", "Tab", "\t"),
        ("weights", "False", False),
        ("weights", "COUNT", "count"),
        ("weights", 1, 1),
    ],
)
def test_spellings(key, given, meant):
    assert repr(getattr(FileOptions(**{key: given}), key)) == repr(meant)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format", "graphlm", "did you mean `graphml`"),
        ("source", 0, "counted from 1"),
        ("weights", 1.5, "is no column"),
        ("sha256", "abc", "64 hexadecimal digits"),
        ("delimiter", "ab", "is no delimiter"),
    ],
)
def test_refusals(key, value, message):
    with pytest.raises(ValidationError, match=message):
        FileOptions(**{key: value})


def test_checking_options_loads_no_reader():
    code = (
        "import sys, sweep.networks.files as files; files.FileOptions(format='gml');"
        "print(*{'pandas', 'scipy', 'igraph'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
