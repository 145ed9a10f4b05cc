"""Axes, variables and model parameters are declared once, and all else follows."""

import math
from dataclasses import replace

import numpy as np
import pytest

import sweep
from sweep.axes.readers import Numbers
from sweep.axes.table import AXES, Axis, Stage
from sweep.methods import degree_classes
from sweep.methods.table import METHODS
from sweep.networks.models import MODELS, ErdosRenyi
from sweep.running.verification import verify
from sweep.store.variables import VARIABLES, Variable
from tests.stores import RELEASE, assert_kept, open_plainly, run, unpack_released

NETWORK = {"model": "scale-free", "nodes": 60}
STEPS = {"time": "discrete", "beta": 0.3}
# Two values of each axis, and the settings under which they should matter.
VALUES = {
    "seed": ([0, 1], {}),
    "distribution": (["lognormal", "gamma"], {"variance": 1}),
    "variance": ([0, 1], {}),
    "alpha": ([0, 1], {}),
    "shuffled": ([False, True], {"alpha": 1}),
    "beta": ([1, 2], {}),
    "delta": ([0.25, 0.5], {}),
    "contacts": ([2, math.inf], STEPS),
    "reinfection": ([False, True], STEPS),
    "recovery_distribution": (["lognormal", "gamma"], {"recovery_variance": 1}),
    "recovery_variance": ([0, 1], {}),
    "recovery_alpha": ([0, 1], {}),
    "epsilon": ([0, 0.1], {}),
    "initial": ([0.1, 0.5], {}),
    "seeding": (["random", "degree"], {}),
    "immunized": ([0, 0.2], {}),
    "immunization": (["random", "degree", "acquaintance"], {"immunized": 0.2}),
    "infection_shape": ([1, 2], {}),
    "recovery_shape": ([1, 2], {}),
}


@pytest.mark.parametrize("dim", [dim for dim in AXES if dim not in ("method", "topology")])
def test_an_axis_matters_and_a_cell_does_not_depend_on_the_grid(dim):
    values, settings = VALUES[dim]
    settings = {"delta": 0.25, "trajectory": [1, 2, 3], "duration": 16} | settings
    solvers = ["simulation", "mmca" if "time" in settings else "nimfa"]
    whole = sweep.solve(NETWORK, solvers, **settings | {dim: values})
    results = np.concatenate([whole.prevalence.values[..., None], whole.trajectory.values], -1)
    for solver in np.nan_to_num(results):
        assert len(np.unique(solver, axis=0)) == len(values)
    for value in values:
        alone, cell = (
            sweep.solve(NETWORK, solvers, **settings | {dim: value}),
            whole.sel({dim: value}),
        )
        for name in ("prevalence", "trajectory"):
            np.testing.assert_array_equal(alone[name][0], cell[name][0])
            np.testing.assert_allclose(alone[name][1], cell[name][1], atol=1e-9)


@pytest.mark.parametrize("dim", [dim for dim in VALUES if not AXES[dim].seedless])
def test_a_solver_on_a_fixed_network_follows_the_seed_where_an_axis_is_random(dim):
    values, settings = VALUES[dim]
    lattice = {"model": "lattice", "shape": [4, 5]}
    settings = {"delta": 0.25, "trajectory": 1, dim: values[1]} | settings
    together = sweep.solve(lattice, **settings, seeds=4).trajectory
    assert len(np.unique(together.round(8))) > 1
    np.testing.assert_allclose(
        sweep.solve(lattice, **settings, seed=3).trajectory, together[3], atol=1e-9
    )


def damped_hmf(case):
    outcome = degree_classes.hmf(case)
    lost = outcome["prevalence"] * case.setting("damping")
    return outcome | {"prevalence": outcome["prevalence"] - lost, "lost": lost}


class PaddedErdosRenyi(ErdosRenyi):
    spare_nodes: int = 0

    @property
    def size(self):
        return self.nodes + self.spare_nodes, super().size[1]


def test_the_tables_alone_add_an_axis_a_variable_and_a_model_parameter(tmp_path, monkeypatch):
    hmf = METHODS["continuous"]["hmf"]
    monkeypatch.setitem(AXES, "damping", Axis(Stage.DYNAMICS, Numbers(0, 1), 0.0, "damping", "κ"))
    monkeypatch.setitem(VARIABLES, "lost", Variable("prevalence lost to damping", bit=30))
    monkeypatch.setitem(MODELS, "erdos-renyi", PaddedErdosRenyi)
    monkeypatch.setitem(METHODS["continuous"], "hmf", replace(hmf, outputs=hmf.outputs | {"lost"}))
    monkeypatch.setattr(type(hmf), "load", lambda method: damped_hmf)
    store = unpack_released("continuous", tmp_path)
    old = open_plainly(store)
    assert verify(str(store), True, 0).problems == []

    changes = {"solvers": "hmf", "grid.damping": [0, 0.5]}
    config = sweep.Sweep.from_toml(RELEASE / "continuous.toml", changes)
    found = run(config, store)
    assert_kept(old, found.sel(damping=0, drop=True))
    assert verify(str(store), False, 0).problems == []
    cells = found.sel(solver="hmf", seed=[0, 1], distribution="lognormal").drop_sel(delta=0.25)
    halved = cells.sel(damping=0.5)
    np.testing.assert_allclose(2 * halved.prevalence, cells.prevalence.sel(damping=0), atol=2e-9)
    np.testing.assert_array_equal(halved.lost, halved.prevalence)
    figure = sweep.plot(cells, x="damping", sel={"topology": "file", "delta": 0.5})
    assert figure.axes[0].get_xlabel() == "damping κ"
    padded = {"model": "er", "nodes": 24, "mean_degree": 4, "spare_nodes": 6}
    assert sweep.solve(padded, "hmf", delta=1).nodes == 30
