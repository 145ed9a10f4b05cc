"""Figures that independent code has checked."""

import numpy as np
import pytest

import sweep

ER = {"model": "er", "nodes": 10_000, "mean_degree": 4}


def test_the_airline_network(shared):
    methods, deltas = ["nimfa", "pair", "simulation"], [1, 2, 4, 8, 32]
    found = sweep.solve(shared / "data" / "airline.tsv", methods, delta=deltas, seeds=4)
    nimfa, pair, simulation = found.prevalence.mean("seed")
    np.testing.assert_allclose(nimfa, [0.634101, 0.488351, 0.353343, 0.241171, 0.080676], atol=5e-7)
    np.testing.assert_allclose(pair, [0.625108, 0.481971, 0.349739, 0.239443, 0.079819], atol=5e-7)
    # The reference is one run, rounded to three digits.
    np.testing.assert_allclose(simulation, [0.623, 0.481, 0.349, 0.239, 0.080], atol=2e-3)
    np.testing.assert_allclose(found.threshold[0], 0.00994246, atol=5e-9)


def test_routes_give_the_airline_network(shared):
    routes, airline = (
        sweep.solve(shared / "data" / name, delta=[1, 32]).prevalence
        for name in ("routes.dat", "airline.tsv")
    )
    np.testing.assert_array_equal(routes, airline)


@pytest.mark.parametrize(
    ("distribution", "variances", "expected"),
    [
        (
            "lognormal",
            [0, 1, 4, 16, 64],
            {2: [0.429, 0.385, 0.304, 0.188, 0.099], 3: [0.202, 0.177, 0.118, 0.047, 0.012]},
        ),
        ("gamma", [1, 4, 8], {0.5: [0.779, 0.635, 0.467], 1: [0.625, 0.468, 0.306]}),
    ],
)
def test_prevalence_against_variance(distribution, variances, expected):
    runs = sweep.simulate(
        ER,
        distribution=distribution,
        variance=variances,
        delta=list(expected),
        seeds=8,
        settle=False,
    )
    np.testing.assert_allclose(runs.prevalence.mean("seed").T, list(expected.values()), atol=0.01)


def test_pair_removes_most_of_nimfas_error():
    found = sweep.solve(
        ER | {"nodes": 1000}, ["simulation", "nimfa", "pair"], tau=0.5, variance=[0, 1, 4], seeds=40
    )
    simulation, nimfa, pair = found.prevalence.mean("seed").values
    np.testing.assert_allclose(nimfa / simulation - 1, [0.13, 0.21, 0.37], atol=0.03)
    assert (abs(pair - simulation) < abs(nimfa - simulation) / 4).all()
