"""Small made-up files, one for each way in which a network was once misread or not read."""

import csv
import re
import tomllib
from pathlib import Path

import pytest

from sweep.errors import InputError
from sweep.networks.files import FileOptions, read_network

FOLDER = Path(__file__).with_name("cases")
CASES = list(csv.DictReader((FOLDER / "expected.tsv").read_text().splitlines(), delimiter="\t"))
ADVICE = {
    "commented.dot": "gv2gml",
    "node_table.csv": "a table of nodes",
    "tiny.gt": "network.graphml",
    "tiny.rda": "write.csv",
}


def follow_advice(path):
    """Read a file with the options that its refusal suggests first."""
    try:
        return read_network(path)
    except InputError as error:
        suggested = re.findall(r"`(\w+ = [^`]+)`", str(error))
    is_pair = suggested[0].startswith("source")
    return read_network(path, FileOptions(**tomllib.loads("\n".join(suggested[: 1 + is_pair]))))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_is_read_or_says_how(case):
    path = FOLDER / case["file"]
    if case["outcome"] == "refuse":
        with pytest.raises(InputError, match=ADVICE[case["file"]]):
            read_network(path)
        return
    network = (read_network if case["outcome"] == "read" else follow_advice)(path).network
    total = network.links if network.weights is None else network.weights.sum()
    assert [network.nodes, network.links, total] == [
        int(case[key]) for key in ("nodes", "links", "total_weight")
    ]
