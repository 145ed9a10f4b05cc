"""`sweep threshold`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from sweep.cli.running import (
    Config,
    JobQueue,
    Jobs,
    Overrides,
    Scheduler,
    SchedulerFile,
    SchedulerTimeout,
    Workers,
    computing,
    parse_overrides,
)


def threshold(
    config: Config,
    store: Annotated[
        str | None, Option(help="A path or URL; by default the config's name with -threshold.zarr.")
    ] = None,
    tolerance: Annotated[
        float, Option(help="The 95% interval's largest half-width, as a share of the threshold.")
    ] = 0.01,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    output: Annotated[
        Path | None, Option(help="Draw the peaks in this file; by default the store's with .png.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    scheduler_timeout: SchedulerTimeout = None,
    jobqueue: JobQueue = None,
    jobs: Jobs = None,
    overrides: Overrides = None,
) -> None:
    """Find the simulated threshold at each point of a config's other axes."""
    from sweep.running.cluster import Cluster
    from sweep.thresholds import figure, finder, listing
    from sweep.thresholds.points import read_question
    from sweep.thresholds.search import Verdict

    store = finder.default_store(config) if store is None else store
    if output is None:
        beside = Path(Path(store).name if "://" in store else store).expanduser().absolute()
        output = beside.with_name(f"{beside.name.removesuffix('.zarr')}.png")
    figure.check_output(output)
    cluster = Cluster(None, workers, scheduler, scheduler_file, jobqueue, jobs, scheduler_timeout)
    question = read_question(config, parse_overrides(overrides))
    with computing():
        answers = finder.find_thresholds(question, store, tolerance, cluster, progress=True)
    if as_json:
        print(json.dumps(listing.list_records(answers), indent=2))
    else:
        print(listing.tabulate(answers))
    figure.save_peaks(answers, output)
    print(f"the runs are in {store}, and the peaks are drawn in {output}", file=sys.stderr)
    if (answers["verdict"] == Verdict.FAILED.value).any():
        raise typer.Exit(1)
