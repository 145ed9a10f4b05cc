import io
import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from sweep.errors import InputError

NAMES = ["NA", "007", "7", "Zoë", "Ann Lee", "a,b", "null", "10", str(10**18), "O'Neil", "東京"]


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


@st.composite
def graphs(draw):
    """Graphs with no isolated node, which an edge list could not hold."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=5, unique=True))
    pairs = draw(st.lists(st.sampled_from(list(itertools.combinations(names, 2)))))
    graph = nx.Graph()
    for pair in [*itertools.pairwise(names), *pairs]:
        graph.add_edge(*pair, weight=draw(st.floats(1e-9, 1e9)))
    return graph


def written(write):
    def writer(graph):
        file = io.BytesIO()
        write(graph, file)
        return file.getvalue()

    return writer


def table(delimiter):
    return lambda graph: nx.to_pandas_edgelist(graph).to_csv(sep=delimiter, index=False).encode()


# Each writer, and the name that the k-th node comes back with, where that is not its own.
WRITERS = {
    "commas": (table(","), None),
    "tabs": (table("\t"), None),
    "spaces": (table(" "), None),
    "labelled matrix": (lambda graph: nx.to_pandas_adjacency(graph).to_csv().encode(), None),
    "gml": (written(nx.write_gml), None),
    "graphml": (written(nx.write_graphml), None),
    "pajek": (written(nx.write_pajek), None),
    "numbered": (
        written(lambda g, f: nx.write_weighted_edgelist(nx.convert_node_labels_to_integers(g), f)),
        0,
    ),
    "matrix": (written(lambda g, f: np.savetxt(f, nx.to_numpy_array(g))), 0),
    "mtx": (written(lambda g, f: scipy.io.mmwrite(f, nx.to_scipy_sparse_array(g))), 1),
    "npz": (written(lambda g, f: sparse.save_npz(f, nx.to_scipy_sparse_array(g))), 0),
}


def weights_by_pair(network):
    names = network.names if network.names is not None else np.arange(network.nodes).astype(str)
    weights = np.ones(network.links) if network.weights is None else network.weights
    pairs = zip(names[network.source], names[network.target], strict=True)
    return dict(zip(map(frozenset, pairs), weights, strict=True))


@pytest.mark.parametrize("form", WRITERS)
@seeded(25)
@given(graph=graphs())
def test_a_graph_reads_back_the_same(read, form, graph):
    write, first_number = WRITERS[form]
    network = read(write(graph)).network
    if first_number is not None:
        graph = nx.convert_node_labels_to_integers(graph, first_number)
    assert network.nodes == len(graph)
    assert weights_by_pair(network) == {
        frozenset([str(i), str(j)]): weight for i, j, weight in graph.edges(data="weight")
    }


@pytest.mark.parametrize(
    ("format", "line"),
    [("contacts", "{t} {i} {j}\n"), ("openflights", "XX,1,{i},1,{j},2,,0,737\n")],
)
@seeded(20)
@given(events=st.lists(st.permutations(["AMS", "BCN", "CDG", "DUB"]), min_size=1))
def test_events_are_counted(read, format, line, events):
    text = "".join(line.format(t=t, i=i, j=j) for t, (i, j, *_) in enumerate(events))
    pairs = [frozenset(event[:2]) for event in events]
    assert weights_by_pair(read(text, format=format).network) == {
        pair: pairs.count(pair) for pair in pairs
    }


DEBRIS = [b"", b"\n", b" ", b"\t", b",", b";", b'"', b"#", b"[", b"]", b"<", b"-", b"0", b"\0"]
DEBRIS += [b"\xff", b"nan", b"9" * 30, b"1e999", b"*", "²".encode(), b"{", b"\n\n1\n"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", WRITERS)
@seeded(60)
@given(
    damage=st.lists(
        st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 5, 10**4]), st.sampled_from(DEBRIS)),
        min_size=1,
        max_size=3,
    )
)
def test_damage_gives_a_sound_network_or_a_message(read, form, damage):
    graph = nx.cycle_graph(NAMES[:5])
    nx.set_edge_attributes(graph, 2.5, "weight")
    data = WRITERS[form][0](graph)
    for share, length, debris in damage:
        start = int(share * len(data))
        data = data[:start] + debris + data[start + length :]
    try:
        network = read(data).network
    except InputError as error:
        assert "net.txt" in str(error)
        return
    pairs = list(zip(network.source, network.target, strict=True))
    assert pairs == sorted(set(pairs))
    assert all(0 <= i < j < network.nodes for i, j in pairs)
    assert all(0 < weight < np.inf for weight in weights_by_pair(network).values())
