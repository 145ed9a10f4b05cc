"""The yardstick itself, against answers from independent code."""

import numpy as np
import pytest

from tests import plain
from tests.master_equation import Epidemic, arrows8, random_epidemic


def test_the_general_process_meets_its_reference():
    for row in plain.reference("arrows8").itertuples():
        epidemic, infected = arrows8(plain.REFERENCE, row.delta, row.epsilon)
        path = epidemic.nodes_at(epidemic.law_of(infected), [1, 4]).mean(axis=0)
        assert path == pytest.approx([row.trajectory_at_1, row.trajectory_at_4], abs=1e-9)
        assert (epidemic.lasting_law() @ epidemic.bits).mean() == pytest.approx(row.exact, abs=1e-9)


def test_a_temporal_network_meets_its_reference():
    times, source, target = np.loadtxt(plain.REFERENCE / "contacts6.txt", int).T
    links = np.zeros((6, 6, 6))
    links[times, source, target] = links[times, target, source] = 1
    for row in plain.reference("contacts6").itertuples():
        epidemic, phases = Epidemic(links[0], row.delta), [(1, row.beta * on) for on in links]
        path = epidemic.temporal_nodes_at(phases, epidemic.random_start(6), [3, 15]).mean(axis=0)
        assert path == pytest.approx([row.trajectory_at_3, row.trajectory_at_15], abs=1e-9)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_window_counts_only_the_runs_that_outlive_it(discrete):
    lone = Epidemic(np.zeros((1, 1)), 0.2, discrete=discrete)
    law = lone.random_start(1)
    assert lone.window_nodes(law, 2, 3) == pytest.approx(0.8**5 if discrete else np.exp(-1))
    assert lone.mean_extinction_time(law) == pytest.approx(5)


@pytest.mark.parametrize("discrete", [False, True])
def test_a_late_window_with_outside_infection_is_stationary(discrete):
    rates = random_epidemic(np.random.default_rng(0), 4, discrete)[0].rates
    epidemic = Epidemic(rates, 0.4, 0.1, discrete=discrete)
    late = epidemic.window_nodes(epidemic.random_start(1), 300, 4)
    assert late == pytest.approx(epidemic.lasting_law() @ epidemic.bits)
