"""python -m benchmarks [SUITE...]: all suites by default."""

import sys

from benchmarks import (
    answers,
    cluster,
    forecasts,
    large_stores,
    methods,
    peers,
    pipeline,
    simulation,
    theory,
    waiting_times,
)
from benchmarks.common import row

SUITES = {
    suite.__name__: suite
    for suite in (
        simulation.continuous, simulation.sparse, simulation.general, simulation.temporal,
        simulation.contacts, waiting_times.waiting, methods.discrete, methods.solvers,
        theory.memory, theory.memory_error, theory.stiff, theory.cycles, theory.first_run,
        pipeline.overhead, pipeline.accuracy, pipeline.driver, pipeline.drawing, pipeline.scale,
        simulation.million, cluster.cluster, cluster.ceiling,
        large_stores.stores, forecasts.forecasts,
        answers.precision, answers.threshold,
    )
}  # fmt: skip

if stray := set(sys.argv[1:]) - SUITES.keys():
    sys.exit(f"unknown suite `{min(stray)}`; choose from {', '.join(SUITES)}")
row("Work", "Against", "Target", "Measured")
row("---", "---", "---", "---")
for name in sys.argv[1:] or SUITES:
    try:
        SUITES[name]()
    except peers.Absent as absent:
        row(name, "", "", f"skipped: no {absent}")
