"""The search and the limit of large N, on made-up runs of known curves."""

import numpy as np
import pytest

from sweep.thresholds.limit import extrapolate
from sweep.thresholds.search import Verdict
from tests.peaks import search_made_up, tabulate_complete_graph


def test_the_birth_death_chain_has_its_peak_where_it_is_known():
    assert 1 / tabulate_complete_graph(100)[1] == pytest.approx(0.01169, abs=5e-6)


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("nodes", "tolerance", "trials"),
    [
        (1000, 0.03, 20),
        pytest.param(100, 0.01, 100, marks=pytest.mark.slow),
        pytest.param(1000, 0.01, 300, marks=pytest.mark.slow),
    ],
)
def test_intervals_cover_the_peak_from_any_start(nodes, tolerance, trials):
    (curve, peak), hits = tabulate_complete_graph(nodes), 0
    for seed, start in enumerate(np.geomspace(nodes / 50, nodes * 20, trials)):
        verdict, (best, low, high), _ = search_made_up(curve, nodes, start, seed, tolerance)
        assert verdict is Verdict.FOUND
        assert np.exp(-low) - np.exp(-high) <= 2 * tolerance * np.exp(-best)
        hits += low < np.log(peak) < high
    assert hits / trials > 0.95 - 3 * (0.95 * 0.05 / trials) ** 0.5


def test_a_tighter_tolerance_asks_for_the_same_runs_first():
    curve, _ = tabulate_complete_graph(1000)
    loose, tight = (search_made_up(curve, 1000, 900, 0, share)[2] for share in (0.05, 0.02))
    assert len(tight) > len(loose)
    assert tight[: len(loose)] == loose


@pytest.mark.parametrize("start", [100, 950, 3800])
def test_a_second_peak_is_noticed_from_either_side(start):
    curve, _ = tabulate_complete_graph(1000)

    def both(delta):
        means, values = np.array([curve(delta), curve(delta / 4) * [0.1, 0.5]]).T
        return means.sum(), np.average(values, weights=means**0.5)

    assert search_made_up(both, 1100, start, 0)[:2] == (Verdict.SEVERAL, None)


def test_a_curve_that_only_levels_off_has_no_peak():
    def level_off(delta):
        return 1000 / (1 + delta), delta / (1 + delta)

    assert search_made_up(level_off, 1000, 50, 0)[:2] == (Verdict.NONE, None)


@pytest.mark.statistical
@pytest.mark.parametrize("exponent", [0.25, 0.5, 0.91])
def test_the_limit_allows_for_an_unknown_exponent(exponent):
    nodes, random = np.array([1e3, 4e3, 16e3, 64e3]), np.random.default_rng(3)
    exact, found = 0.25 + 0.03 * (nodes / 1e3) ** -exponent, []
    for tau in exact + 5e-4 * random.standard_normal((60, 4)):
        found.append(extrapolate(nodes, tau, tau - 9.8e-4, tau + 9.8e-4))
    _, low, high = np.array(found).T
    assert np.mean((low < 0.25) & (high > 0.25)) > 0.95 - 3 * (0.95 * 0.05 / 60) ** 0.5
    assert np.nanmedian(high - low) < 0.03


def test_sizes_that_follow_no_power_law_have_no_limit():
    tau = np.array([0.3, 0.2, 0.3])
    assert np.isnan(extrapolate(np.array([1e2, 1e3, 1e4]), tau, tau - 1e-3, tau + 1e-3)).all()
