"""The `simulation` method in continuous time, when a waiting time is not exponential."""

import numpy as np

from kernels.jit import Array
from kernels.renewal import RenewalEpidemic, Waiting
from kernels.renewal_run import RenewalRun
from sweep.methods.case import Case
from sweep.methods.outcome import Outcome
from sweep.methods.runs import measure_pace, simulate_points
from sweep.methods.spreading import describe_spreading
from sweep.networks.streams import Purpose


def simulate_waiting_times(case: Case) -> Outcome:
    arcs, susceptible = describe_spreading(case)
    infected, everyone = case.initially_infected()[susceptible], np.ones(arcs.nodes, bool)
    waiting = Waiting(case.process.waiting == "gamma", case.infection_shape, case.recovery_shape)
    seeds = case.streams.sequence(Purpose.SIMULATION).spawn(2)

    def start_run(points: Array) -> RenewalRun:
        delta, (own, twins) = float(case.deltas[points[0]]), map(np.random.default_rng, seeds)
        return RenewalRun(
            RenewalEpidemic(arcs, infected, delta, case.epsilon, waiting, own),
            lambda: RenewalEpidemic(arcs, everyone, delta, case.epsilon, waiting, twins),
            susceptible, case.times, case.node_times, case.record_nodes,
        )  # fmt: skip

    return simulate_points(case, measure_pace(case), start_run, together=False)
