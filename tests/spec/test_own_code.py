"""Users' own models, distributions and solvers."""

import re
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from distributed import Client
from scipy import stats

import sweep
from sweep.networks.user_distributions import find_distribution, match_distribution
from sweep.running.verification import verify
from tests.plain import assert_mean
from tests.processes import Processes, ends
from tests.stores import run

PAGE = (Path(__file__).parents[2] / "docs" / "own-code.md").read_text()
STAR = {"model": "star", "nodes": 5}


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The manual's example, in a folder of its own."""
    (folder := tmp_path / "study").mkdir()
    for language, suffix in (("python", "py"), ("toml", "toml")):
        (text,) = re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)
        (folder / f"my_study.{suffix}").write_text(text)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield folder / "my_study.toml"
    sys.modules.pop("my_study", None)


def test_the_manuals_example_runs_on_a_real_worker(study, tmp_path):
    def by_value(rates, delta):
        return delta / 4

    with Processes(tmp_path) as processes:
        _, address = processes.scheduler()
        processes.worker(address, "--no-nanny")
        refused = processes.start("sweep", "run", study, "--scheduler", address)
        assert "cannot import `my_study:blocks` on" in ends(refused, 1)
        with Client(address, set_as_default=False) as client:
            client.upload_file(str(study.with_suffix(".py")))
            remote = sweep.run(study, tmp_path / "my_study.zarr", client, progress=False).load()
            config = sweep.Sweep({"delta": 1}, topology={"s": STAR}, solvers=by_value)
            assert sweep.run(config, tmp_path / "f.zarr", client, progress=False).prevalence == 0.25
    assert remote.status.isin([1, 4]).all()
    assert (remote.nodes == 100).all()
    assert len(np.unique(remote.links)) > 1
    xr.testing.assert_equal(remote, run(study, tmp_path / "here.zarr"))


def test_a_store_is_data_until_told_otherwise(study, tmp_path):
    store = tmp_path / "s.zarr"
    run(sweep.Sweep.from_toml(study, {"grid.seeds": 2}), store)
    run(sweep.Sweep.from_toml(study, {"grid.seed": 2, "grid.delta": 2}), store)
    del sys.modules["my_study"]
    sweep.report(store, tmp_path / "r.html")
    verdict = verify(str(store), False, 4)
    assert (verdict.problems, verdict.recomputed) == ([], 0)
    for attempt in (sweep.resume, lambda path: sweep.plot(path, kind="network")):
        with pytest.raises(sweep.InputError, match="--import-code"):
            attempt(store)
    assert "my_study" not in sys.modules
    assert verify(str(store), False, 4, import_code=True).recomputed == 4
    assert sweep.resume(store, progress=False, import_code=True).status.all()


@pytest.mark.parametrize(
    ("old", "new"),
    [("2**32", "2**31"), ("wald(1, 1 /", "gamma(1 / variance, 1 *"), ("+ delta", "+ 2 * delta")],
)
def test_a_changed_function_is_refused(study, tmp_path, old, new):
    run(sweep.Sweep.from_toml(study, {"grid.seeds": 1}), store := tmp_path / "s.zarr")
    module = study.with_suffix(".py")
    module.write_text(module.read_text().replace(old, new))
    del sys.modules["my_study"]
    for attempt in (lambda: run(study, store), lambda: sweep.resume(store, import_code=True)):
        with pytest.raises(sweep.InputError, match=r"`my_study:\w+` now"):
            attempt()


@pytest.mark.parametrize(("edit", "is_noticed"), [("# a remark", False), ("assert delta", True)])
def test_an_edit_that_the_trial_misses_earns_a_warning(study, tmp_path, caplog, edit, is_noticed):
    module = study.with_name("mine.py")
    study.write_text('solvers = ["mine:solve"]\ntopology.s = {model = "star", nodes = 5}\n')
    for line, delta in (("", 1), (edit, 2)):
        module.write_text(f"def solve(rates, delta):\n    {line}\n    return 0.5\n")
        sys.modules.pop("mine", None)
        run(sweep.Sweep.from_toml(study, {"grid.delta": delta}), tmp_path / "s.zarr")
    assert ("`mine:solve` was edited" in caplog.text) == is_noticed


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"graph": {"model": "no_such_module:f"}}, "cannot import `no_such_module:f`"),
        ({"graph": {"model": "math:pi"}}, "is a float; name a function"),
        ({"graph": lambda: None}, "a model is called with `rng`"),
        ({"graph": lambda rng: "text"}, "is no network"),
        ({"graph": lambda rng: nx.gnp_random_graph(40, 0.5)}, "two networks for one seed"),
        ({"graph": {"model": lambda rng, x: x, "x": object()}}, "kept in the store"),
        ({"distribution": lambda rng, size, variance: rng.random(size)}, "scale them to mean 1"),
        ({"distribution": lambda rng, size, variance: rng.normal(1, 1, size)}, "none below 0"),
        ({"distribution": stats.norm()}, "needs a lowest value"),
        ({"distribution": stats.beta}, "several shapes"),
        ({"distribution": "scipy.stats:describe"}, "no distribution of SciPy"),
        ({"distribution": stats.uniform()}, "needs variance ≤ 0.333"),
        ({"method": lambda rates: 0}, "must take two arguments"),
        ({"method": [lambda rates, delta: 0, lambda rates, delta: 1]}, "two functions called"),
        ({"method": lambda rates, delta: 2}, "must return a probability"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(sweep.SweepError, match=re.escape(message)):
        sweep.solve(**{"graph": STAR, "delta": 1, "variance": 1} | settings)


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("given", "variance"),
    [(stats.weibull_min, 4), (stats.gamma, 16), (stats.pareto, 0.05), (stats.expon, 0.5),
     (stats.beta(2, b=5, scale=3), 0.1), ("scipy.stats:poisson(2)", 0.5)],
)  # fmt: skip
def test_scipys_distributions_get_mean_1_and_the_variance(given, variance):
    (name,) = (
        sweep.Sweep({"delta": 1, "distribution": given, "variance": variance}, topology={"s": STAR})
        .coords["distribution"]
        .values
    )
    draws = find_distribution({}, match_distribution(name), variance).sample(200_000, 0)
    assert draws.min() >= 0
    assert_mean(draws, 1)
    assert_mean((draws - 1) ** 2, variance)


def test_a_frozen_distribution_keeps_its_own_variance():
    assert sweep.solve(STAR, delta=1, distribution=stats.gamma(4, scale=7))["variance"] == 0.25


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_a_solver_gets_the_rates_of_row_infecting_column(time):
    def incoming(rates, delta):
        return rates.sum(axis=0) / 4

    settings = {"time": time, "beta": 0.5, "delta": 0.5, "nodes": True}
    found = sweep.solve(
        STAR, incoming, **settings | ({"contacts": 1} if time == "discrete" else {})
    )
    leaf = 0.125 if time == "discrete" else 0.5
    np.testing.assert_allclose(4 * found.node_prevalence, [2, *[leaf] * 4])
