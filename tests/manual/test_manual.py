"""The manual and the docstrings say what the code does."""

import doctest
import inspect
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import sweep
from docs.generate import DOCS, list_entries, list_public, split_docstring, update_page
from sweep.cli import app
from sweep.networks.files import FileOptions
from sweep.running.direct import list_keys
from sweep.store.status import Status
from tests.stores import run

TOP = DOCS.parent
PAGES = sorted(DOCS.glob("*.md"))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sweep.running.computer.CLUSTER_START_SECONDS", 1e9)


def list_blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def test_the_generated_parts_are_up_to_date():
    stale = [page.name for page in PAGES if update_page(text := page.read_text("utf-8")) != text]
    assert stale == [], "run `make reference`"


def test_every_page_key_and_state_can_be_found():
    readme, files, glossary = (
        page.read_text("utf-8")
        for page in (TOP / "README.md", DOCS / "network-files.md", DOCS / "glossary.md")
    )
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in readme] == []
    assert [key for key in FileOptions.model_fields if f"`{key}" not in files] == []
    assert [state for state in Status if f"`{state.name.lower()}`" not in glossary] == []


@pytest.mark.parametrize("function", [sweep.simulate, sweep.solve])
def test_every_axis_and_key_is_in_the_signature(function):
    named = inspect.signature(function).parameters.keys()
    assert named - {"graph", "method", "spellings"} == set(list_keys())


@pytest.mark.parametrize("name", list_public())
def test_a_public_function_documents_its_options_and_its_example_runs(name):
    function = list_public()[name]
    sections = split_docstring(function)
    documented = ", ".join(names for names, _ in list_entries(sections["Parameters"]))
    assert set(documented.replace("*", "").split(", ")) == set(
        inspect.signature(function).parameters
    )
    assert "Returns" in sections or inspect.isclass(function)
    example = doctest.DocTestParser().get_doctest(sections["Examples"], {}, name, None, None)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert result.attempted
    assert not result.failed


def assert_alike(shown, printed):
    """Another platform draws other random numbers, so a number may differ a little."""
    number = re.compile(r"\d+\.\d+")
    assert number.sub("#", shown).split() == number.sub("#", printed).split()
    for one, other in zip(number.findall(shown), number.findall(printed), strict=True):
        assert float(one) == pytest.approx(float(other), rel=0.05, abs=0.01)


def test_the_tutorial_gives_the_output_that_it_shows(capsys):
    network = Path(shutil.copy(DOCS / "school.csv", "."))
    config, variables, configs_seen = Path("school.toml"), {}, 0
    printed = "".join(network.read_text().splitlines(keepends=True)[:4]) + "…"
    for kind, block in list_blocks(DOCS / "tutorial.md"):
        if kind == "console":
            for command, shown in re.findall(r"\$ sweep (.*)\n([^$]*)", block):
                result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
                assert result.exit_code == 0
                assert_alike(shown, result.stdout)
        elif kind == "toml":
            if not configs_seen:  # the first is the one that `sweep init` wrote
                assert tomllib.loads(block) == tomllib.loads(config.read_text("utf-8"))
            config.write_text(block, "utf-8")
            configs_seen += 1
        elif kind == "python":
            exec(block, variables)
            printed = capsys.readouterr().out
        elif kind == "text":
            assert_alike(block, printed)
    assert Path("immunization.pdf").read_bytes().startswith(b"%PDF")
    assert Path("school.html").is_file()


def test_the_other_pages_examples_run(capsys):
    changes = {"grid.seeds": 1, "grid.delta": [1, 2]}
    run(sweep.Sweep.from_toml(TOP / "configs" / "quickstart.toml", changes), "quickstart.zarr")
    for page in (TOP / "README.md", DOCS / "analysis.md"):
        (code,) = [block for kind, block in list_blocks(page) if kind == "python"]
        exec(code, {})
        assert capsys.readouterr().out
    shutil.copy(DOCS / "school.csv", ".")
    whole, grid = [block for kind, block in list_blocks(DOCS / "config.md") if kind == "toml"]
    for text in (whole, whole.partition("[grid]")[0] + grid):
        Path("c.toml").write_text(text, "utf-8")
        assert sweep.Sweep.from_toml("c.toml").coords.sizes["topology"] == 3
