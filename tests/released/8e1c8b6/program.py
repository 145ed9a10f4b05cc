"""A user's program, written against the release: every public function, keyword, key and flag.

Run it in an empty folder, with the address of a Dask scheduler and that scheduler's file.
"""

import json
import shutil
import sys
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import xarray as xr
from distributed import Client
from typer.testing import CliRunner

import sweep
from sweep.cli import app

ADDRESS, SCHEDULER_FILE = sys.argv[1:]
shutil.copy(Path(__file__).with_name("links.csv"), "links.csv")
ER = {"model": "erdos-renyi", "nodes": 30, "mean_degree": 4}
READING = {
    "format": "edgelist", "encoding": "utf-8", "delimiter": ",", "decimal": ".", "header": True,
    "source": "source", "target": 2, "weights": "weight", "drop_bad_weights": True,
    "drop_isolated": True, "largest_component": True,
}  # fmt: skip

assert isinstance(sweep.__version__, str)
assert issubclass(sweep.InputError, sweep.SweepError)
assert issubclass(sweep.InputError, ValueError)

facts = sweep.inspect("links.csv", **READING)
assert (facts["nodes"], facts["links"], facts["total_weight"]) == (7, 9, 11.75)
assert facts.keys() >= {
    "file", "format", "sha256", "isolated_nodes", "self_loops", "merged", "components",
    "largest_component_nodes", "degree", "weighted", "weight", "alpha", "alpha_fit",
    "alpha_over_links", "spectral_radius", "threshold", "notes",
}  # fmt: skip
shutil.make_archive("links", "zip", ".", "links.csv")
assert sweep.inspect("links.zip", member="links.csv")["links"] == 9
assert sweep.inspect("links.csv", sha256=facts["sha256"])["links"] == 9

gamma = sweep.rate_distribution(name="gamma", variance=4)
assert (gamma.variance, gamma.moment(order=3), len(gamma.sample(size=5, seed=0))) == (4, 45, 5)
assert 0 < gamma.quantile(q=0.5) < 1
assert np.isclose(gamma.rho(time=1) + gamma.chi(time=1), 1 - np.exp(-1))

models = {
    "er": ER | {"nodes": [20, 30]},
    "sf": {"model": "sf", "nodes": 30, "exponent": 3, "min_degree": 1, "max_degree": "structural"},
    "rr": {"model": "regular", "nodes": 30, "degree": 3},
    "sw": {"model": "small-world", "nodes": 30, "degree": 4, "rewiring": 0.1},
    "ba": {"model": "barabasi-albert", "nodes": 30, "links_per_node": 2},
    "star": {"model": "star", "nodes": 30},
    "complete": {"model": "complete", "nodes": 5},
    "lattice": {"model": "lattice", "shape": [3, 4], "periodic": True},
    "file": {"file": "links.csv"} | READING,
    "path": Path("links.csv"),
    "igraph": igraph.Graph.Famous("Zachary"),
    "networkx": {"graph": nx.karate_club_graph(), "weights": False},
    "sparse": nx.to_scipy_sparse_array(nx.path_graph(4)),
    "dense": np.ones((4, 4)) - np.eye(4),
}
grid = xr.Coordinates({"method": ["mean-field"], "tau": [1.0], "seed": [3]})
every = sweep.run(sweep.Sweep(grid, topology=models), "models.zarr", progress=False)
assert every.prevalence.notnull().all() and every.sizes["topology"] == 15

config = sweep.Sweep(
    grid={
        "distributions": ["log-normal"], "variances": [0, 0.5, 1, 2], "alpha": 0,
        "shuffled": False, "beta": 1, "mu": {"start": 0.5, "stop": 1.5, "step": 0.5}, "seeds": 2,
    },
    topology={"er": ER},
    methods=["sim", "qs", "qmf", "pqmf"],
    process={
        "time": "continuous", "initial": 0.5, "burn_in": 5, "duration": 10, "settle": True,
        "max_time": 60,
    },
    record={"nodes": True, "trajectory": [0, 1]},
    title="Mine",
    figures=[{"kind": "curves", "x": "tau", "y": "zeta", "hue": "variance", "title": "ζ",
              "sel": {"method": "nimfa"}, "logx": True, "logy": True}],
)  # fmt: skip
assert config.coords["method"].values.tolist() == ["simulation", "quasistationary", "nimfa", "pair"]
with Client(ADDRESS, set_as_default=False) as client:
    ds = sweep.run(config=config, store="mine.zarr", client=client, progress=False)
    sweep.resume(store="mine.zarr", client=client, progress=False)
for where in ({"workers": 1}, {"scheduler": ADDRESS}):
    sweep.run(config, "mine.zarr", mix_schemes=True, **where)
    sweep.resume("mine.zarr", mix_schemes=True, **where)

