import numpy as np
import pytest

import sweep
from tests import plain
from tests.plain import SAMPLES, assert_mean

TINY = plain.rate_matrix("tiny10")
ER = {"model": "er", "nodes": 400, "mean_degree": 4}


@pytest.mark.statistical
def test_meets_the_exact_expectations():
    exact, seeds = plain.reference("tiny10-exact"), 1500 * SAMPLES
    runs = sweep.simulate(
        TINY, delta=exact.delta, seeds=seeds, initial=1, burn_in=5, duration=10, settle=False
    )
    survival = exact.survival.to_numpy()
    # One run's worth keeps the bound meaningful where hardly any run dies.
    stderr = np.sqrt((survival * (1 - survival) + 1 / seeds) / seeds)
    assert_mean(runs.prevalence > 0, survival, stderr)
    assert_mean(runs.prevalence, exact.simulation)
    assert ((runs.prevalence == 0) == (runs.extinction_time <= 15)).all()


@pytest.mark.statistical
def test_extinction_times_trajectories_and_nodes_are_exact():
    rates, times = TINY[:6, :6], [0, 0.05, 0.3, 1, 2.5]
    rates = rates / rates[rates > 0].mean()
    runs = sweep.simulate(
        rates, delta=2, seeds=1500 * SAMPLES, initial=1, burn_in=0, duration=40, settle=False,
        trajectory=times,
    )  # fmt: skip
    laws = np.array([plain.distribution_at(rates, 2, time) for time in times])
    assert_mean(runs.trajectory.T, laws @ plain.states(6).mean(axis=1))
    assert_mean([runs.extinction_time <= time for time in times[3:]], laws[3:, 0])
    lifetime = np.linalg.solve(-plain.generator(rates, 2)[1:, 1:], np.ones(63))[-1]
    assert_mean(runs.extinction_time, lifetime)
    assert ((runs.trajectory == 0) == (runs.extinction_time <= runs.time)).all()


@pytest.mark.statistical
def test_node_prevalence_is_exact():
    runs = sweep.simulate(TINY, delta=0.1, seeds=100 * SAMPLES, initial=1, nodes=True, settle=False)
    assert_mean(runs.node_prevalence.T, plain.quasistationary(TINY, 0.1) @ plain.states(10))
    np.testing.assert_allclose(runs.node_prevalence.mean("node"), runs.prevalence)


@pytest.mark.statistical
def test_agrees_with_a_plain_gillespie():
    rates, rng = plain.rate_matrix("hubs60"), np.random.default_rng(1)
    start = np.arange(60) < 30
    peer = [
        plain.gillespie(rates, 1.5, rng.permutation(start), 1, 5, rng) for _ in range(200 * SAMPLES)
    ]
    ours = sweep.simulate(
        rates, delta=1.5, seeds=600 * SAMPLES, initial=0.5, burn_in=1, duration=5, settle=False
    ).prevalence.values
    stderr = np.sqrt(np.var(peer) / len(peer) + ours.var() / len(ours))
    assert_mean(ours, np.mean(peer), stderr)


@pytest.mark.statistical
def test_the_standard_error_matches_the_spread_of_runs():
    rates, seeds = plain.random_rates(200, 5, 0.5, np.random.default_rng(2)), 200
    runs = sweep.simulate(rates, delta=1.5, seeds=seeds, settle=False)
    ratio = np.sqrt((runs.stderr**2).mean()) / runs.prevalence.std(ddof=1)
    # The allowance for correlation errs high, by up to a quarter.
    assert 1 - 4 / np.sqrt(2 * seeds) < ratio < 1.25 + 4 / np.sqrt(2 * seeds)


@pytest.mark.statistical
def test_scaling_beta_and_delta_only_changes_the_clock():
    seeds = 800 * SAMPLES
    runs = sweep.simulate(
        TINY, beta=3, delta=3, seeds=seeds, initial=1, burn_in=5 / 3, duration=10 / 3, settle=False
    )
    assert_mean(runs.prevalence, plain.reference("tiny10-exact").set_index("delta").simulation[1])


def test_a_trajectory_past_the_window_ignores_the_other_deltas():
    network = ER | {"nodes": 3000}
    grid = {"seeds": 6, "initial": 1, "burn_in": 3, "duration": 3, "trajectory": [7, 15, 60]}
    whole = sweep.simulate(network, delta=[2, 4, 5], **grid)
    assert (whole.window_start > whole.window_start.sel(delta=2)).any()
    alone = sweep.simulate(network, delta=2, **grid)
    np.testing.assert_array_equal(
        alone.trajectory.squeeze(), whole.trajectory.sel(delta=2).squeeze()
    )


def test_one_run_is_monotone_in_delta():
    runs = sweep.simulate(ER, delta=np.linspace(0.1, 4, 30), seeds=3, variance=1, settle=False)
    assert (runs.prevalence.diff("delta") <= 0).all()
    assert (runs.extinction_time.clip(max=1e9).diff("delta") <= 0).all()
    assert runs.prevalence.max() > 0.9


def test_recording_changes_no_value():
    grid = {"delta": [0.5, 2.8, 3.2, 6, 30], "seeds": 4, "variance": 4}
    bare = sweep.simulate(ER, **grid)
    recorded = sweep.simulate(ER, **grid, nodes=True, trajectory=[0, 0.1, 50, 75.5, 100, 260])
    for name in ("prevalence", "stderr", "extinction_time", "window_start", "status"):
        np.testing.assert_array_equal(bare[name], recorded[name])
    assert (recorded.trajectory.sel(time=0) == 0.1).all()
    assert (recorded.trajectory.sel(time=260, delta=0.5) > 0.5).all()


def test_a_drifting_run_is_continued_or_marked():
    slow = {"beta": 0.02, "delta": 0.01, "initial": 0.01, "burn_in": 10, "duration": 20}
    network = ER | {"nodes": 3000}
    cut_short = sweep.simulate(network, **slow, max_time=50)
    assert (cut_short.status, cut_short.window_start) == (4, 30)
    assert 0 < cut_short.prevalence < 0.5
    continued = sweep.simulate(network, **slow, max_time=2000)
    assert continued.status == 1
    assert continued.window_start >= 120
    assert abs(continued.prevalence - 0.83) < 0.03
    assert sweep.simulate(network, **slow, settle=False).status == 1


@pytest.mark.statistical
def test_a_steady_run_is_seldom_continued():
    seeds = 200 * SAMPLES
    continued = sweep.simulate(ER, delta=1, seeds=seeds).window_start > 50
    assert continued.mean() < 0.01 + 4 * np.sqrt(0.01 / seeds)
