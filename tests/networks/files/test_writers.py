"""Random graphs through the writers of networkx, igraph, pandas and SciPy, at their defaults."""

import itertools
import json

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from sweep.errors import InputError
from sweep.networks.files import FileOptions, read_network

WORDS = [
    "".join(parts) for parts in itertools.product("BDKM", ["an", "ino", "ory"], ["", "a", "ek"])
]
NAMINGS = [
    str,
    lambda k: str(k + 1),
    lambda k: str(1000 + 37 * k),
    lambda k: f"n{k}",
    WORDS.__getitem__,
]


def draw_graph(random, directed):
    nodes = int(random.integers(5, 30))
    graph = nx.gnm_random_graph(nodes, 2 * nodes, int(random.integers(10**6)), directed)
    nx.add_path(graph, random.permutation(nodes).tolist())
    are_whole = random.random() < 0.5
    for *_, data in graph.edges(data=True):
        data["weight"] = (
            int(random.integers(1, 9)) if are_whole else round(random.random() + 0.1, 3)
        )
    return nx.relabel_nodes(graph, NAMINGS[random.integers(len(NAMINGS))])


def draw_frame(graph, random, **names):
    """The links among unrelated columns, in any order."""
    frame = nx.to_pandas_edgelist(graph, **names)
    rows = len(frame)
    unrelated = {
        "ref": 7001 + np.arange(rows),
        "id": np.arange(rows),
        "colour": random.choice(["red", "green", "blue"], rows),
        "remark": [f"r{k}" for k in random.integers(10**5, size=rows)],
        "level": random.integers(6, size=rows),
        "score": random.random(rows),
        "seen": [f"2021-03-{day:02}" for day in random.integers(1, 29, rows)],
        "stamp": np.sort(random.integers(15 * 10**8, 16 * 10**8, rows)),
    }
    for name in random.choice(list(unrelated), random.integers(4), replace=False):
        frame.insert(random.integers(frame.shape[1] + 1), name, unrelated[name])
    return frame


def to_igraph(graph):
    converted = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    converted.vs["id"] = converted.vs["name"]
    return converted


def by_networkx(write):
    return lambda graph, path, _: write(graph, path)


def by_igraph(method):
    return lambda graph, path, _: getattr(to_igraph(graph), method)(str(path))


def by_pandas(method, **names):
    return lambda graph, path, random: getattr(draw_frame(graph, random, **names), method)(path)


def write_json(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))


def write_numbered(graph, path, _):
    pd.DataFrame(list(graph.edges(data="weight"))).to_csv(path)


def by_scipy(write):
    return lambda graph, path, _: write(path, nx.to_scipy_sparse_array(graph, dtype=float))


# By file name. Those marked lose the weights, or number the nodes from 0 or 1.
WRITERS = {
    "nx.edgelist": by_networkx(nx.write_edgelist),
    "nx-weighted.txt": by_networkx(nx.write_weighted_edgelist),
    "nx-unweighted.txt": by_networkx(nx.write_adjlist),
    "nx-multiline.txt": by_networkx(nx.write_multiline_adjlist),
    "nx.gexf": by_networkx(nx.write_gexf),
    "nx.gml": by_networkx(nx.write_gml),
    "nx.graphml": by_networkx(nx.write_graphml),
    "nx.net": by_networkx(nx.write_pajek),
    "nx.json": by_networkx(write_json),
    "igraph.ncol": by_igraph("write_ncol"),
    "igraph.lgl": by_igraph("write_lgl"),
    "igraph.graphml": by_igraph("write_graphml"),
    "igraph.net": by_igraph("write_pajek"),
    "igraph-from0-unweighted.txt": by_igraph("write_edgelist"),
    "igraph-from0-unweighted.adjacency": by_igraph("write_adjacency"),
    "pandas.csv": by_pandas("to_csv"),
    "pandas-unknown.csv": by_pandas("to_csv", source="who", target="whom"),
    "pandas-numbered.csv": write_numbered,
    "pandas.xlsx": by_pandas("to_excel"),
    "pandas-unknown.parquet": by_pandas("to_parquet", source="who", target="whom"),
    "pandas-matrix.csv": by_networkx(lambda g, path: nx.to_pandas_adjacency(g).to_csv(path)),
    "pandas-matrix.parquet": by_networkx(lambda g, p: nx.to_pandas_adjacency(g).to_parquet(p)),
    "scipy-from0.mat": by_scipy(lambda path, matrix: scipy.io.savemat(path, {"A": matrix})),
    "scipy-from0.npz": by_scipy(sparse.save_npz),
    "scipy-from1.mtx": by_scipy(scipy.io.mmwrite),
    "scipy-dense-from1.mtx": by_scipy(
        lambda path, matrix: scipy.io.mmwrite(path, matrix.toarray())
    ),
    "numpy-from0.npy": by_scipy(lambda path, matrix: np.save(path, matrix.toarray())),
}


def list_links(links, directed):
    return sorted((*(ends if directed else sorted(ends)), weight) for *ends, weight in links)


@pytest.mark.parametrize("seeds", [8, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", WRITERS)
def test_a_written_graph_is_read_right_or_refused(tmp_path, name, seeds):
    refused = 0
    for seed in range(seeds):
        random, directed = np.random.default_rng(seed), seed % 2 == 1
        graph = draw_graph(random, directed)
        WRITERS[name](graph, tmp_path / name, random)
        options = FileOptions(directed=directed, weights="numbered" in name or None)
        try:
            network = read_network(tmp_path / name, options).network
        except InputError:
            refused += 1
            continue
        if "from0" in name or "from1" in name:
            graph = nx.convert_node_labels_to_integers(graph, int("from1" in name))
        expected = [
            (str(i), str(j), 1 if "unweighted" in name else weight)
            for i, j, weight in graph.edges(data="weight")
        ]
        names = np.arange(network.nodes).astype(str) if network.names is None else network.names
        weights = np.ones(network.links) if network.weights is None else network.weights
        found = zip(names[network.source], names[network.target], weights, strict=True)
        assert network.nodes == len(graph), seed
        assert list_links(found, directed) == list_links(expected, directed), seed
    # Only a table whose columns have no telling names leaves real doubt.
    is_doubtful = any(word in name for word in ("unknown", "numbered", "weighted.txt", "ncol"))
    assert refused < seeds if is_doubtful else refused == 0
