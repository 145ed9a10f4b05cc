"""The shipped configs, with the command line's changes."""

import tomllib
from pathlib import Path
from typing import Any

import sweep

CONFIGS = Path(__file__).parents[1] / "configs"
STUDIES = sorted(f"{path.parent.name}/{path.stem}" for path in CONFIGS.glob("*/*.toml"))


def load(
    study: str, most_seeds: int | None, files: dict[str, Path], nodes: int | None = None
) -> sweep.Sweep:
    """`files` replaces the real networks, by the first word of their labels."""
    path = CONFIGS / f"{study}.toml"
    config = tomllib.loads(path.read_text("utf-8"))
    changes: dict[str, Any] = {}
    if most_seeds is not None:
        changes["grid.seeds"] = min(most_seeds, config["grid"].get("seeds", 1))
    for label, table in config["topology"].items():
        if file := files.get(label.partition("-")[0]):
            changes[f"topology.{label}.file"] = str(file)
        elif nodes is not None and "nodes" in table:
            changes[f"topology.{label}.nodes"] = nodes
    return sweep.Sweep.from_toml(path, changes)