ds = sweep.open(store="mine.zarr")
assert ds.prevalence.dims == (
    "method", "topology", "distribution", "variance", "alpha", "shuffled", "beta", "delta", "seed",
)  # fmt: skip
assert ds.keys() >= {
    "prevalence", "status", "failure", "stderr", "extinction_time", "window_start",
    "susceptibility", "threshold", "nodes", "links", "mean_degree", "mean_square_degree",
    "max_degree", "rate_mean", "rate_variance", "node_prevalence", "node_degree", "node_name",
    "trajectory",
}  # fmt: skip
assert (ds["failure"].values == "").all() and ds["failure"].dims == ds.status.dims
assert json.loads(ds.attrs["config"])["process"]["burn_in"] == 5
assert json.loads(ds.attrs["config"])["methods"][0] == "simulation"
assert ds.attrs.keys() >= {"title", "format_version", "scheme_revisions", "versions"}
assert json.loads(ds.attrs["network_hashes"]) == {}
assert "method" not in ds.sel({"method": "nimfa"}).dims
counts = sweep.status(store="mine.zarr")
assert counts["done"] + counts["unsettled"] == counts["total"] == 96
assert (counts["pending"], counts["undefined"], counts["failed"], counts["failures"]) == (
    0,
    0,
    0,
    [],
)

stats = sweep.summarize(ds=ds)
assert stats.keys() >= {
    "prevalence", "std", "stderr", "survival", "survival_low", "survival_high", "count",
    "surviving_prevalence", "surviving_stderr", "unsettled", "zeta", "zeta_low", "zeta_high",
    "zeta_count",
}  # fmt: skip
assert stats.zeta.sel({"method": "nimfa", "delta": 0.5}).notnull().all()
assert sweep.zeta_at_prevalence(ds=ds, prevalence=[0.6]).zeta.sizes["prevalence"] == 1
assert sweep.susceptibility_threshold(ds=ds).name == "threshold"
assert {"prevalence", "count"} <= sweep.by_degree(ds=ds).keys()
assert "c3" in sweep.fit_variance(ds=ds, form="quadratic")
assert "c4" in sweep.fit_variance("mine.zarr", "double-exponential")
for kind in ("heatmap", "trajectory", "nodes", "network"):
    assert sweep.plot(ds=ds, kind=kind, sel={"variance": [0, 1], "method": "nimfa"}).axes
assert sweep.plot(ds, x="prevalence", y="zeta", hue="method", title="T", logx=True, logy=True).axes
assert sweep.report(ds=ds, output="mine.html").stat().st_size

runs = sweep.simulate(graph=ER, method="simulation", tau=[1, 2], seeds=2, nodes=True, duration=8)
assert runs.prevalence.dims == ("delta", "seed") and runs["method"].item() == "simulation"
assert "susceptibility" in sweep.simulate("links.csv", "quasistationary", delta=1, weights=False)
theory = sweep.solve(graph="links.csv", method=["nimfa", "exact", "hmf"], delta=1, trajectory=[0])
assert theory.prevalence.dims == ("method",)
assert np.isclose(sweep.solve({"model": "complete", "nodes": 5}, delta=1).prevalence, 0.75)
steps = {
    "time": "discrete",
    "beta": 0.5,
    "delta": 0.2,
    "contacts": [1, np.inf],
    "reinfection": True,
}
assert sweep.solve(ER, **steps)["method"].item() == "mmca"
assert sweep.solve(ER, ["nphmf", "modified-mean-field"], **steps).prevalence.count() == 3
assert sweep.simulate(ER, seed=7, initial=1, burn_in=2, settle=False, **steps).status.all()

Path("cli.toml").write_text(
    'methods = ["simulation", "nimfa"]\n[topology.f]\nfile = "links.csv"\n'
    "[grid]\nvariance = [0, 1]\ndelta = { start = 0.1, stop = 1, num = 2, log = true }\n"
)
assert sweep.Sweep.from_toml(path="cli.toml", overrides={"grid.seeds": 3}).coords.sizes["seed"] == 3
assert sweep.run("cli.toml", progress=False).status.all()


def command(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, (line, result.output)
    return result.stdout


assert command("--version").startswith("sis-sweep ")
assert "cells: 8" in command(
    "plan cli.toml --store new.zarr --workers 2 --seeds 2 --set grid.variance=1"
)
command(
    f"run cli.toml --store cli.zarr --scheduler {ADDRESS} --seeds 2 --set title=T --mix-schemes"
)
command(f"run cli.toml --scheduler-file {SCHEDULER_FILE} --seeds 3")
command("run cli.toml --workers 1")
for flags in ("--workers 1", f"--scheduler {ADDRESS}", f"--scheduler-file {SCHEDULER_FILE}"):
    command(f"resume cli.zarr --mix-schemes {flags}")
assert json.loads(command("status cli.zarr --json"))["total"] == 24
assert "is sound" in command("verify cli.zarr --sample 2 --repair")
assert "nimfa" in command("summary cli.zarr --sel method=nimfa --sel variance=0,1")
command("summary cli.zarr --output cli.nc")
command("summary cli.zarr --output cli.csv")
assert (
    Path("cli.csv")
    .read_text()
    .startswith("topology,distribution,variance,alpha,delta,tau,method,prevalence,std,stderr,")
)
command(
    "plot cli.zarr --output cli.svg --kind curves --x tau --y survival --hue variance "
    "--sel method=simulation --title T --logx --logy"
)
command("report cli.zarr --output cli.html")
assert json.loads(command(
    "inspect links.csv --format edgelist --weights weight --source source --target 2 --header "
    f"--delimiter , --decimal . --encoding utf-8 --sha256 {facts['sha256']} --drop-bad-weights "
    "--drop-isolated --largest-component --json"
))["links"] == 9  # fmt: skip
assert "Links" in command("inspect links.zip --member links.csv")
assert "--no-header" in command("inspect --help")
print("the program has ended well")
