import json
from inspect import signature
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from sweep.cli.inspect import inspect as command
from sweep.errors import InputError
from sweep.networks.files import FileOptions, read_network
from sweep.networks.inspection import inspect

KEYS = ("nodes", "links", "total_weight", "self_loops", "spectral_radius")
DOWNLOADS = {
    "CA-GrQc.txt": (5242, 14484, 14484, 12, 45.616648),
    "out.opsahl-usairport": (1574, 17215, 791333643, 0, 112.350459),
    "out.dnc-temporalGraph": (1891, 4384, 37421, 1843, 36.260190),
    "web-polblogs.mtx": (643, 2280, 2280, 0, 23.213942),
    "USAir97.mtx": (332, 2126, 153.3864, 0, 41.233416),
    "lesmis.gml": (77, 254, 820, 0, 12.005755),
    "celegansneural.gml": (297, 2148, 8819, 0, 24.365516),
    "Network_1011.graphml": (62, 334, 1, 0, 13.969519),
    "listcontacts_2009_04_28.txt": (200, 714, 5943, 0, 14.799591),
    "edges.csv": (94, 271, 354, 0, 13.161322),
    "GCSPspaceoverlap3.csv": (27, 306, 110.798792, 0, 23.154939),
}
MORE_DOWNLOADS = {
    "Freeman_EIES_network_48actors_Messages.dl": (32, 266, 15034),
    "US_Airports.gexf": (235, 1297, 1297),
    "detailed_list_of_contacts_Hospital.dat_.gz": (75, 1139, 32424),
    "disease.net.default.xlsx": (4, 5, 5),
    "dolphins.mat": (62, 159, 159),
    "edgelist1.dl": (5, 4, 4),
    "edges.parquet": (411, 26468, 55198.54881),
    "flights-airport.csv": (305, 2834, 7009728),
    "karate.adjlist": (34, 78, 78),
    "miserables.json": (77, 254, 820),
    "search_example.xml": (10, 17, 63.298066),
}


def run(*arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def star(tmp_path):
    path = tmp_path / "star.txt"
    path.write_text("hub a 1\nhub b 1\nhub c 4\nlone lone 1\n")
    return path


def test_figures_of_a_star(star):
    facts = inspect(star)
    assert [facts[key] for key in KEYS] == pytest.approx([5, 3, 6, 1, 3**0.5])
    assert facts["threshold"] == pytest.approx(4.5**-0.5)
    assert (facts["components"], facts["isolated_nodes"], facts["alpha"]) == (2, 1, None)
    assert facts["weight"]["variance_at_mean_1"] == pytest.approx(0.5)


def test_a_planted_alpha_and_the_sparse_eigenvalues(tmp_path):
    graph = nx.barabasi_albert_graph(300, 2, seed=1)
    for i, j, data in graph.edges(data=True):
        data["weight"] = (graph.degree[i] * graph.degree[j]) ** 0.4
    nx.write_weighted_edgelist(graph, tmp_path / "net.txt")
    facts = inspect(tmp_path / "net.txt")
    assert [facts["alpha"], facts["alpha_over_links"]] == pytest.approx([0.4, 0.4])
    matrix = nx.to_numpy_array(graph)
    rates = matrix / matrix[matrix > 0].mean()
    assert facts["threshold"] == pytest.approx(1 / np.linalg.eigvalsh(rates)[-1])


@pytest.mark.parametrize("make", [nx.path_graph, nx.cycle_graph])
def test_chains_whose_eigenvalues_crowd(tmp_path, make):
    nx.write_edgelist(make(5000), tmp_path / "net.txt", data=False)
    assert inspect(tmp_path / "net.txt")["spectral_radius"] == pytest.approx(2, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"weigths": False}, "did you mean `weights`"), ({"format": "x"}, "unknown format `x`")],
)
def test_bad_options(star, options, message):
    with pytest.raises(InputError, match=message):
        inspect(star, **options)


def test_the_command_prints_results_and_notes_apart(star):
    result = run(star, "--json", "--weights", "false", "--largest-component")
    assert json.loads(result.stdout) == inspect(star, weights=False, largest_component=True)
    assert "Dropped 1 self-loop." in result.stderr
    assert "τ_c = 0.471405" in run(star).stdout


