"""Datasets behave in xarray, and the analysis takes them as users leave them."""

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.analysis.datasets import with_method_dim
from sweep.spec.selection import select
from tests.stores import TOPOLOGIES, open_plainly, run

GRID = {"variance": [0, 1, 2], "delta": [1, 2, 3], "seeds": 2}
SOLVERS = ["simulation", "quasistationary", "nimfa"]
SETTINGS = {"topology": {"My ER": TOPOLOGIES["er"]}, "record": {"nodes": True}}


@pytest.fixture(scope="module", params=["methods", "solvers"])
def stores(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    run(sweep.Sweep(GRID, **SETTINGS, **{request.param: SOLVERS}), folder / "a.zarr")
    other = {"variance": 0, "delta": 4, "seed": 5}
    run(sweep.Sweep(other, **SETTINGS, **{request.param: "hmf"}), folder / "b.zarr")
    return request.param[:-1], folder / "a.zarr", folder / "b.zarr"


@pytest.mark.parametrize("open_store", [sweep.open, open_plainly])
def test_selecting_masking_and_joining_work(stores, open_store):
    dim, *paths = stores
    one, other = (open_store(path).load() for path in paths)
    assert one.prevalence.dims[0] == dim
    assert one.sel(solver="nimfa").prevalence.shape == one.prevalence.shape[1:]
    assert one.where(one.status == 1).prevalence.count() == (one.status == 1).sum()
    assert (one["failure"] == "").all()
    cells = one.status.size + other.status.size
    for joined in (
        xr.merge([one, other], join="outer", compat="no_conflicts"),
        xr.concat([one, other], "seed", "minimal", "minimal", "no_conflicts", join="outer"),
        one.combine_first(other),
    ):
        assert joined.prevalence.count() == cells
        assert sweep.summarize(joined)["count"].sel(solver="hmf").sum() == 1


def test_a_store_keeps_the_dimension_it_was_made_with(stores, tmp_path):
    dim, _, store = stores
    other_key = "solvers" if dim == "method" else "methods"
    found = run(sweep.Sweep({"delta": 4, "seed": 5}, **SETTINGS, **{other_key: "hmf"}), store)
    assert dim in found.dims
    assert dim in sweep.summarize(found).dims


ANALYSES = {
    "summarize": sweep.summarize,
    "zeta_at_prevalence": lambda data: sweep.zeta_at_prevalence(data, 0.3),
    "susceptibility_threshold": sweep.susceptibility_threshold,
    "by_degree": sweep.by_degree,
    "fit_variance": lambda data: sweep.fit_variance(data, "quadratic"),
    "plot": sweep.plot,
}


@pytest.mark.parametrize("name", ANALYSES)
def test_an_analysis_works_or_says_what_is_missing(stores, name):
    data, analyse = sweep.open(stores[1]).load(), ANALYSES[name]
    network = TOPOLOGIES["er"]
    workable = [
        data,
        data.swap_dims(delta="tau").sortby("tau"),
        data.sel(topology="My ER", seed=0).squeeze(),
        sweep.solve(network, solvers=SOLVERS, nodes=True, **GRID),
    ]
    results = [analyse(source) for source in workable]
    if name in ("zeta_at_prevalence", "susceptibility_threshold"):
        xr.testing.assert_allclose(results[0], results[1])
    for source in (
        data.sel(solver="nimfa"),
        data.sel(solver="nimfa", drop=True),
        data.sel(delta=1, variance=0),
        data.isel(delta=[0]),
        sweep.simulate(network, "quasistationary", delta=[1, 2, 3]),
        sweep.simulate(network, delta=1),
    ):
        try:
            analyse(source)
        except sweep.InputError as error:
            assert "need" in str(error) or "one δ" in str(error)


def test_repeated_seeds_are_refused(stores):
    data = sweep.open(stores[1])
    with pytest.raises(sweep.InputError, match="seed 0 is in the dataset twice"):
        sweep.summarize(xr.concat([data, data], "seed", "minimal"))


def test_selections_follow_the_spelling_rule(stores):
    data = with_method_dim(sweep.open(stores[1]))
    chosen = select(
        data, {"Solver": "QMF", "distribution": "log-normal", "mu": "2", "topology": "my_er"}
    )
    assert (chosen["method"].item(), chosen.delta.item()) == ("nimfa", 2)


def test_contacts_are_plotted_as_numbers():
    settings = {"time": "discrete", "beta": 0.5, "delta": 0.2, "contacts": [1, 2, 8, np.inf]}
    (axes,) = sweep.plot(sweep.solve(TOPOLOGIES["er"], "hmf", **settings)).axes
    assert axes.lines[0].get_xdata()[:3].tolist() == [1, 2, 8]
    assert axes.get_xticklabels()[-1].get_text() == "∞"
