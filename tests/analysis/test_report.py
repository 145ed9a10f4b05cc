"""The report: what its file holds, and in the slow tests what a reader can do with it."""

import base64
import json
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.analysis.export import save
from sweep.spec.starters import list_examples
from sweep.spec.sweep import describe_sweep
from sweep.store.as_toml import format_config
from sweep.store.stored_config import encode_description
from tests.stores import TOPOLOGIES, run, small

MARKUP = "</script><img src=x onerror=document.title=1> ζ&amp;"
FIGURES = [
    {"title": "Heat", "kind": "heatmap", "x": "tau", "hue": "variance"},
    {"title": "Paths", "kind": "trajectory"},
    {"title": "Nodes", "kind": "nodes"},
    {"title": "Networks", "kind": "network"},
    {"title": "Errors", "x": "prevalence", "y": "zeta", "logy": True},
]


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """Five axes besides the solvers and seeds, and labels that look like markup."""
    folder = tmp_path_factory.mktemp("report")
    config = small(
        {MARKUP: TOPOLOGIES["er"], "file": TOPOLOGIES["file"]},
        record={"nodes": True, "trajectory": [0, 1, 2]}, more={"title": MARKUP, "figures": FIGURES},
        delta=[0.5, 1, 1.5, 2], alpha=[-1, 0, 1], immunized=[0, 0.1, 0.2],
    )  # fmt: skip
    data = run(config, folder / "s.zarr")
    return data, sweep.report(data, folder / "r.html")


def read_json(path):
    blocks = re.findall(r'<script type="application/json".*?>(.*?)</script>', path.read_text())
    *charts, files = map(json.loads, blocks)
    return charts, files


def decode(chart, name):
    array = chart["arrays"][name]
    sizes = {axis["name"]: axis["size"] for axis in chart["axes"]}
    values = np.frombuffer(base64.b64decode(array["values"]), "<f4")
    return xr.DataArray(values.reshape([sizes[dim] for dim in array["dims"]]), dims=array["dims"])


def test_a_wide_sweep_is_reported_whole_and_as_text(wide):
    data, path = wide
    charts, _ = read_json(path)
    assert [chart["kind"] for chart in charts] == [
        "heatmap", "curves", "dots", "dots", "dots", "curves", "curves",
    ]  # fmt: skip
    drawn = decode(charts[-1], "y")
    np.testing.assert_allclose(drawn, data.prevalence.mean("seed").transpose(*drawn.dims), 1e-6)
    assert not re.search("<img|https?:|could not be drawn|only some values", path.read_text())


def test_the_report_holds_the_table_and_a_config_that_gives_the_same_store(wide, tmp_path):
    data, path = wide
    _, files = read_json(path)
    save(sweep.summarize(data), tmp_path / "summary.csv")
    assert files["csv"].encode() == (tmp_path / "summary.csv").read_bytes()
    (tmp_path / "again.toml").write_text(files["toml"], "utf-8")
    again = encode_description(describe_sweep(tmp_path / "again.toml"))
    assert json.loads(json.dumps(again)) == json.loads(data.attrs["config"])


@pytest.mark.parametrize(
    "name", [name for name in list_examples() if not re.search("airline|coauthors", name)]
)
def test_a_shipped_study_comes_back_from_its_toml(name, tmp_path):
    path = sweep.init(tmp_path / "first.toml", example=name)
    stored = json.loads(json.dumps(encode_description(describe_sweep(path))))
    path.write_text(format_config(stored), "utf-8")
    assert json.loads(json.dumps(encode_description(describe_sweep(path)))) == stored


def test_a_huge_grid_is_thinned_and_the_page_says_so(wide, tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.analysis.page.figures.MOST_POINTS", 100)
    monkeypatch.setattr("sweep.analysis.report._MOST_CSV_ROWS", 100)
    data, _ = wide
    charts, files = read_json(path := sweep.report(data, tmp_path / "r.html"))
    assert all(decode(chart, "y").size <= 100 for chart in charts)
    assert "csv" not in files
    assert "only some values of" in path.read_text()


def test_the_points_that_missed_their_precision_are_listed(tmp_path):
    config = small(variance=1, delta=1, seeds=3, more={"precision": {"stderr": 1e-6}})
    page = sweep.report(run(config, tmp_path / "s.zarr"), tmp_path / "r.html").read_text()
    assert "2 missed it" in page
    assert "<tr><td>simulation<td>er<td>3<td>0." in page
    assert "[precision]\nstderr = 1e-06" in page


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = [os.environ.get("SWEEP_CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "install Chromium (apt-get install chromium), or name it in SWEEP_CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.fixture
def page(browser, wide):
    page, problems, requests = browser.new_page(offline=True), [], []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(wide[1].as_uri())
    yield page
    page.close()
    assert problems == []
    assert requests == [wide[1].as_uri()]


@pytest.mark.slow
def test_the_menus_choose_the_values_that_are_drawn(page, wide):
    chart = page.locator(".chart").last

    def shown(start):
        texts = chart.locator("svg title").all_text_contents()
        return [float(re.search(r": ([\d.e-]+)", t)[1]) for t in texts if t.startswith(start)]

    for name, value in {"topology": MARKUP, "alpha": "1", "immunized": "0.1"}.items():
        chart.locator(f"[name={name}]").select_option(label=value)
    assert chart.locator("figcaption").all_text_contents() == [f"{MARKUP}, α = 1, immunized = 0.1"]
    means = wide[0].prevalence.mean("seed").sel(topology=MARKUP, variance=1, immunized=0.1)
    expected = means.sel(solver="nimfa", alpha=1).squeeze()
    np.testing.assert_allclose(shown("nimfa, v = 1"), expected, rtol=1e-3)

    chart.locator("[name=along]").select_option("alpha")
    chart.locator("[name=delta]").select_option(label="0.5")
    expected = means.sel(solver="simulation", delta=0.5).squeeze()
    np.testing.assert_allclose(shown("simulation, v = 1"), expected, rtol=1e-3)

    for name in ("topology", "immunized", "delta"):
        chart.locator(f"[name={name}]").select_option("all")
    assert chart.locator("figure").count() == 12


@pytest.mark.slow
def test_every_menu_draws_and_labels_stay_text(page):
    page.set_viewport_size({"width": 360, "height": 700})
    broken = page.evaluate(
        """() => [...document.querySelectorAll(".chart")].flatMap((chart) =>
            [...chart.querySelectorAll("[name]")].flatMap(({ name }) => {
                const find = () => chart.querySelector(`[name=${name}]`);
                return range(find()?.length ?? 2).filter((k) => {
                    if (!find() || k >= find().length) return false;
                    Object.assign(find(), { selectedIndex: k, checked: !k }).onchange();
                    return /NaN|undefined|Infinity/.test(chart.querySelector(".panels").innerHTML);
                }).map((k) => `${name} ${k}`);
            }))"""
    )
    assert broken == []
    assert page.title() == page.locator("h1").text_content() == MARKUP
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.slow
def test_the_buttons_save_the_table_and_the_config(page, wide):
    saved = {}
    for kind in ("csv", "toml"):
        with page.expect_download() as download:
            page.click(f"[data-file={kind}]")
        saved[kind] = download.value.path()
    table = pd.read_csv(saved["csv"])
    assert table.topology.unique().tolist() == [MARKUP, "file"]
    assert table.prevalence.mean() == pytest.approx(float(wide[0].prevalence.mean()))
    assert saved["toml"].read_text("utf-8") == page.locator("#config").text_content()
