"""Random graphs as tables, among unrelated columns, under known, unknown and absent headers."""

import itertools
import re
from collections import Counter, defaultdict
from typing import NamedTuple

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from sweep.errors import InputError
from sweep.networks.files import FileOptions, read_network

WORDS = [
    "".join(parts)
    for parts in itertools.product("BDKMPRST", ["an", "ino", "ory", "el", "ut"], ["", *"aeios"])
]
NAMINGS = [
    int,
    lambda k: k + 1,
    lambda k: k + 101,
    lambda k: 1000 + 37 * k,
    lambda k: f"n{k}",
    WORDS.__getitem__,
]
MODELS = [
    lambda n, seed: nx.gnm_random_graph(n, n, seed),
    lambda n, seed: nx.gnm_random_graph(n, 2 * n, seed),
    lambda n, seed: nx.gnm_random_graph(n, 4 * n, seed),
    lambda n, seed: nx.barabasi_albert_graph(n, 2, seed),
    lambda n, seed: nx.watts_strogatz_graph(n, 4, 0.2, seed),
    lambda n, seed: nx.random_labeled_tree(n, seed=seed),
]
HEADERS = {
    "known": [("source", "target"), ("from", "to"), ("node1", "node2"), ("i", "j")],
    "unknown": [("who", "whom"), ("seller", "buyer"), ("a", "b"), ("farm", "market")],
    "absent": [("source", "target")],
    "numbered": [("source", "target")],
}
# The least share that is read. Most tables without names have some other column in front.
KINDS = {"known": 0.7, "unknown": 0.35, "absent": 0.15, "numbered": 0.02, "plain": 0.95}
AMOUNTS = {"ticket", "year", "price", "qty", "level"}
SERIALS = {"id", "no", "ref"}
TIMES = {"date", "seen", "year", "stamp"}


class Case(NamedTuple):
    frame: pd.DataFrame  # the columns under their true names
    ends: tuple[str, str]
    kind: str


def draw_unrelated(random, rows):
    days = random.integers(1, 29, rows)
    return {
        "id": np.arange(rows),
        "no": np.arange(rows) + 1,
        "ref": 7001 + np.arange(rows),
        "ticket": random.choice(10**6, rows, replace=False),
        "lot": [f"L{k}" for k in random.integers(rows, size=rows)],
        "date": [f"2021-03-{day:02}" for day in days],
        "seen": [f"{day}/4/2021" for day in days],
        "year": random.integers(1990, 2024, rows),
        "stamp": np.sort(random.integers(15 * 10**8, 16 * 10**8, rows)),
        "price": (100 * random.random(rows)).round(2) + 1,
        "qty": random.integers(1, 50, rows),
        "level": random.integers(6, size=rows),
        "flag": random.random(rows) < 0.5,
        "colour": random.choice(["red", "green", "blue"], rows),
        "shade": random.choice(["red", "green", "blue"], rows),
    }


def draw_graph(random):
    nodes = int(random.integers(*[(6, 15), (15, 60), (60, 200)][random.integers(3)]))
    graph = MODELS[random.integers(len(MODELS))](nodes, int(random.integers(10**6)))
    graph.remove_nodes_from(list(nx.isolates(graph)))
    weights = [None, lambda: int(random.integers(1, 9)), lambda: round(random.random() + 0.1, 3)]
    if draw_weight := weights[random.integers(3)]:
        nx.set_edge_attributes(graph, {link: draw_weight() for link in graph.edges}, "weight")
    return nx.relabel_nodes(graph, NAMINGS[random.integers(len(NAMINGS))])


