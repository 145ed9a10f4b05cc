import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from sweep.errors import InputError
from sweep.networks.files import FileOptions
from sweep.networks.graphs import from_graph

MATRIX = np.array([[0, 2, 0, 0], [2, 0, 0.5, 0], [0, 0.5, 0, 0], [0, 0, 0, 0]])


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        sparse.csr_array,
        sparse.lil_matrix,
        np.triu,
        nx.from_numpy_array,
        pd.DataFrame,
        lambda matrix: igraph.Graph.Weighted_Adjacency(matrix.tolist(), mode="undirected"),
    ],
)
def test_every_kind_of_graph_gives_one_network(convert):
    reading = from_graph(convert(MATRIX))
    network = reading.network
    assert (network.nodes, network.source.tolist(), network.target.tolist()) == (4, [0, 1], [1, 2])
    assert network.weights.tolist() == [2, 0.5]
    assert reading.sha256 == network.digest
    part = from_graph(convert(MATRIX), FileOptions(weights=False, largest_component=True)).network
    assert (part.names.tolist(), part.weights) == (["0", "1", "2"], None)


def test_nodes_keep_their_order_and_records_merge():
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from([("z", "a", 1), ("a", "z", 2), ("a", "a", 1)], "flow")
    reading = from_graph(graph, FileOptions(weights="flow"))
    assert reading.network.names.tolist() == ["z", "a"]
    assert reading.network.weights.tolist() == [3]
    assert (reading.self_loops, reading.merged) == (1, 1)


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        sparse.csr_array,
        pd.DataFrame,
        lambda matrix: nx.from_numpy_array(matrix, create_using=nx.DiGraph),
        lambda matrix: igraph.Graph.Weighted_Adjacency(matrix.tolist()),
        lambda _: pd.DataFrame({"origin": [1, 2], "destination": [0, 1], "weight": [2, 0.5]}),
    ],
)
def test_a_row_infects_a_column(convert):
    graph = convert(np.tril(MATRIX))
    assert "`directed = true` keeps them" in " ".join(from_graph(graph).notes)
    network = from_graph(graph, FileOptions(directed=True, absolute=True)).network
    assert (network.source.tolist(), network.target.tolist()) == ([1, 2], [0, 1])
    assert (network.weights.tolist(), network.directed, network.absolute) == ([2, 0.5], True, True)


def test_contacts_in_a_frame_or_a_multigraph():
    times = pd.to_datetime(["2024-01-01 09:00", "2024-01-01 11:00", "2024-01-01 12:00"], utc=True)
    frame = pd.DataFrame({"source": list("aba"), "target": list("bcb"), "time": times})
    graph = nx.from_pandas_edgelist(frame, edge_attr=True, create_using=nx.MultiGraph)
    for contacts in (frame, frame.set_index("time"), graph):
        options = FileOptions(temporal=True, time_unit="hour")
        schedule = from_graph(contacts, options).network.schedule
        assert (schedule.link.tolist(), schedule.start.tolist()) == ([0, 1, 0], [0, 2, 3])
        assert (schedule.period, schedule.resolution) == (4, 1)


def test_round_off_does_not_make_a_matrix_directed():
    network = from_graph(np.array([[0, 0.3], [0.1 + 0.2, 0]])).network
    assert network.weights.tolist() == [0.3]


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (-MATRIX, {}, r"entry \[0, 1\]: the weight `-2.0` is negative"),
        (MATRIX[:2], {}, "must be square"),
        (MATRIX * 1j, {}, "real numbers"),
        (nx.Graph([(1, 2, {"weight": 1}), (2, 3)]), {}, "link 2–3: the weight is missing"),
        (nx.empty_graph(3), {}, "no links"),
        (nx.path_graph(3), {"weights": True}, "have no weights"),
        (MATRIX, {"header": True}, "applies to files"),
        (pd.DataFrame({"from": ["a", None], "to": ["b", "c"]}), {}, "row 2: a node is missing"),
        (
            pd.DataFrame({"i": [1], "j": [2], "weight": [np.nan]}),
            {},
            "row 1: the weight is missing",
        ),
        (pd.DataFrame({"ref": [7, 8], "a": [1, 2], "b": [2, 3]}), {}, '`source = "a"`'),
        (MATRIX, {"temporal": True}, "found no times"),
        ([(1, 2)], {}, "a list is no network"),
    ],
)
def test_refusals(graph, options, message):
    with pytest.raises(InputError, match=message):
        from_graph(graph, FileOptions(**options))
