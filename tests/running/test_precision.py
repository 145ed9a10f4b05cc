import itertools
import logging

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import sweep
from sweep.cli import app
from sweep.running import compute
from sweep.store.status import Status
from tests.stores import RELEASE, assert_kept, files, open_plainly, run, small, unpack_released

ER = {"er": {"model": "er", "nodes": 200, "mean_degree": 4}}


def aimed(seeds=120, methods=("simulation", "nimfa"), delta=(0.5, 3.5, 8), **precision):
    more = {"precision": precision} if precision else {}
    return small(ER, methods, more=more, variance=[1], delta=list(delta), seeds=seeds)


def seeds_used(ds):
    return ds.prevalence.count("seed").squeeze(drop=True)


def assert_same_store(one, other):
    xr.testing.assert_equal(one.status, other.status)
    xr.testing.assert_allclose(one.drop_vars("failure"), other.drop_vars("failure"), atol=1e-9)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    store = tmp_path_factory.mktemp("precision") / "whole.zarr"
    return store, run(aimed(stderr=0.01), store)


def test_points_take_the_first_seeds_until_they_meet_the_target(whole):
    store, ds = whole
    used, stats = seeds_used(ds), sweep.summarize(store).compute()
    assert len(np.unique(used)) > 1
    assert (used.sel(solver="simulation").values == used.sel(solver="nimfa").values).all()
    assert ((ds.status == Status.SKIPPED) == (ds.seed >= used)).all()
    assert (stats.stderr <= 0.01).all()
    assert not stats.missed.any()
    counts = sweep.status(store)
    assert (counts["pending"], counts["skipped"]) == (0, int((120 - used).sum()))
    assert "skipped" in open_plainly(store).status.attrs["flag_meanings"]


def test_a_finished_store_is_sound_and_left_alone(whole):
    store, _ = whole
    before = files(store)
    sweep.resume(store)
    assert CliRunner().invoke(app, ["verify", str(store)]).exit_code == 0
    assert files(store) == before


def test_a_point_stops_whatever_else_is_in_the_grid(whole, tmp_path):
    alone = run(aimed(delta=[3.5], stderr=0.01), tmp_path / "s.zarr")
    xr.testing.assert_equal(alone.status, whole[1].status.sel(delta=[3.5]))


def test_a_tighter_target_more_seeds_and_another_solver_extend_the_store(whole, tmp_path):
    run(aimed(seeds=30, methods=["simulation"], stderr=0.02), tmp_path / "s.zarr")
    assert_same_store(run(aimed(stderr=0.01), tmp_path / "s.zarr"), whole[1])


def test_a_run_that_is_interrupted_again_and_again_gives_the_same_store(
    whole, tmp_path, monkeypatch
):
    calls, original = itertools.count(1), compute.compute

    def interrupted(*arguments):
        if next(calls) % 3 == 0:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(compute, "compute", interrupted)
    monkeypatch.setattr("sweep.running.batching._TASK_SECONDS", 0.05)
    with pytest.raises(KeyboardInterrupt):
        run(aimed(stderr=0.01), tmp_path / "s.zarr")
    while sweep.status(tmp_path / "s.zarr")["pending"]:
        try:
            sweep.resume(tmp_path / "s.zarr", progress=False)
        except KeyboardInterrupt:
            continue
    assert_same_store(sweep.open(tmp_path / "s.zarr").load(), whole[1])


def test_a_config_without_a_target_computes_the_skipped_cells(tmp_path):
    before = run(aimed(seeds=24, delta=[0.5], stderr=0.05), tmp_path / "s.zarr")
    after = run(aimed(seeds=24, delta=[0.5]), tmp_path / "s.zarr")
    assert (seeds_used(before) == 20).all()
    assert (seeds_used(after) == 24).all()
    assert_kept(before.drop_vars("status"), after)
    assert "missed" not in sweep.summarize(after)


def test_points_that_miss_are_named(tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "sweep"):
        ds = run(aimed(seeds=22, delta=[0.5, 8], relative=0.02), tmp_path / "s.zarr")
    assert "1 of 2 points did not reach a standard error of 2% of the mean" in caplog.text
    missed = sweep.summarize(ds).missed.sel(solver="simulation")
    assert missed.values.ravel().tolist() == [0, 1]
    text = CliRunner().invoke(app, ["summary", str(tmp_path / "s.zarr")]).output
    assert "took 20 to 22 seeds" in text
    assert "1 missed it" in text


def test_undefined_cells_are_not_skipped_and_hold_no_point_back(tmp_path):
    ds = run(aimed(30, ["nimfa", "exact"], [0.5], stderr=0.05), tmp_path / "s.zarr")
    assert (ds.status.sel(solver="exact") == Status.UNDEFINED).all()
    assert int(seeds_used(ds).sel(solver="nimfa")) == 20


@pytest.mark.parametrize(
    ("seeds", "table", "message"),
    [
        (50, {"min_seeds": 10}, "give a target"),
        (50, {"stderr": 0}, "stderr = 0"),
        (50, {"relative": 5}, "relative = 5"),
        (50, {"stder": 0.1}, "stderr"),
        (50, {"stderr": 0.1, "min_seeds": 60}, "raise `seeds`"),
        (1, {"stderr": 0.1}, "seeds = 2000"),
    ],
)
def test_a_bad_target_is_refused(seeds, table, message):
    with pytest.raises(sweep.InputError, match=message):
        aimed(seeds, **table)


def test_a_released_store_extends_to_a_target(tmp_path):
    store = unpack_released("continuous", tmp_path)
    before = open_plainly(store)
    changes = {"grid.seeds": 24, "precision.stderr": 0.2, "precision.min_seeds": 4}
    changes |= {"solvers": "hmf", "grid.delta": 0.5, "grid.variance": 0.25}
    after = run(sweep.Sweep.from_toml(RELEASE / "continuous.toml", changes), store)
    assert_kept(before, after)
    assert (after.status == Status.SKIPPED).any()
    assert "skipped" in open_plainly(store).status.attrs["flag_meanings"]


def test_simulate_stops_where_a_sweep_does(whole):
    found = sweep.simulate(
        ER["er"], ["simulation", "nimfa"], variance=1, delta=[0.5, 3.5, 8], seeds=120,
        precision={"stderr": 0.01},
    )  # fmt: skip
    np.testing.assert_array_equal(found.status, whole[1].status.squeeze())


def test_the_work_is_foreseen_within_a_factor_of_two(whole):
    plan = sweep.plan(aimed(stderr=0.01))
    assert 0.5 < plan.to_compute / int(seeds_used(whole[1]).sum()) < 2
    assert "seeds: about 20 to" in plan.text
    assert "not needed" in plan.text
    assert sweep.plan(aimed(stderr=0.01), whole[0]).to_compute == 0
    assert sweep.plan(aimed(stderr=0.005), whole[0]).to_compute > 0


def test_theory_does_not_vouch_for_survival_with_other_waiting_times():
    found = sweep.simulate(
        ER["er"], delta=1, recovery_shape=[1, 2], seeds=100, precision={"stderr": 0.01}
    )
    assert (found.prevalence > 0).equals(found.prevalence.notnull())
    markov, other = found.prevalence.count("seed").values
    assert markov == 20 < other
    stats = sweep.summarize(found.isel(seed=slice(20)))
    markov, other = (stats.prevalence - stats.prevalence_low).values.ravel()
    assert other > 5 * markov
