"""Run a sweep with SLURM jobs as its workers: python run.py CONFIG STORE --jobs 20"""

import argparse
import sys

from dask_jobqueue import SLURMCluster
from distributed import Client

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

cluster = SLURMCluster(
    cores=options.cores,
    processes=options.cores,
    memory=options.memory,
    walltime=options.walltime,
    queue=options.queue,
    interface=options.interface,
    scheduler_options={"interface": options.interface, "dashboard_address": "127.0.0.1:0"},
    worker_extra_args=["--dashboard-address", "127.0.0.1:0"],
)
with cluster, Client(cluster) as client:
    # Adapting replaces the jobs that reach their time limit.
    cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)
    sweep.run(options.config, options.store, client)
sys.exit(1 if sweep.status(options.store)["failed"] else 0)
