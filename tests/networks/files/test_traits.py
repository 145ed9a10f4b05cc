from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sweep.errors import InputError
from sweep.networks.files import FileOptions, NodeOptions, read_node_traits
from sweep.networks.graphs import from_graph
from sweep.networks.inspection import inspect

REFERENCE = Path(__file__).parents[2] / "reference"
LINKS = "Ann Bob\nBob Zoë\n"
EXPECTED = [[0.5, 1, 2], [True, False, False], [False, False, True]]


def unpack(traits):
    return [None if values is None else values.tolist() for values in vars(traits).values()]


@pytest.fixture
def node_file(tmp_path):
    def node_file(content):
        path = tmp_path / "nodes.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return node_file


@pytest.mark.parametrize(
    "content",
    [
        "node,recovery,infected,immune\nZoë,2,0,1\nAnn,0.5,1,0\nBob,1,0,0\n",
        "Ward 3\n\n IMMUNE ;Node;Infected;Recovery\nno;ann;Yes;0,5\nYES;ZOË;no;2\n".encode(
            "cp1252"
        ),
        "id\trecovery\tinfected\timmune\r\nAnn\t.5\tTRUE\t\r\nZoë\t2\t\tx\r\n".encode("utf-16"),
        "# node recovery infected immune\nAnn 0.5 1.0 0.0\nZoë 2 0.0 1.0\n",
        '"node" "recovery" "infected" "immune"\n"1" "Ann" 0.5 T F\n"2" "Zoë" 2 F T\n',
        ",recovery,infected,immunised,age\nAnn,0.5,True,False,31\nZoë,2,False,True,45\n",
    ],
)
def test_ways_to_write_one_node_file(read, node_file, content):
    assert unpack(read(LINKS, node_file=node_file(content)).network.traits) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("node,immune\nAnn,1\nBobb,0\n", "line 3: the network has no node `Bobb`; did you mean"),
        ("node,immune\nAnn,1\nann,0\n", "line 3: the node `ann` is given twice, first in"),
        ("node,recovery\nAnn,0\n", "line 2: `0` is no recovery factor"),
        ("node,recovery\nAnn,1\nBob,fast\n", "line 3: `fast` is no recovery factor"),
        ("node,recovery\nAnn,\nBob,1\n", "line 2: the recovery is missing"),
        ("node;recovery\nAnn;1,500\n", "line 2: the mark in `1,500`"),
        ("node,immune\nAnn,2\n", "line 2: `2` does not say whether the node is immune"),
        ("node,infected,immune\nAnn,1,0\nBob,1,1\n", "line 3: the node `Bob` is both"),
        ("node,infected\nAnn,0\n", "no node is `infected`"),
        ("node,immune\nAnn,1\nBob,1\nZoë,1\n", "every node is `immune`"),
        ("node,immune,recovry\nAnn,1,2\n", "name it `recovery`"),
        ("node,age\nAnn,1\n", "found none of the columns"),
        ("node,immune\nAnn,1\nBob\n", "line 3: `Bob` has 1 column instead of 2"),
        ("Ann,1\nBob,0\n", "starts with a header"),
    ],
)
def test_a_bad_node_file(refusal, node_file, content, message):
    assert message in refusal(LINKS, node_file=node_file(content))


def test_keys_beside_a_node_file(read, refusal, node_file):
    path = node_file("node,gamma,immune\nAnn,0.5,0\nZoë,2,1\n")
    reading = read(LINKS, node_file=path, recovery="gamma", infected=["Ann"])
    assert unpack(reading.network.traits) == EXPECTED
    assert "leaves out 1 node" in reading.notes[0]
    assert "both a key and a column" in refusal(LINKS, node_file=path, immune=["Bob"])


def test_traits_follow_the_nodes_that_stay(read, refusal):
    text = "a b\nc d\nd e\n"
    network = read(text, largest_component=True, recovery={"a": 9, "e": 2}).network
    assert network.traits.recovery.tolist() == [1, 1, 2]
    assert "no node is `infected`" in refusal(text, largest_component=True, infected=["a"])


def test_traits_at_their_defaults_change_nothing(read):
    assert read(LINKS, recovery=[1, 1, 1], immune=[]).network.digest == read(LINKS).network.digest


def make_graph():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 0.5, 2: 2}, "gamma")
    nx.set_node_attributes(graph, {0: True}, "seed")
    nx.set_node_attributes(graph, {1: "no", 2: "yes"}, "vaccinated")
    return graph


@pytest.mark.parametrize(
    ("recovery", "infected", "immune"),
    [
        ({0: 0.5, "2": 2}, {0: True, 1: False}, {2: 1}),
        (np.array([0.5, 1, 2]), np.array([True, False, False]), [0, 0, 1]),
        (pd.Series([2, 0.5], [2, 0]), [0], np.array([2])),
        ([0.5, 1, 2], 0, {2}),
        ("gamma", "seed", "Vaccinated"),
    ],
)
def test_traits_from_python(recovery, infected, immune):
    keys = {"recovery": recovery, "infected": infected, "immune": immune}
    for graph in (make_graph(), igraph.Graph.from_networkx(make_graph())):
        assert unpack(from_graph(graph, FileOptions(**keys)).network.traits) == EXPECTED
    if not isinstance(recovery, str):
        assert unpack(read_node_traits(3, NodeOptions(**keys), [])) == EXPECTED


def test_an_attribute_in_a_file(read):
    text = "\n".join(nx.generate_graphml(make_graph()))
    network = read(text, recovery="gamma", infected="seed", immune="vaccinated").network
    assert unpack(network.traits) == EXPECTED


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"recovery": [1, 2]}, "2 values for 3 nodes"),
        ({"recovery": 2}, "must be a mapping"),
        ({"recovery": "gama"}, "did you mean `gamma`"),
        ({"recovery": {1: -1}}, "`recovery` of the node `1`: `-1` is no recovery factor"),
        ({"immune": [True, False]}, "2 values for 3 nodes"),
        ({"infected": [7]}, "no node `7`"),
        ({"infected": [1], "immune": [1]}, "both infected and immune"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        from_graph(make_graph(), FileOptions(**keys))


def test_the_reference_network_has_its_threshold():
    nodes = REFERENCE / "arrows8-nodes.csv"
    facts = inspect(REFERENCE / "arrows8.txt", directed=True, absolute=True, node_file=nodes)
    assert (facts["links"], facts["direction"]["unreachable_nodes"]) == (13, 1)
    assert (facts["node_traits"]["infected"], facts["node_traits"]["immune"]) == (2, 1)
    assert facts["threshold"] == pytest.approx(0.5791866731, abs=1e-9)
