"""Run a sweep with SLURM jobs as its workers: python run.py CONFIG STORE --jobs 20

It does what `sweep run --jobqueue slurm` does, with options in place of dask-jobqueue's settings.
"""

import argparse
import sys

import dask

import sweep

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("config")
parser.add_argument("store")
parser.add_argument("--jobs", type=int, default=4)
parser.add_argument("--cores", type=int, default=8, help="for each job")
parser.add_argument("--memory", default="16GB", help="for each job")
parser.add_argument("--walltime", default="01:00:00")
parser.add_argument("--queue")
parser.add_argument("--interface", required=True, help="the cluster's private network, such as ib0")
options = parser.parse_args()

keys = "cores", "memory", "walltime", "queue", "interface"
settings = {f"jobqueue.slurm.{key}": value for key in keys if (value := getattr(options, key))}
with dask.config.set(settings | {"jobqueue.slurm.processes": options.cores}):
    sweep.run(options.config, options.store, jobqueue="slurm", jobs=options.jobs)
sys.exit(1 if sweep.status(options.store)["failed"] else 0)
