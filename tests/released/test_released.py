"""The two promises: released programs keep working, and so do released stores."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.methods.table import METHODS
from sweep.networks.rates import RateSetting, link_rates
from sweep.networks.streams import Streams
from sweep.running.verification import verify
from sweep.spec.topology import read_topologies
from sweep.store.provenance import numerical_changes
from tests.processes import Processes, ends
from tests.stores import RELEASE, assert_kept, files, open_plainly, run, unpack_released

GOLDEN = json.loads((RELEASE / "golden.json").read_text())
STREAMS = GOLDEN["streams"] + json.loads(Path(__file__).with_name("streams.json").read_text())
KINDS = ["continuous", "discrete"]


def topology(table):
    return read_topologies({"t": table}, Path())["t"]


@pytest.mark.parametrize("golden", GOLDEN["networks"], ids=lambda g: g["topology"]["model"])
def test_a_model_draws_the_released_networks(golden):
    found = topology(golden["topology"])
    assert found.key == golden["key"]
    assert [found.drawn(seed).digest for seed in (0, 2**40 + 1)] == golden["digests"]


@pytest.mark.parametrize("golden", GOLDEN["rates"], ids=lambda g: g["grid"]["distribution"])
def test_a_distribution_draws_the_released_rates(golden):
    found, grid = topology(golden["topology"]), dict(golden["grid"])
    seed = grid.pop("seed")
    rates = link_rates(found.drawn(seed), RateSetting(**grid), Streams(found.key, seed))
    np.testing.assert_allclose(
        [*rates[:4], rates.mean()], [*golden["first_rates"], golden["mean"]], rtol=1e-12
    )


@pytest.mark.parametrize(
    ("time", "name"),
    [(time, name) for time, table in METHODS.items() for name in table if table[name].random],
)
def test_a_simulator_keeps_its_stream_or_raises_its_scheme(time, name):
    pinned = [
        golden
        for golden in STREAMS
        if (golden["settings"].get("time", "continuous"), golden["method"]) == (time, name)
        and golden["scheme"] == METHODS[time][name].scheme
    ]
    assert pinned, "add this scheme's values to streams.json"
    for golden in pinned:
        found = sweep.simulate(golden["topology"], name, **golden["settings"])
        for variable, values in golden["values"].items():
            np.testing.assert_allclose(found[variable], np.array(values, float), rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_released_store_is_read_and_verified_untouched(tmp_path, kind):
    store = unpack_released(kind, tmp_path)
    before, data = files(store), sweep.open(store)
    assert_kept(open_plainly(store), data)
    assert data.where(data.status == 1).sel(solver="hmf").prevalence.count() > 0
    assert sweep.summarize(data).zeta.count() > 0
    verdict = verify(str(store), False, 6)
    is_repeatable = not any(map(numerical_changes, json.loads(data.attrs["versions"])))
    assert (verdict.problems, verdict.recomputed) == ([], 6 if is_repeatable else 0)
    assert verify(str(store), True, 0).reset == 0
    run(RELEASE / f"{kind}.toml", store)
    assert files(store) == before


@pytest.mark.parametrize("kind", KINDS)
def test_a_released_store_resumes_on_the_same_networks_and_rates(tmp_path, kind):
    store = unpack_released(kind, tmp_path)
    old, expected = open_plainly(store), np.load(RELEASE / f"{kind}-resumed.npz")
    found = sweep.resume(store, progress=False).load()
    assert_kept(old, found)
    assert ((found.status == 2) == (expected["status"] == 2)).all()
    assert found.status.isin([1, 2, 4]).all()
    for name in ("links", "mean_square_degree", "rate_mean", "rate_variance", "node_degree"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-12)
    solvers = ~found["method"].isin(["simulation", "quasistationary"]).values
    for name in ("prevalence", "threshold"):
        np.testing.assert_allclose(found[name][solvers], expected[name][solvers], atol=2e-9)
    assert (found.reindex(dict(old.indexes)).scheme.values[old.status.values == 1] == 1).all()
    assert verify(str(store), False, 6).problems == []
    plain = open_plainly(store)
    assert plain.where(plain.status == 1).sel(solver="hmf").prevalence.count() > 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_released_store_gains_values_and_axes(tmp_path, kind):
    store = unpack_released(kind, tmp_path)
    old = open_plainly(store)
    changes = {"solvers": ["simulation", "hmf"], "grid.seed": 7, "grid.initial": [0.1, 0.5]}
    found = run(sweep.Sweep.from_toml(RELEASE / f"{kind}.toml", changes), store)
    assert_kept(old, found.sel(initial=0.1 if kind == "continuous" else 0.5, drop=True))
    assert found.sizes["delta"] == old.sizes["delta"]
    assert found.status.sel(solver="hmf", seed=7).drop_sel(delta=0.25).all()
    assert verify(str(store), False, 0).problems == []


def test_the_first_store_resumes(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("first-store.tar.gz"), tmp_path, filter="data")
    old = sweep.open(store := tmp_path / "s.zarr").load()
    assert np.bincount(old.status.values.ravel()).tolist() == [144, 40, 8]
    assert old.prevalence.sum() == pytest.approx(28.04665555500, abs=1e-9)
    resumed = sweep.resume(store, progress=False, mix_schemes=True).load()
    assert resumed.status.all()
    assert_kept(old, resumed)
    xr.testing.assert_equal(resumed.solver.variable, resumed["method"].variable.astype(object))


def test_a_released_program_still_runs(tmp_path):
    with Processes(tmp_path) as processes:
        _, address = processes.scheduler("--scheduler-file", "scheduler.json")
        processes.worker(address, "--no-nanny")
        program = processes.start("python", RELEASE / "program.py", address, "scheduler.json")
        assert "the program has ended well" in ends(program)