def write_case(seed, path):
    random = np.random.default_rng(seed)
    graph, kind = draw_graph(random), list(KINDS)[seed % len(KINDS)]
    if kind == "plain":
        write_plain(graph, path, random)
        return Case(nx.to_pandas_edgelist(graph), ("source", "target"), kind)
    ends = HEADERS[kind][random.integers(len(HEADERS[kind]))]
    frame = nx.to_pandas_edgelist(graph, *ends)
    if random.random() < 0.4:  # as in a directed network, either node may come first
        is_turned = random.random(len(frame)) < 0.5
        frame.loc[is_turned, list(ends)] = frame.loc[is_turned, list(ends[::-1])].to_numpy()
    if random.random() < 0.5:
        repeats = "weight" not in frame and random.random() < 0.5
        frame = frame.sample(
            frac=1 + repeats, replace=repeats, random_state=seed, ignore_index=True
        )
    if len(frame) > 20 and random.random() < 0.15:
        frame.loc[7, ends[1]] = frame.loc[7, ends[0]]  # a self-loop
    unrelated = draw_unrelated(random, len(frame))
    for name in random.choice(list(unrelated), random.integers(5), replace=False):
        frame.insert(random.integers(frame.shape[1] + 1), name, unrelated[name])
    written = frame.set_axis(range(frame.shape[1]), axis=1) if kind == "numbered" else frame
    has_index, delimiter = random.random() < 0.4, random.choice([",", ",", "\t"])
    written.to_csv(path, header=kind != "absent", index=has_index, sep=delimiter)
    return Case(frame, ends, kind)


def write_plain(graph, path, random):
    if random.random() < 0.3:
        converted = igraph.Graph.from_networkx(nx.relabel_nodes(graph, str), "name")
        converted.write_ncol(str(path), weights="weight" if nx.is_weighted(graph) else None)
    else:
        nx.write_weighted_edgelist(graph, path, delimiter=random.choice([" ", ","]))


def weigh_pairs(sources, targets, weights=None):
    pairs = [frozenset(map(str, ends)) for ends in zip(sources, targets, strict=True)]
    if weights is None:
        return {pair: 1 for pair in pairs if len(pair) == 2}
    sums = Counter()
    for pair, weight in zip(pairs, weights, strict=True):
        sums[pair] += weight
    return {
        pair: round(float(total), 6) for pair, total in sums.items() if total and len(pair) == 2
    }


def list_readings(case):
    """The network that was written, and any other that the same bytes stand for by custom."""
    frame, ends = case.frame, [case.frame[end] for end in case.ends]
    readings = [weigh_pairs(*ends, frame.get("weight"))]
    if frame.columns[0] in TIMES and "weight" not in frame:  # a contact list, which is counted
        readings.append(weigh_pairs(*ends, np.ones(len(frame))))
    if case.kind in ("absent", "numbered"):
        # With no names, an amount after the nodes is their weight, whatever the writer meant.
        amounts = AMOUNTS | (SERIALS if len(frame) < 10 else set())
        after = frame.columns[frame.columns.get_loc(case.ends[1]) + 1 :][:1]
        readings += [weigh_pairs(*ends, frame[name]) for name in after if name in amounts]
    if case.kind == "numbered" and frame.shape[1] == 2:
        readings.append(readings[0] | {frozenset("01"): 1})  # a true list often starts with `0,1`
    return readings


def read_pairs(path, **options):
    network = read_network(path, FileOptions(**options)).network
    names = np.arange(network.nodes) if network.names is None else network.names
    return weigh_pairs(names[network.source], names[network.target], network.weights)


def try_case(seed, path):
    """What became of a table: read, or refused with the true ends offered, others, or none."""
    case = write_case(seed, path)
    if case.kind == "absent" and set(case.frame.source).isdisjoint(case.frame.target):
        return "unknowable"  # with neither a header nor shared names, any columns may be the ends
    try:
        return "read" if read_pairs(path) in list_readings(case) else "misread"
    except InputError as error:
        offered = re.findall(r'`source = "?([^`"]+)"?` and `target = "?([^`"]+)"?`', str(error))
    if not offered or case.kind == "numbered":
        return "refused"
    options = {"header": case.kind in ("known", "unknown"), "weights": "count"}
    found = (read_pairs(path, source=a, target=b, **options).keys() for a, b in offered)
    return "led" if list_readings(case)[0].keys() in found else "misled"


@pytest.mark.parametrize("seeds", [50, pytest.param(800, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_table_is_read_right_or_refused(tmp_path, kind, seeds):
    outcomes = defaultdict(list)
    for seed in range(list(KINDS).index(kind), seeds * len(KINDS), len(KINDS)):
        outcomes[try_case(seed, tmp_path / "net.csv")].append(seed)
    assert not outcomes["misread"]
    assert len(outcomes["read"]) >= KINDS[kind] * seeds
    # Nothing points to two columns of nodes that happen to share hardly any names.
    assert len(outcomes["misled"]) <= 0.05 * len(outcomes["led"])
