"""Imported by the fork server, so that every local worker is born ready."""

import gc
import importlib

from sweep.running.startup import start_lean

usual_thresholds = gc.get_threshold()
start_lean()
for module in ("distributed", "igraph", "sweep.running.compute", "sweep.methods.simulation"):
    importlib.import_module(module)
# numba sets itself up at its first use.
importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()
gc.set_threshold(*usual_thresholds)
