"""Fills numba's cache, by running every method once."""

import warnings

import sweep
from sweep.methods.table import METHODS

warnings.simplefilter("ignore")
for time, methods in METHODS.items():
    grid = {"delta": [0.1, 2.3, 30]} if time == "continuous" else {"delta": 0.9, "beta": [0.3, 1]}
    sweep.solve({"model": "scale-free", "nodes": 12}, list(methods), time=time, **grid)
