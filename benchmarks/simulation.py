"""The continuous-time simulation, on one core, with its twin on and its set-up counted."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import peers
from benchmarks.common import (
    DELTAS,
    ER,
    SCALE_FREE,
    SHARED,
    cases,
    in_turns,
    require_agreement,
    row,
    timed,
)
from sweep.methods import discrete_simulation, simulation
from sweep.methods.case import Case
from sweep.methods.contagion import Contagion, Draw
from sweep.networks.network import Network, Schedule

_GENERAL = {"recovery_variance": 1, "immunized": 0.05, "epsilon": 0.001}
_RUN_CONTACTS = """
import resource, sys, time, sweep
run = sweep.simulate({"file": sys.argv[1], "temporal": True}, beta=1, delta=[0.002, 0.004, 0.008])
kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(kilobytes, time.process_time(), float(run.prevalence.min()))
"""


def race(
    work: str,
    peer: Any,
    target: str,
    make: Callable[[], Case],
    repeats: int = 5,
    slack: float = 0.01,
) -> None:
    name = {"gillespie": "gillespie.c", "graph_tool": "graph-tool", "eon": "EoN"}.get(
        peer.__name__, "dynSIS"
    )
    try:
        theirs, expected = peer(make())
    except peers.Absent as absent:
        row(work, name, target, f"skipped: no {absent}")
        return
    method = discrete_simulation.discrete if make().process.discrete else simulation.continuous
    ours, outcome = timed(lambda: method(make()), repeats)
    # Two independent runs; near the threshold they wander further than a window can tell.
    require_agreement(outcome["prevalence"], expected, 6 * outcome["stderr"] + slack)
    row(work, name, target, f"{theirs / ours:.1f}× ({1e3 * ours:,.0f} ms against {theirs:.2f} s)")


def continuous() -> None:
    for name, topology in (("ER", ER), ("scale-free", SCALE_FREE)):
        for variance in (0, 4):
            race(
                f"32 δ, {name}, v = {variance}",
                peers.gillespie,
                "300×",
                cases(topology, variance, DELTAS),
            )
    for work, target, deltas in (
        ("0.25 to 32, evenly in the logarithm", "200×", np.geomspace(0.25, 32, 32)),
        ("5 to 36", "50×", np.linspace(5, 36, 32)),
    ):
        make = cases(SCALE_FREE, 16, deltas)
        race(f"32 δ from {work}, scale-free, v = 16", peers.gillespie, target, make)
    if (airline := SHARED / "data" / "airline.tsv").exists():
        race("32 δ, airline", peers.gillespie, "100×", cases(airline, 0, DELTAS))
    race("δ = 2, ER, v = 4", peers.gillespie, "4×", cases(ER, 4, 2))
    for peer in (peers.eon, peers.dynsis):
        race("δ = 2, ER, v = 0", peer, "", cases(ER, 0, 2))


def sparse() -> None:
    """Many runs die here, so only networks on which both survive cover the same span."""
    pairs = []
    for seed in range(60):
        make = cases(SCALE_FREE, 16, 20, seed=seed)
        theirs, expected = peers.gillespie(make())
        ours, outcome = timed(lambda: simulation.continuous(make()), 1)  # noqa: B023
        if expected[0] and outcome["prevalence"][0]:
            require_agreement(outcome["prevalence"], expected, 6 * outcome["stderr"] + 0.002)
            pairs.append((theirs, ours))
    theirs, ours = np.sum(pairs, axis=0)
    row(
        f"δ = 20, scale-free, v = 16, {len(pairs)} runs",
        "gillespie.c",
        "1.5×",
        f"{theirs / ours:.2f}×",
    )


def million() -> None:
    """The peer takes minutes here."""
    make = cases(ER | {"nodes": 10**6}, 4, 2)
    race("δ = 2, ER, v = 4, N = 10⁶", peers.gillespie, "4×", make, 1)


def _on_network(case: Case, network: Network, rates: Any) -> Case:
    return replace(case, contagion=Contagion(Draw(network), rates))


def general() -> None:
    make = cases(ER, 4, DELTAS)
    network, rates = make().network, make().contagion.rates
    source, target = np.r_[network.source, network.target], np.r_[network.target, network.source]
    order = np.lexsort((target, source))
    both_ways = Network(network.nodes, source[order], target[order], directed=True)
    arrow_rates = np.tile(rates, 2)[order]
    plain, mixed, directed = in_turns([
        lambda: simulation.continuous(make()),
        lambda: simulation.continuous(replace(make(), settings=_GENERAL)),
        lambda: simulation.continuous(_on_network(make(), both_ways, arrow_rates)),
    ], 15)  # fmt: skip
    row("32 δ, ER, with node rates, immunity and ε", "a plain curve", "≤ 1.3",
        f"{np.median(mixed / plain):.2f} times its time")  # fmt: skip
    row("32 δ, ER, each link as two directed ones", "a plain curve", "≤ 1.3",
        f"{np.median(directed / plain) / 2:.2f} times its time an event")  # fmt: skip

    # EoN has no infection from outside, and needs a smaller network to end in minutes.
    small = cases(ER | {"nodes": 1000}, 4, DELTAS)()
    kept = np.random.default_rng(0).random(small.network.links) < 0.5
    ends = small.network.source, small.network.target
    source, target = np.r_[ends[0], ends[1][kept]], np.r_[ends[1], ends[0][kept]]
    order = np.lexsort((target, source))
    arrows = Network(1000, source[order], target[order], directed=True)
    rates = np.r_[small.contagion.rates, small.contagion.rates[kept]][order]
    case = replace(_on_network(small, arrows, rates), settings=_GENERAL | {"epsilon": 0})
    work = "32 δ, directed ER, N = 1000, with node rates and immunity"
    # On so few nodes, a run at a few percent may die on one side only.
    race(work, peers.eon, "", lambda: replace(case), slack=0.05)


def _draw_contacts(links: int, slots: int, count: int) -> tuple[Any, Any]:
    """The slots and links of about `count` records, in order of time."""
    return np.divmod(np.unique(np.random.default_rng(0).integers(slots * links, size=count)), links)


def temporal() -> None:
    """The list is small because epipack rebuilds its network in each of the 100 slots."""
    topology, step = ER | {"nodes": 200, "mean_degree": 10}, 0.5
    case = cases(topology, 0, DELTAS / 8, 2, burn_in=50, duration=50)()
    slot, link = _draw_contacts(case.network.links, 100, 5000)
    on = Schedule(link.astype(np.int32), slot * step, (slot + 1) * step, None, 50, step)
    case = _on_network(case, replace(case.network, schedule=on), case.contagion.rates)
    ours, outcome = timed(lambda: simulation.continuous(case))
    sample = np.arange(3, 32, 8)
    theirs, expected = peers.epipack(case.select(sample.tolist()))
    require_agreement(outcome["prevalence"][sample], expected, 6 * outcome["stderr"][sample] + 0.01)
    theirs *= len(DELTAS) / len(sample)
    row("32 δ, 5,000 contacts, N = 200", "epipack, going by 4 δ", "100×",
        f"{theirs / ours:,.0f}× ({1e3 * ours:,.0f} ms against {theirs:.0f} s)")  # fmt: skip


def contacts() -> None:
    """From the file to the result, in a process of its own."""
    network = cases(ER | {"nodes": 100_000, "mean_degree": 20}, 0, 1)().network
    slot, link = _draw_contacts(network.links, 10_000, 10**7)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "contacts.txt")
        records = pd.DataFrame({0: slot, 1: network.source[link], 2: network.target[link]})
        records.to_csv(path, sep=" ", header=False, index=False)
        command = [sys.executable, "-c", _RUN_CONTACTS, str(path)]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    kilobytes, seconds, lowest = map(float, printed.split())
    if not lowest > 0:
        raise SystemExit("the epidemic on the long contact list did not last")
    row(
        "10⁷ contacts, N = 10⁵, 3 δ",
        "",
        "2 GB",
        f"{kilobytes * 1024 / 1e9:.2f} GB, {seconds:.0f} s",
    )