def test_the_command_offers_every_option():
    for function in (command, inspect):
        assert FileOptions.model_fields.keys() <= signature(function).parameters.keys()


@pytest.mark.parametrize("cycles", [0, 1, 300])
def test_only_cycles_give_a_directed_network_a_threshold(tmp_path, cycles):
    graph = nx.path_graph(400, nx.DiGraph)
    graph.add_edges_from(np.random.default_rng(0).integers(400, size=(cycles, 2)).tolist())
    graph.add_edges_from([(399, 0)] * bool(cycles))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    nx.write_edgelist(graph, tmp_path / "net.txt", data=False)
    facts = inspect(tmp_path / "net.txt", directed=True)
    radius = np.abs(np.linalg.eigvals(nx.to_numpy_array(graph))).max()
    assert facts["threshold"] == (pytest.approx(1 / radius) if cycles else None)
    assert ("dies out" in run(tmp_path / "net.txt", "--directed").stdout) == (not cycles)


def test_the_activity_of_a_contact_list():
    path = Path(__file__).parents[1] / "reference" / "contacts6.txt"
    facts = json.loads(run(path, "--temporal", "--resolution", "1", "--json").stdout)["temporal"]
    assert [facts[key] for key in ("span", "resolution", "contacts")] == [6, 1, 10]
    assert facts["mean_active_links"] == pytest.approx(12 / 6)
    assert facts["activity"][3::7] == pytest.approx([2, 3, 2, 0, 3, 2])
    assert "Time span         3 time units" in run(path, "--temporal", "--time-unit", "2").stdout


@pytest.mark.parametrize("name", MORE_DOWNLOADS)
def test_more_downloaded_files(shared, name):
    facts = inspect(shared / "data" / "formats" / name)
    assert [facts[key] for key in KEYS[:3]] == pytest.approx(MORE_DOWNLOADS[name], abs=1e-6)


def test_the_movements_of_pigs_need_their_columns(shared):
    path = shared / "data" / "formats" / "example_movement_data.csv"
    with pytest.raises(InputError, match='`source = "departure_cph"` and `target = "dest_cph"`'):
        inspect(path)
    facts = inspect(path, source="departure_cph", target="dest_cph", weights="qty_pigs")
    assert [facts[key] for key in KEYS[:3]] == [500, 4896, 545355]


def test_the_hospital_in_time(shared):
    path = shared / "data" / "formats" / "detailed_list_of_contacts_Hospital.dat_.gz"
    facts = inspect(path, temporal=True)["temporal"]
    assert facts["resolution"] == 20
    assert facts["mean_active_links"] * facts["span"] == pytest.approx(32424 * 20)
    static = inspect(path, temporal=True, aggregate=True)
    assert static["total_weight"] == pytest.approx(facts["mean_active_links"])


@pytest.mark.parametrize("name", DOWNLOADS)
def test_downloaded_files(shared, name):
    facts = json.loads(run(shared / "data" / "formats" / name, "--json").stdout)
    assert [facts[key] for key in KEYS] == pytest.approx(DOWNLOADS[name], abs=1e-6)


def test_the_airline_network(shared):
    routes = shared / "data" / "routes.dat"
    facts = inspect(routes)
    assert [facts[key] for key in KEYS[:3]] == [3425, 19256, 67662]
    assert facts["weight"]["variance_at_mean_1"] == pytest.approx(0.5316, abs=5e-5)
    assert [facts["alpha"], facts["alpha_over_links"]] == pytest.approx([0.135, 0.101], abs=5e-4)
    assert facts["threshold"] == pytest.approx(0.00994246, abs=5e-9)
    converted = read_network(routes.with_name("airline.tsv"))
    assert read_network(routes).network.digest == converted.network.digest


def test_the_co_author_network(shared):
    facts = inspect(shared / "data" / "cond-mat-2005.tsv.gz")
    assert [facts[key] for key in KEYS[:3]] == pytest.approx([39577, 175691, 89337.036], abs=5e-4)
    assert facts["weight"]["variance_at_mean_1"] == pytest.approx(3.0566, abs=5e-5)
