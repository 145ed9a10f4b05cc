"""Loading a large edge list, against `pandas.read_csv` plus a SciPy CSR build of the same file.

Run `python benchmarks/edge_list.py`. Each load has a fresh process, so that its peak memory is
its own. Times are CPU times, without imports.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sweep.networks.files import FileOptions, read_network

KINDS = ("plain", "weighted", "named", "contacts")


def write_edge_list(path: Path, links: int, kind: str) -> None:
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.integers(links // 10, size=(links, 2)))
    if kind == "named":
        frame = "n" + frame.astype(str)
    if kind == "weighted":
        frame[2] = random.uniform(0.1, 10, links).round(4)
    if kind == "contacts":  # `t i j` among 10⁴ nodes, in steps of 20 s
        frame %= 10**4
        frame.insert(0, "t", 1_500_000_000 + 20 * np.sort(random.integers(10**5, size=links)))
    frame.to_csv(path, sep="\t", header=False, index=False)


def load_with_pandas(path: Path) -> None:
    frame = pd.read_csv(path, sep="\t", header=None)
    if "contacts" in path.name:
        frame = pd.DataFrame({0: frame[1], 1: frame[2]})
    source, target = frame[0].to_numpy(), frame[1].to_numpy()
    if source.dtype.kind != "i":
        source, target = np.split(pd.factorize(np.concatenate([source, target]))[0], 2)
    weights = frame[2].to_numpy() if 2 in frame else np.ones(len(frame))
    nodes = max(source.max(), target.max()) + 1
    sparse.csr_array((weights, (source, target)), (nodes, nodes))


def load_with_sweep(path: Path) -> None:
    read_network(path, FileOptions(temporal="contacts" in path.name))


def measure(load: Callable[[Path], object], small: Path, path: Path) -> tuple[float, float]:
    """The seconds and the process's peak gigabytes."""
    load(small)  # for the late imports
    start = time.process_time()
    load(path)
    seconds = time.process_time() - start
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def in_fresh_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=10**7)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for kind in arguments.kinds:
            small, path = Path(folder, f"small-{kind}.tsv"), Path(folder, f"{kind}.tsv")
            write_edge_list(small, 1000, kind)
            in_fresh_process(write_edge_list, path, arguments.links, kind)
            baselines, loads = [], []
            for _ in range(arguments.repeats):
                baselines.append(in_fresh_process(measure, load_with_pandas, small, path))
                loads.append(in_fresh_process(measure, load_with_sweep, small, path))
            baseline, seconds = min(baselines)[0], min(loads)[0]
            print(
                f"{kind}, {arguments.links:,} links: {seconds:.2f} s against {baseline:.2f} s, "
                f"ratio {seconds / baseline:.2f}, peak memory {max(gb for _, gb in loads):.2f} GB"
            )
            path.unlink()


if __name__ == "__main__":
    main()
