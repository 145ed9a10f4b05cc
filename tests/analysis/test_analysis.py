import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from scipy.stats import binomtest
from typer.testing import CliRunner

import sweep
from sweep.analysis.bands import mean_trajectory, statistic
from sweep.analysis.export import save
from sweep.cli import app
from sweep.spec.selection import parse_choices, select
from tests.plain import SAMPLES, assert_mean
from tests.stores import TOPOLOGIES, run, small


def made_up(values, dims=("method", "seed"), **coords):
    array = xr.DataArray(np.array(values, float), dims=dims)
    coords = {"method": ["simulation", "nimfa"]} | coords
    return xr.Dataset({"prevalence": array, "status": array.notnull() * 1}, coords)


def cannot_die(data):
    config = {"process": {"initial": 0.1}, "topology": {"large": {}}}
    return data.assign(nodes=10_000).assign_attrs(config=json.dumps(config))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Partial, and with awkward labels."""
    path = tmp_path_factory.mktemp("analysis") / "s.zarr"
    topology = {"=$<b>_$": TOPOLOGIES["er"], "007": TOPOLOGIES["file"]}
    record = {"nodes": True, "trajectory": [0, 1, 2]}
    run(small(topology, record=record), path)
    run(small(topology, record=record, delta=1 / 3, seeds=3, more={"title": "<script>"}), path)
    return path


def test_statistics_use_the_seeds_that_there_are():
    stats = sweep.summarize(made_up([[0.2, 0, 0.4, np.nan], [0.3, 0.1, np.nan, 0.9]]))
    simulation, nimfa = stats.isel(method=0), stats.isel(method=1)
    names = ["prevalence", "std", "stderr", "survival", "surviving_prevalence", "count"]
    np.testing.assert_allclose(
        [simulation[n] for n in names], [0.2, 0.2, 0.2 / 3**0.5, 2 / 3, 0.3, 3]
    )
    np.testing.assert_allclose([nimfa.zeta, nimfa.zeta_count], [1, 2])
    assert sweep.summarize(made_up([[0, 0], [0.1, 0.1]])).zeta.isnull().all()


@pytest.mark.statistical
def test_zetas_interval_covers_the_truth():
    trials = 2000 * SAMPLES
    common, noise = np.random.default_rng(0).normal(0, [[[0.03]], [[0.003]]], (2, trials, 10))
    data = made_up([0.5 + common + noise, 0.6 + common], ("method", "trial", "seed"))
    stats = sweep.summarize(cannot_die(data)).isel(method=1)
    assert_mean((stats.zeta_low < 0.2) & (stats.zeta_high > 0.2), 0.95)


@pytest.mark.statistical
@pytest.mark.parametrize("y", ["prevalence", "surviving_prevalence", "trajectory"])
def test_bands_cover_the_truth_with_three_seeds(y):
    values = np.random.default_rng(1).normal(0.5, 0.01, (1, 4000 * SAMPLES, 4))
    values[..., 0] = 0 if y == "surviving_prevalence" else np.nan
    data = made_up(values, ("method", "trial", "seed"), method=["simulation"])
    band = (
        mean_trajectory(data.rename(prevalence=y))
        if y == "trajectory"
        else statistic(cannot_die(data), y)
    )
    assert_mean(((band.low < 0.5) & (band.high > 0.5))[0], 0.95)


@pytest.mark.parametrize("survivors", [0, 3, 10])
def test_survival_has_wilsons_interval(survivors):
    stats = sweep.summarize(made_up([np.arange(10) < survivors] * 2)).isel(method=0)
    expected = binomtest(survivors, 10).proportion_ci(method="wilson")
    np.testing.assert_allclose([stats.survival_low, stats.survival_high], expected)


def test_summarize_is_lazy(store):
    data, computed = sweep.open(store), []
    with Callback(start=computed.append):
        assert sweep.summarize(data).zeta.chunks
    assert computed == []


def test_derived_quantities():
    curves = made_up([[[0.4], [0.2]], [[0.44], [0.26]]], ("method", "delta", "seed"), delta=[1, 2])
    np.testing.assert_allclose(sweep.zeta_at_prevalence(curves, [0.3, 0.5]).zeta[1], [0.2, np.nan])
    v = np.array([0, 1, 2, 4, 8, 16, 32.0])
    for form, y, expected in (
        ("quadratic", 0.001 * v**2 - 0.05 * v + 0.7, [0.001, 0.05, 0.7]),
        (
            "double-exponential",
            0.2 * np.exp(-0.01 * v) + 0.3 * np.exp(-0.2 * v),
            [0.2, 0.01, 0.3, 0.2],
        ),
    ):
        fit = sweep.fit_variance(made_up([y, y], ("method", "variance"), variance=v), form)
        np.testing.assert_allclose(fit.to_dataarray()[:, 0], [*expected, 0], atol=1e-7)
    chi = (("method", "delta", "seed"), -((v[None, :, None] - 5) ** 2))
    peaked = xr.Dataset({"susceptibility": chi}, {"method": ["quasistationary"], "delta": v})
    assert sweep.susceptibility_threshold(peaked) == pytest.approx(0.2)
    star = sweep.solve({"model": "star", "nodes": 10}, delta=1, nodes=True)
    np.testing.assert_allclose(sweep.by_degree(star).prevalence.sel(degree=[1, 9]), [4 / 9, 0.8])


def test_exports_and_selections(store, tmp_path):
    def summary(*options):
        return CliRunner().invoke(
            app, ["summary", str(store), *map(str, options)], catch_exceptions=False
        )

    summary("--output", tmp_path / "s.nc")
    stats = sweep.summarize(store)
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "s.nc").zeta, stats.zeta)
    summary("--sel", "delta=0.333333", "--sel", "method=nimfa", "--output", tmp_path / "s.csv")
    table = pd.read_csv(tmp_path / "s.csv")
    assert table.topology.unique().tolist() == ["'=$<b>_$", "'007"]
    np.testing.assert_allclose(table.zeta, stats.zeta.isel(method=1, delta=0).values.ravel())
    assert f"{float(stats.prevalence.max()):.4f} ±" in summary().stdout
    with pytest.raises(sweep.InputError, match="no variance = 2; the values are 0, 1"):
        summary("--sel", "variance=2")


@pytest.mark.parametrize("kind", ["curves", "heatmap", "trajectory", "nodes", "network"])
def test_every_kind_of_figure_is_labelled(store, kind):
    figure = sweep.plot(store, kind=kind, sel={"delta": [0.5, 1]})
    figure.draw_without_rendering()
    assert all(axes.get_ylabel() and axes.has_data() for axes in figure.axes)


@pytest.mark.parametrize("options", [{"y": "zeta"}, {"x": "prevalence"}, {"kind": "nodes"}])
def test_a_chosen_method_is_still_compared_with_the_simulation(store, options):
    figure = sweep.plot(store, sel={"method": "nimfa", "delta": [0.5, 1]}, **options)
    assert "nimfa" in [text.get_text() for text in figure.legends[0].texts]
    assert any(np.isfinite(line.get_xydata()).all(1).any() for line in figure.axes[0].lines)


def test_any_label_is_in_the_legend_and_can_be_chosen(tmp_path):
    labels = ["_pilot", "er", "k=4", "er, k=4"]
    config = small(dict.fromkeys(labels, TOPOLOGIES["file"]), ["hmf"], variance=0, seeds=1)
    data = run(config, tmp_path / "s.zarr")
    figure = sweep.plot(data, hue="topology")
    assert [text.get_text() for text in figure.legends[0].texts] == ["hmf", *labels]
    assert figure._repr_png_().startswith(b"\x89PNG")
    for typed, chosen in (
        (["topology=er, k=4"], ["er, k=4"]),
        (["topology=_pilot,er,k=4,er"], ["_pilot", "er, k=4", "er"]),
        (["topology=er", "topology=k=4"], ["er", "k=4"]),
    ):
        assert select(data, parse_choices(typed)).topology.values.tolist() == chosen


def test_selections_and_direct_results_are_drawn_and_summaries_refused(store):
    direct = sweep.simulate(TOPOLOGIES["er"], delta=[1, 2], seeds=3)
    point = sweep.open(store).sel({"variance": 1, "delta": 1, "method": "nimfa", "seed": 0})
    for data in (direct, point):
        drawn = np.concatenate([line.get_ydata() for line in sweep.plot(data).axes[0].lines])
        assert np.isfinite(drawn).any()
    for function in (sweep.plot, sweep.summarize):
        with pytest.raises(sweep.InputError, match="not their summary"):
            function(sweep.summarize(store))


def test_methods_conditioned_on_survival_are_not_ranked(tmp_path):
    config = small(
        methods=["simulation", "exact", "nimfa"], more={"figures": [{"kind": "network"}]}
    )
    data = run(config, tmp_path / "s.zarr")
    page = sweep.report(data, tmp_path / "r.html").read_text()
    endemic = int((data.prevalence.isel(method=0).mean("seed") >= 0.01).sum())
    assert f"<th>Number<th>nimfa\n<tr><td>all<td>{endemic}<td>" in page


def test_an_export_never_replaces_the_network(tmp_path):
    (network := tmp_path / "net.csv").write_text("a,b\nb,c\nc,a\n")
    stats = sweep.summarize(run(small({"mine": network}), tmp_path / "s.zarr"))
    with pytest.raises(sweep.InputError, match="this sweep's network"):
        save(stats, network)
    assert network.read_text() == "a,b\nb,c\nc,a\n"


def test_tau_is_chosen_at_one_beta(tmp_path):
    data = run(small(beta=[0.5, 1], seeds=1), tmp_path / "s.zarr")
    chosen = select(data, {"tau": 1, "beta": 0.5})
    assert (chosen.beta.item(), chosen.delta.item()) == (0.5, 0.5)
    with pytest.raises(sweep.InputError, match="choose one beta"):
        select(data, {"tau": 1})


def test_a_configs_figures_are_checked_and_kept(tmp_path):
    def config(**sel):
        return sweep.Sweep(
            {"beta": 0.5, "delta": [0.5, 1], "contacts": [1, np.inf]}, methods=["hmf"],
            topology={"er": TOPOLOGIES["er"]}, process={"time": "discrete"}, figures=[{"sel": sel}],
        )  # fmt: skip

    data = run(config(contacts=np.inf, Delta=np.array([0.5])), tmp_path / "s.zarr")
    assert (
        "<h3>Figure <small>(δ = 0.5, β = 0.5, er)"
        in sweep.report(data, tmp_path / "r.html").read_text()
    )
    with pytest.raises(sweep.InputError, match="did you mean `variance`"):
        config(varience=1)
    with pytest.raises(sweep.InputError, match="must be a value or a list"):
        config(delta={"start": 1})
    with pytest.raises(sweep.InputError, match=r"needs `nodes` under \[record\]"):
        sweep.Sweep({"delta": 1}, topology=TOPOLOGIES, figures=[{"kind": "nodes"}])


def test_the_report_of_a_partial_store_is_escaped_and_self_contained(store, tmp_path):
    page = sweep.report(store, tmp_path / "r.html").read_text()
    assert "not finished" in page
    assert "<h1>&lt;script&gt;</h1>" in page
    assert not re.search("<b>|https?:|could not be drawn", page)
    assert page.count('class="chart"') == 5
