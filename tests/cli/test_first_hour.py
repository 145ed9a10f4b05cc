"""From an empty folder to a report, on any terminal and in a notebook."""

import base64
import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from typer.testing import CliRunner

import sweep
from sweep.cli import app
from sweep.running.compiling import NOTICE
from sweep.running.progress import Tally
from sweep.spec.starters import list_examples
from tests.processes import Processes, ends
from tests.stores import TOPOLOGIES, run, small

TOP = Path(__file__).parents[2]
SWEEP = str(Path(sys.executable).with_name("sweep"))


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_the_starter_is_valid_with_and_without_its_comments(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert invoke("init") == "sweep.toml\n"
    assert sweep.Sweep.from_toml("sweep.toml").coords.sizes["delta"] == 20
    lines = Path("sweep.toml").read_text().splitlines()
    whole = [re.sub(r"^# (?=\[|\w+ = )", "", line) for line in lines]
    Path("whole.toml").write_text("\n".join(whole))
    Path("links.csv").write_text("source,target\na,b\nb,c\n")
    assert sweep.Sweep.from_toml("whole.toml").coords["topology"].values.tolist() == ["er", "mine"]


def test_init_never_overwrites(tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    (tmp_path / "link.toml").symlink_to(tmp_path / "absent")
    for name in ("mine.toml", "link.toml", "."):
        with pytest.raises(sweep.InputError, match="is left as it is"):
            sweep.init(tmp_path / name, example="quickstart")
    with pytest.raises(sweep.InputError, match="did you mean `rates/star`"):
        sweep.init(tmp_path / "new.toml", example="rates/stars")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link.toml", "mine.toml"]
    assert (tmp_path / "mine.toml").read_text() == "mine"


def test_every_shipped_study_is_listed():
    assert len(invoke("init", "--list").splitlines()) == len(list(TOP.glob("configs/**/*.toml")))
    assert list_examples()["rates/star"] == TOP / "configs" / "rates" / "star.toml"


@pytest.mark.parametrize(
    ("graph", "settings"),
    [
        (nx.karate_club_graph(), []),
        (nx.star_graph(400), []),
        (nx.cycle_graph(9, nx.DiGraph), ["--set", "directed=true"]),
    ],
)
def test_a_config_fitted_to_a_network_spans_its_threshold(graph, settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = 'my "net" é.csv'
    nx.to_pandas_edgelist(graph).to_csv(name, index=False)
    invoke("init", "study/mine.toml", "--network", name, *settings)
    monkeypatch.chdir("study")
    changes = {"solvers": "nimfa", "grid.seeds": 1}
    curve = run(sweep.Sweep.from_toml("mine.toml", changes), "s.zarr").prevalence.squeeze()
    assert curve[0] > 0.5
    assert 1 <= (curve < 1e-6).sum() <= 6


def test_the_time_left_ignores_starting_and_compiling():
    now = [0.0]
    tally = Tally(100, lambda: now[0])

    def finish(seconds, cells):
        now[0] += seconds
        tally.add(cells, cells / 100)
        return tally.seconds_left

    assert finish(5, 5) is None
    tally.note_delay()
    assert finish(20, 5) is None
    assert finish(1, 10) is None
    assert finish(3, 30) == pytest.approx(5)
    assert str(tally) == "50/100 cells in 29.0 s, about 5.0 s left"


@pytest.mark.parametrize("where", [[], pytest.param(["--workers", "1"], marks=pytest.mark.slow)])
def test_a_run_says_once_that_it_compiles(where, tmp_path):
    (tmp_path / "fresh.py").write_text(
        "import numba\ndef solve(rates, delta):\n"
        "    return numba.njit(lambda x: x / 4)(float(delta))"
    )
    (tmp_path / "c.toml").write_text(
        'solvers = "fresh:solve"\n[topology.s]\nmodel = "star"\nnodes = 5\n[grid]\ndelta = [1, 2]'
    )
    done = subprocess.run([SWEEP, "run", "c.toml", *where], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.decode().count(NOTICE) == 1


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("terminal") / "s.zarr"
    run(small({"\x1b[2Jé": TOPOLOGIES["er"]}, ["simulation", "nimfa", "hmf"]), path)
    return path


def test_the_brief_summary_gives_the_finding_on_one_screen(store):
    lines = invoke("summary", store, "--brief").splitlines()
    median = np.median(sweep.summarize(store).zeta.sel(solver="nimfa"))
    assert lines[1].split() == ["points", "nimfa", "hmf"]
    assert float(lines[2].split()[2].rstrip("%")) == pytest.approx(100 * median, rel=0.05)
    assert lines[-1] == "`nimfa` comes nearest to the simulation."
    assert len(lines) < 12


@pytest.mark.parametrize(("encoding", "signs"), [("ascii", ["+/-", r"\xe9"]), ("cp1252", "±é")])
def test_any_stream_takes_the_output_and_gets_no_escape(store, encoding, signs):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([SWEEP, "summary", store], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert all(text in done.stdout.decode(encoding) for text in ["zeta nimfa", r"\x1b[2J", *signs])
    assert b"\x1b" not in done.stdout


def test_an_error_passes_no_escape_on(tmp_path):
    done = subprocess.run([SWEEP, "status", tmp_path / "\x1b]0;x\x07"], capture_output=True)
    assert done.returncode == 2
    assert rb"\x1b]0;x\x07" in done.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_an_error_and_not_a_traceback(store, tmp_path, monkeypatch):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([SWEEP, "--version"], stdout=full, stderr=subprocess.PIPE)
        assert done.returncode == 1
        assert done.stderr.startswith(b"error: No space left")
        assert len(done.stderr.splitlines()) == 1
        monkeypatch.setattr("os.fsync", lambda file: os.write(full.fileno(), b"x"))
        with pytest.raises(sweep.InputError, match="No space left"):
            invoke("plot", store, "--output", tmp_path / "figure.svg")
    assert list(tmp_path.iterdir()) == []


def test_a_sweep_displays_its_grid():
    shown = small(
        {"<b>": TOPOLOGIES["er"]}, delta={"start": 1, "stop": 20, "step": 1}
    )._repr_html_()
    assert "&lt;b&gt;" in shown
    assert "1, 2, 3, …, 20" in shown
    assert "160 cells" in shown


@pytest.mark.slow
def test_a_fresh_kernel_shows_the_picture_and_the_grid(store):
    from jupyter_client.manager import start_new_kernel

    manager, client = start_new_kernel(startup_timeout=300)
    try:

        def show(code):
            messages = []
            client.execute_interactive(code, output_hook=messages.append, timeout=300)
            (shown,) = [m["content"]["data"] for m in messages if "data" in m["content"]]
            return shown

        picture = show(f"import sweep; sweep.plot({str(store)!r})")["image/png"]
        assert base64.b64decode(picture).startswith(b"\x89PNG")
        grid = show(f"sweep.Sweep.from_toml({str(list_examples()['quickstart'])!r})")["text/html"]
        assert "simulation, nimfa, pair" in grid
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.slow
def test_a_wheel_and_an_empty_folder_give_a_report(tmp_path):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}

    def call(*command):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    (folder := tmp_path / "empty").mkdir()
    pip = [sys.executable, "-m", "pip", "--quiet"]
    built = subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=TOP
    )
    assert built.returncode == 0
    (wheel,) = tmp_path.glob("*.whl")
    shipped = [name for name in zipfile.ZipFile(wheel).namelist() if name.endswith(".toml")]
    assert len(shipped) == len(list_examples())

    # The new environment borrows this one's libraries, but not its link to the clone.
    venv.create(tmp_path / "venv")
    python, command = tmp_path / "venv" / "bin" / "python", tmp_path / "venv" / "bin" / "sweep"
    call(*pip, "--python", python, "install", "--no-deps", "--no-index", wheel)
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    assert call(python, "-c", "import sweep; print(sweep.__file__)").startswith(str(packages))

    call(command, "init")
    call(command, "run", "sweep.toml")
    call(command, "report", "sweep.zarr", "--output", "report.html")
    assert "The approximations, best first" in (folder / "report.html").read_text("utf-8")
    call(command, "init", "star.toml", "--example", "rates/star")
    assert tomllib.loads((folder / "star.toml").read_text())["topology"]


def test_own_code_may_import_matplotlib(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import igraph, matplotlib.figure\ndef star(rng): return igraph.Graph.Star(5)\n"
    )
    (tmp_path / "c.toml").write_text(
        'solvers = ["hmf"]\ntopology.t.model = "mine:star"\ngrid.delta = 1\n'
    )
    with Processes(tmp_path) as processes:
        assert "1 done" in ends(processes.start("sweep", "run", "c.toml", "--workers", "1"))
