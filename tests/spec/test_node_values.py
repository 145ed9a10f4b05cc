"""The user's values for nodes, and contact lists, from a topology's table to a store."""

import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.spec.sweep import describe_sweep
from tests.plain import REFERENCE

NODES = "node,recovery,immune\n0,2,no\n1,2,no\n2,2,no\n3,2,no\n4,2,no\n5,1,yes\n"
PREVALENCE = 5 / 6 * (1 - 2 / 4)  # five nodes with four neighbours each, which recover at rate 2


def test_a_store_resumes_without_its_node_files(tmp_path):
    folder = tmp_path / "study"
    folder.mkdir()
    (folder / "nodes.csv").write_text(NODES)
    nx.write_edgelist(nx.complete_graph(6), folder / "links.txt")
    (folder / "sweep.toml").write_text(
        'solvers = "nimfa"\n[grid]\ndelta = 1\n[topology]\n'
        'drawn = { model = "complete", nodes = 6, node_file = "nodes.csv" }\n'
        'keys = { model = "complete", nodes = 6, recovery = [2, 2, 2, 2, 2, 1], immune = [5] }\n'
        'read = { file = "links.txt", node_file = "nodes.csv" }\n'
    )
    first = sweep.run(folder / "sweep.toml", tmp_path / "s.zarr", progress=False).load()
    np.testing.assert_allclose(first.prevalence, PREVALENCE)
    shutil.rmtree(folder)
    (done,) = (tmp_path / "s.zarr" / "status").glob("c.*")
    done.unlink()
    again = sweep.resume(tmp_path / "s.zarr", progress=False)
    np.testing.assert_allclose(again.prevalence, PREVALENCE)


def test_a_users_model_gets_its_values_by_name(tmp_path):
    (tmp_path / "nodes.csv").write_text("node,immune\n0,yes\n")

    def make_star(rng):
        graph = nx.empty_graph(rng.permutation(6).tolist())
        graph.add_edges_from((0, leaf) for leaf in range(1, 6))
        return graph

    for keys in ({"node_file": tmp_path / "nodes.csv"}, {"immune": pd.Series([True], [0])}):
        found = sweep.solve({"model": make_star, **keys}, delta=0.1, seeds=5)
        assert (found.prevalence == 0).all()
    assert (
        sweep.solve({"model": make_star, "immune": [1]}, delta=0.1, seeds=5).prevalence > 0
    ).all()


def test_a_model_has_numbered_nodes():
    with pytest.raises(sweep.InputError, match="no node `6`; the nodes are numbered from 0 to 5"):
        sweep.solve({"model": "complete", "nodes": 6, "infected": [6]}, delta=1)


def test_the_reference_network_from_its_files():
    expected = pd.read_csv(REFERENCE / "arrows8.csv").query("epsilon == 0")
    found = sweep.solve(
        REFERENCE / "arrows8.txt",
        delta=list(expected.delta),
        directed=True,
        absolute=True,
        node_file=REFERENCE / "arrows8-nodes.csv",
    )
    np.testing.assert_allclose(found.prevalence, expected.nimfa, atol=1e-8)


def test_the_shipped_contact_list_and_its_aggregate_have_the_same_mean_rates():
    topologies = describe_sweep(Path(__file__).parents[2] / "configs" / "temporal.toml").topologies
    contacts, aggregate = topologies["contacts"], topologies["aggregate"]
    assert (contacts.network.schedule.period, aggregate.network.schedule) == (48, None)
    assert contacts.mean_rate == pytest.approx(aggregate.network.weights.mean())


def test_an_unused_attribute_is_named():
    graph = nx.complete_graph(11)
    nx.set_node_attributes(graph, 5, "recovery")
    with pytest.warns(UserWarning, match='`recovery = "recovery"` uses it'):
        assert sweep.solve(graph, delta=1).prevalence == pytest.approx(0.9)
    assert sweep.solve(graph, delta=1, recovery="recovery").prevalence == pytest.approx(0.5)
