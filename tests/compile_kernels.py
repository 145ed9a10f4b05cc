"""Fills numba's cache, by running every method once."""

import warnings
from pathlib import Path

import sweep
from sweep.methods.table import METHODS

warnings.simplefilter("ignore")
for time, methods in METHODS.items():
    grid = {"delta": [0.1, 2.3, 30]} if time == "continuous" else {"delta": 0.9, "beta": [0.3, 1]}
    sweep.solve({"model": "scale-free", "nodes": 12}, list(methods), time=time, **grid)

general = {"model": "scale-free", "nodes": 12, "one_way": 0.5}
settings = {"beta": 0.9, "delta": 0.9, "recovery_variance": 1, "epsilon": [0, 0.01]}
sweep.solve(general, ["nimfa", "pair"], **settings)
sweep.solve(general, "mmca", time="discrete", trajectory=[1], **settings)
contacts = {"file": Path(__file__).parent / "reference" / "contacts6.txt", "temporal": True}
sweep.solve(contacts, "nimfa", delta=1)
