"""Susceptibility curves that are known exactly, and searches on made-up runs of them."""

import functools

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh_tridiagonal

from sweep.thresholds.search import PeakSearch, Run, Terrain


def solve_complete_graph(nodes, delta):
    """The quasi-stationary mean and χ, from the birth–death chain."""
    n = np.arange(1.0, nodes + 1)
    up, down = n * (nodes - n), delta * n
    _, vector = eigh_tridiagonal(
        up + down, -np.sqrt(up[:-1] * down[1:]), select="i", select_range=(0, 0)
    )
    weights = np.concatenate([[0], np.cumsum(np.log(up[:-1] / down[1:]))]) / 2
    with np.errstate(divide="ignore"):
        logs = np.log(abs(vector[:, 0])) + weights
    chances = np.exp(logs - logs.max())
    mean = chances @ n / chances.sum()
    return mean, chances @ (n - mean) ** 2 / chances.sum() / mean


@functools.cache
def tabulate_complete_graph(nodes):
    """The mean and χ as a function of δ, and the δ of the peak."""
    x = np.log(nodes) + np.sinh(np.linspace(-4.5, 4.5, 181)) / 15
    spline = CubicSpline(x, np.log([solve_complete_graph(nodes, np.exp(v)) for v in x]))
    mesh = np.log(nodes) + np.linspace(-0.5, 0, 50001)
    peak = np.exp(mesh[spline(mesh)[:, 1].argmax()])
    return lambda delta: np.exp(spline(np.clip(np.log(delta), x[0], x[-1]))), peak


def search_made_up(curve, nodes, start, seed, tolerance=0.01):
    """Runs are noisy, and understate χ, as far as their windows are short."""
    random, asked = np.random.default_rng(seed), []
    search = PeakSearch(Terrain((start, start), nodes, nodes - 1, 0), tolerance)

    def make_up(request):
        mean, chi = curve(request.delta)
        samples = request.duration * request.delta / (2 + 2 * chi)
        shape = max(samples / 4, 0.5)
        seen = chi * random.gamma(shape) / shape / (1 + 4 / samples)
        stderr = (seen * mean / samples) ** 0.5 * random.lognormal(0, 0.2)
        return Run(seen, mean, stderr, False)

    steps, runs = search.find_peak(), None
    try:
        while True:
            requests = steps.send(runs)
            asked += requests
            runs = [make_up(request) for request in requests]
    except StopIteration as end:
        return end.value, search.interval, asked
