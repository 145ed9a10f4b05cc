"""Other simulators. Each gives CPU seconds and prevalences, or raises `Absent`."""

import contextlib
import functools
import importlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from sweep.methods.case import Case

_SCRATCH = tempfile.TemporaryDirectory()
_SYSTEM_PYTHON = "/usr/bin/python3"
_GRAPH_TOOL = """
import sys, time, numpy as np, graph_tool.all as gt
gt.openmp_set_num_threads(1)
graph = gt.Graph(directed=False)
graph.add_edge_list(np.loadtxt(sys.argv[1])[:, :2].astype(int))
for beta in sys.argv[3:]:
    start = graph.new_vp("int32_t", vals=np.arange(graph.num_vertices()) % 10 == 0)
    started = time.process_time()
    state = gt.SISState(graph, beta=float(beta), gamma=float(sys.argv[2]), s=start)
    state.iterate_sync(niter=50)
    total = 0
    for _ in range(50):
        state.iterate_sync()
        total += state.get_state().a.mean()
    print(float(total) / 50, time.process_time() - started)
"""


class Absent(Exception):
    pass


def _output(*command: Any) -> Any:
    result = subprocess.run(
        [str(word) for word in command], capture_output=True, text=True, check=True
    )
    return np.loadtxt(result.stdout.splitlines(), ndmin=2)


def _link_file(case: Case) -> Path:
    path, network = Path(_SCRATCH.name, "links.txt"), case.network
    np.savetxt(path, np.c_[network.source, network.target, case.contagion.rates], "%d %d %.17g")
    return path


@functools.cache
def _compiled_gillespie() -> Path:
    source, program = Path(__file__).with_name("gillespie.c"), Path(_SCRATCH.name, "gillespie")
    try:
        subprocess.run(["cc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
    except (OSError, subprocess.CalledProcessError):
        raise Absent("C compiler (cc) for gillespie.c") from None
    return program


def gillespie(case: Case) -> tuple[float, Any]:
    window = case.process.burn_in, case.process.duration
    table = _output(
        _compiled_gillespie(), _link_file(case), case.network.nodes, *window, 1, *case.deltas
    )
    return table[:, 3].sum(), table[:, 1]


def graph_tool(case: Case) -> tuple[float, Any]:
    try:
        table = _output(
            _SYSTEM_PYTHON, "-c", _GRAPH_TOOL, _link_file(case), case.deltas[0], *case.betas
        )
    except (OSError, subprocess.CalledProcessError):
        raise Absent("graph-tool (Debian's python3-graph-tool)") from None
    return table[:, 1].sum(), table[:, 0]


def _module(name: str) -> Any:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # a greeting would break the table
            return importlib.import_module(name)
    except ImportError:
        raise Absent(f"{name} (pip install {name.lower()})") from None


def _average_late(times: Any, infected: Any, case: Case) -> float:
    """The prevalence over the window, from the times at which the number infected changed."""
    start, duration = case.process.burn_in, case.process.duration
    spans = np.diff(np.clip([*times, np.inf], start, start + duration))
    return float(spans @ infected / duration / case.network.nodes * (infected[-1] > 0))


def eon(case: Case) -> tuple[float, Any]:
    library, networkx, network = _module("EoN"), _module("networkx"), case.network
    graph = networkx.empty_graph(network.nodes, networkx.DiGraph if network.directed else None)
    graph.add_weighted_edges_from(
        zip(network.source.tolist(), network.target.tolist(), case.contagion.rates, strict=True)
    )
    options = {"initial_infecteds": np.flatnonzero(case.initially_infected()).tolist(), "tmax": 100}
    if (case.contagion.rates != 1).any():
        options["transmission_weight"] = "weight"
    if case.recovery is not None:
        networkx.set_node_attributes(graph, dict(enumerate(case.recovery)), "recovery")
        options["recovery_weight"] = "recovery"
    if case.immune is not None:
        graph.remove_nodes_from(np.flatnonzero(case.immune).tolist())
    started = time.process_time()
    runs = [library.fast_SIS(graph, case.beta, delta, **options) for delta in case.deltas]
    seconds = time.process_time() - started
    return seconds, [_average_late(times, infected, case) for times, _, infected in runs]


def epipack(case: Case) -> tuple[float, Any]:
    """For a temporal network whose contacts all last one `resolution`, at equal rates."""
    library, network, on = _module("epipack"), case.network, case.network.schedule
    temporal = _module("epipack.temporal_networks")
    assert on is not None
    starts = np.arange(round(on.period / on.resolution)) * on.resolution
    pairs = np.c_[network.source[on.link], network.target[on.link]]
    slots = np.split(pairs, on.start.searchsorted(starts[1:] - on.resolution / 2))
    lists = [list(map(tuple, slot.tolist())) for slot in slots]
    started, prevalences = time.process_time(), []
    for delta in case.deltas:
        model = library.StochasticEpiModel(["S", "I"], network.nodes)
        model.set_link_transmission_processes([("I", "S", case.beta, "I", "I")])
        model.set_node_transition_processes([("I", delta, "S")])
        model.set_node_statuses(case.initially_infected().astype(int))
        loop = temporal.TemporalNetwork(network.nodes, lists, starts.tolist(), on.period)
        times, counts = temporal.TemporalNetworkSimulation(loop, model).simulate(100)
        prevalences.append(_average_late(times, counts["I"], case))
    return time.process_time() - started, prevalences


def dynsis(case: Case) -> tuple[float, Any]:
    """Its time includes reading the network."""
    program = Path(_module("dynSIS").__file__).parent / "bin" / "dynSIS_sampling"
    network, folder = case.network, tempfile.mkdtemp(dir=_SCRATCH.name)
    np.savetxt(Path(folder, "links.txt"), np.c_[network.source, network.target] + 1, "%d")
    options = f"-e links.txt -ef redundant -lb 1 -mu {case.deltas[0]} -t 100 -ns 1 -ts uniform"
    started = os.times().children_user
    subprocess.run(
        [program, *options.split(), "-if", "0.1", "-o", "./"],
        cwd=folder,
        capture_output=True,
        check=True,
    )
    seconds = os.times().children_user - started
    table = np.loadtxt(next(Path(folder).glob("*results.dat")))
    return seconds, table[table[:, 0] >= 50, 1].mean()
