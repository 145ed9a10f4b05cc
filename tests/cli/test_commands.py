"""The installed command."""

import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

import sweep
from tests.stores import files

SWEEP = str(Path(sys.executable).with_name("sweep"))
CONFIG = """\
[topology.mine]
file = "links.txt"
[grid]
distribution = ["gamma", "uniform"]
variance = [0, 1]
delta = [0.1, 1]
seeds = 2
"""


@pytest.fixture
def command(tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "links.txt").write_text("a b 1\nb c 2\nc a 1\nc c 1\nc d 3\n")
    (tmp_path / "study" / "mine.toml").write_text(CONFIG)

    def command(*arguments, status=0):
        result = subprocess.run([SWEEP, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == status, result.stderr
        assert "Traceback" not in result.stderr
        return result

    return command


def test_from_plan_to_repair(command, tmp_path):
    before = files(tmp_path)
    plan = command("plan", "study/mine.toml").stdout
    assert "cells: 32 (24 to compute, 8 undefined, 0 in the store)" in plan
    assert files(tmp_path) == before

    first = command("run", "study/mine.toml", "--seeds", "1")
    assert first.stdout.startswith("mine.zarr: ")
    assert first.stderr.count("self-loop") == first.stderr.count("`uniform` needs") == 1
    assert "computing 12 cells" in command("run", "study/mine.toml").stderr
    counts = json.loads(command("status", "mine.zarr", "--json").stdout)
    assert (counts["pending"], counts["undefined"], counts["done"] + counts["unsettled"]) == (
        0,
        8,
        24,
    )
    assert "nimfa" in command("summary", "mine.zarr").stdout

    next((tmp_path / "mine.zarr" / "prevalence").glob("c.*")).write_bytes(b"")
    assert "fails its checksum" in command("verify", "mine.zarr", status=1).stdout
    assert "verify --repair" in command("summary", "mine.zarr", status=1).stderr
    assert "24 cells are pending again" in command("verify", "mine.zarr", "--repair").stdout
    command("resume", "mine.zarr")
    assert sweep.status(tmp_path / "mine.zarr") == counts


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "study/mine.toml", "--set", "grid.varience=1"], "did you mean `variance`?"),
        (["run", "study/mine.toml", "--workers", "2", "--scheduler", "x"], "give one"),
        (["run", "study/mine.toml", "--store", "study"], "left alone"),
        (["run", "absent.toml"], "No such file"),
        (["status", "absent.zarr"], "does not exist"),
        (["verify", "study", "--repair"], "holds no sweep"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, arguments, message):
    before = set(tmp_path.rglob("*"))
    assert message in command(*arguments, status=2).stderr
    assert set(tmp_path.rglob("*")) == before


def test_a_terminal_gets_a_bar(command, tmp_path):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    subprocess.run(
        [SWEEP, "run", "study/mine.toml"], cwd=tmp_path, stderr=terminal, env=environment
    )
    os.close(terminal)
    shown = b""
    while b"24/24 cells" not in shown:
        shown += os.read(screen, 4096)
    os.close(screen)
    assert "━" in shown.decode(errors="ignore")


def test_help_loads_nothing_heavy():
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    result = subprocess.run([SWEEP, "--help"], capture_output=True, text=True, env=environment)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numba", "dask", "distributed", "numpy"}


def test_every_public_name_exists():
    assert all(hasattr(sweep, name) for name in sweep.__all__)
