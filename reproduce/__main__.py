"""python -m reproduce: run every paper's config, draw its figures, and judge its claims."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import sweep
from reproduce.claims import findings
from reproduce.studies import STUDIES, load
from sweep.store.status import Status, has_value

_QUICK_SEEDS = 4


def main(
    studies: Annotated[
        list[str] | None, typer.Argument(help="Such as rates or rates/star.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help=f"{_QUICK_SEEDS} seeds.")] = False,
    seeds: Annotated[int | None, typer.Option(help="At most this many seeds.")] = None,
    airline: Annotated[Path | None, typer.Option(help="A local routes.dat.")] = None,
    coauthors: Annotated[Path | None, typer.Option(help="The cond-mat-2005 network.")] = None,
    workers: Annotated[int | None, typer.Option(help="Processes; by default all cores.")] = None,
    output: Path = Path("results"),
) -> None:
    files = {name: path for name, path in (("airline", airline), ("coauthors", coauthors)) if path}
    chosen = [study for study in STUDIES if study.startswith(tuple(studies or [""]))]
    if not chosen:
        raise typer.BadParameter(f"choose from {', '.join(STUDIES)}")
    skipped = False
    for study in chosen:
        try:
            ds = sweep.run(
                load(study, _QUICK_SEEDS if quick else seeds, files),
                output / f"{study}.zarr",
                workers=workers,
            )
        except sweep.SweepError as error:
            print(f"{study} is skipped: {error}", file=sys.stderr)
            skipped = True
            continue
        sweep.report(ds, output / f"{study}.html")
        count, runs = ds.sizes["seed"], ds["status"].sel(solver="simulation")
        unsettled = float((runs == Status.UNSETTLED).sum() / has_value(runs.values).sum())
        print(
            f"\n### `{study}` ({count} seed{'s' * (count > 1)}, "
            f"{unsettled:.1%} of the runs unsettled)\n\n"
            "| Claim | Ours | Verdict |\n|---|---|---|"
        )
        for finding in findings(study, ds):
            print(f"| {' | '.join(finding[:3])} |", flush=True)
    raise typer.Exit(skipped)


typer.run(main)
