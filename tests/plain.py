"""Plain, slow versions of what the kernels do, on dense matrices, and aids to compare them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import expm

REFERENCE = Path(__file__).parent / "reference"
SAMPLES = int(os.environ.get("SWEEP_SAMPLES", "1"))


def reference(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


def rate_matrix(name):
    """A reference network's rates, with mean 1 over its links."""
    i, j, weights = np.loadtxt(REFERENCE / f"{name}.txt").T
    matrix = np.zeros((int(max(i.max(), j.max())) + 1,) * 2)
    matrix[i.astype(int), j.astype(int)] = weights / weights.mean()
    return matrix + matrix.T


def random_rates(nodes, mean_degree, sigma, rng):
    linked = np.triu(rng.random((nodes, nodes)) < mean_degree / nodes, 1)
    linked[0, 1] = True
    matrix = linked * rng.lognormal(0, sigma, linked.shape)
    return (matrix + matrix.T) / matrix[linked].mean()


def assert_mean(samples, expected, stderr=None):
    """Along the last axis, within four standard errors."""
    samples = np.asarray(samples, float)
    if stderr is None:
        stderr = samples.std(axis=-1, ddof=1) / np.sqrt(samples.shape[-1])
    misses = np.abs(samples.mean(axis=-1) - np.asarray(expected))
    assert (misses <= 4 * np.asarray(stderr) + 1e-12).all(), (misses / stderr).round(1)


def gillespie(rates, delta, infected, burn_in, duration, rng):
    """One run's prevalence, by the direct method."""
    infected, time, area, end = infected.copy(), 0.0, 0.0, burn_in + duration
    while infected.any():
        changes = np.where(infected, delta, rates @ infected).cumsum()
        following = min(end, time + rng.exponential() / changes[-1])
        area += infected.mean() * max(0, following - max(time, burn_in))
        if (time := following) == end:
            return area / duration
        infected[np.searchsorted(changes, rng.random() * changes[-1])] ^= True
    return 0.0


def states(nodes):
    return np.arange(2**nodes)[:, None] >> np.arange(nodes) & 1


def generator(rates, delta):
    bits = states(len(rates))
    matrix = np.zeros((len(bits),) * 2)
    for i in range(len(rates)):
        rows = np.arange(len(bits))
        matrix[rows, rows ^ 1 << i] = np.where(bits[:, i], delta, bits @ rates[i])
    return matrix - np.diag(matrix.sum(axis=1))


def distribution_at(rates, delta, time):
    """Over the states, from everyone infected."""
    return expm(generator(rates, delta) * time)[-1]


def quasistationary(rates, delta):
    values, vectors = np.linalg.eig(generator(rates, delta)[1:, 1:].T)
    vector = vectors[:, values.real.argmax()].real
    return np.concatenate([[0], vector / vector.sum()])


def reach(rates, contacts):
    """r[j, i], from j to i."""
    if contacts == np.inf:
        return (rates > 0) * 1.0
    return 1 - (1 - rates / np.maximum(rates.sum(axis=1, keepdims=True), 1e-300)) ** contacts


def step(p, r, beta, delta, reinfection):
    """For probabilities or states p, with the nodes last."""
    q = (1 - beta * r * p[..., :, None]).prod(axis=-2)
    return 1 - q + (1 - delta) * p * q if reinfection else (1 - p) * (1 - q) + (1 - delta) * p


def transitions(r, beta, delta, reinfection):
    bits = states(len(r))
    chances = step(bits, r, beta, delta, reinfection)[:, None, :]
    return np.where(bits, chances, 1 - chances).prod(axis=-1)


def nimfa(rates, delta, outside=0):
    """Newton's method from above, with exact linear solves."""
    v = np.ones(len(rates))
    for _ in range(200):
        force = outside + rates @ v
        jacobian = np.diag(delta + force) - (1 - v)[:, None] * rates
        v += (move := np.linalg.solve(jacobian, (1 - v) * force - delta * v))
        if np.abs(move).max() < 1e-13:
            break
    return v


def pair_step(g, rates, delta):
    a = (rates * g).sum(axis=1)[:, None] - rates * g
    c = a.T
    x = (2 * c + (a + c) * (c + rates) / delta) / (2 * delta + a + c + 2 * rates)
    return x / (1 + x) * (rates > 0)
