import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest
from pydantic import ValidationError

from sweep.networks import files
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


def test_no_modules_import_each_other_in_a_circle():
    folder = Path(files.__file__).parent
    imports = {}
    for path in folder.rglob("*.py"):
        found = re.findall(
            r"from sweep.networks.files.(\S+) import (\(.*?\)|[^\n]*)", path.read_text(), re.S
        )
        modules = {module for module, _ in found}
        modules |= {
            f"{module}.{name}" for module, names in found for name in re.findall(r"\w+", names)
        }
        imports[".".join(path.relative_to(folder).with_suffix("").parts)] = modules
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("records") < order.index("reading")
