"""Reading and merging stores of 10⁶ and 10⁷ cells, each in a process of its own."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import sweep
from benchmarks.common import row
from sweep.spec.sweep import describe_sweep
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.store.reshaping import File
from sweep.store.status import Status
from sweep.store.variables import Mark, output_bits
from sweep.store.writer import hold_store

_NODES = 8
_POINTS = 2 * 5 * 500  # solvers, variances and δ
_JOBS = {
    "status": "command('status', 'a.zarr')",
    "summary": "command('summary', 'a.zarr', '--output', 'a.csv')",
    "report": "command('report', 'a.zarr', '--output', 'a.html')",
    "by_degree": "sweep.by_degree('a.zarr').compute()",
    "merge": "command('merge', 'a.zarr', 'b.zarr', '--store', 'both.zarr')",
}
# Ends its output with the processor's seconds and the peak memory in bytes.
_PROGRAM = """
import time, sweep
from sweep.cli import app
from sweep.running.sampling import read_peak_bytes

command = lambda *words: app(words, standalone_mode=False)
{job}
print(time.process_time(), read_peak_bytes())
"""


def stores() -> None:
    small, large = _measure(10**6), _measure(10**7)
    for name, (seconds, peak) in large.items():
        row(f"`{name}` on 10⁷ cells of {_NODES} nodes", "10⁶ cells", "1 GB; 10×",
            f"{peak / 1e9:.2f} GB; {seconds / small[name][0]:.1f}× "
            f"({seconds:.0f} CPU s)")  # fmt: skip


def _measure(cells: int) -> dict[str, tuple[float, float]]:
    seeds, found = cells // _POINTS, {}
    with tempfile.TemporaryDirectory() as folder:
        _fill_store(Path(folder, "a.zarr"), range(seeds))
        _fill_store(Path(folder, "b.zarr"), range(seeds - seeds // 20, seeds + seeds // 20))
        for name, job in _JOBS.items():
            command = [sys.executable, "-c", _PROGRAM.format(job=job)]
            output = subprocess.check_output(command, cwd=folder).split()
            found[name] = float(output[-2]), float(output[-1])
    return found


def _fill_store(path: Path, seeds: range) -> None:
    """With made-up values, which depend on the seed alone, so that the stores agree."""
    grid = {"variance": [0, 1, 2, 3, 4], "delta": np.arange(1, 501) / 125, "seed": list(seeds)}
    config = sweep.Sweep(
        grid, topology={"er": {"model": "er", "nodes": _NODES, "mean_degree": 4}},
        solvers=["simulation", "nimfa"], record={"nodes": True},
    )  # fmt: skip
    manifest = Manifest.for_new_store(describe_sweep(config)).written_by_this_code()
    chances = np.random.default_rng(0).random(seeds.stop)[seeds.start :]
    bits = output_bits()
    constant = {"status": Status.DONE, "scheme": 1}
    constant["outputs"] = Mark.COMPUTED.value | bits["stderr"] | bits["node_prevalence"]

    def list_chunks() -> Iterator[File]:
        for name, array in manifest.arrays.items():
            is_given = name in {*constant, "prevalence", "stderr", "node_prevalence"} or (
                array.dtype == "float64" and "method" not in array.dims
            )
            for index in array.indices() if is_given else ():
                values = array.blank(index)
                by_seed = chances[array.named_region(index)["seed"]]
                by_seed = by_seed[:, None] if "node" in array.dims else by_seed
                values[...] = constant.get(name, by_seed)
                values = np.floor(_NODES * values) if name == "node_degree" else values
                yield array.key(index), array.encode(values)

    with hold_store(Location(path)) as writer:
        writer.begin(manifest, list_chunks())
