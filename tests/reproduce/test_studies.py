import numpy as np
import pytest

import sweep
from reproduce.claims import findings
from reproduce.studies import STUDIES, load
from reproduce.verdicts import Estimate, near, positive
from tests.plain import REFERENCE


@pytest.mark.parametrize("study", STUDIES)
def test_each_config_runs_at_a_tiny_size(study, tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.running.computer.CLUSTER_START_SECONDS", 1e9)
    files = dict.fromkeys(["airline", "coauthors"], REFERENCE / "hubs60.txt")
    ds = sweep.run(load(study, 2, files, nodes=40), tmp_path / "s.zarr", progress=False)
    assert ds.prevalence.notnull().all()
    assert findings(study, ds)


@pytest.mark.parametrize(
    ("values", "verdict"),
    [([3, 9], "reproduced"), ([1, 9], "too close to call"), ([-4, 9], "not reproduced"),
     ([np.nan], "too close to call")],
)  # fmt: skip
def test_verdicts(values, verdict):
    estimate = Estimate(np.array(values), 1)
    assert positive("", estimate).verdict == near("", estimate, 6, 4).verdict == verdict


def test_few_seeds_need_a_wider_margin():
    assert positive("", Estimate(5, 1, samples=100)).verdict == "reproduced"
    assert positive("", Estimate(5, 1, samples=2)).verdict == "too close to call"


def test_a_claim_about_most_points_allows_exceptions_and_counts_gaps():
    found = positive("", Estimate(np.array([5, 5, -5, np.nan]), 1), mostly=True)
    assert found.verdict == "reproduced"
    assert found.ours.endswith("2 of 3 for, 1 against, and 1 more without a value")
    assert positive("", Estimate(np.array([5, -5]), 1), mostly=True).verdict == "not reproduced"
