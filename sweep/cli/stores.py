"""`sweep status` and `sweep verify`."""

import json
from typing import Annotated

import typer
from typer import Option

from sweep.cli.running import ImportCode, Store


def status(
    store: Store, as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False
) -> None:
    """Count a store's cells by state, and say why any failed or are unsettled."""
    from sweep.store import reading

    counts = reading.status(store)
    if as_json:
        print(json.dumps(counts, indent=2))
        return
    failures, doubts = counts.pop("failures"), counts.pop("doubts")
    for state, count in counts.items():
        print(f"{state:<10}{count:>14,}")
    for failure in failures:
        print(f"{failure['cells']:,} failed with {failure['message']}")
    for doubt in doubts:
        print(f"{doubt['cells']:,} unsettled: {doubt['advice']}")


def verify(
    store: Store,
    repair: Annotated[bool, Option("--repair", help="Set damaged cells back to pending.")] = False,
    sample: Annotated[int, Option(min=0, help="How many cells to compute again.")] = 8,
    import_code: ImportCode = False,
) -> None:
    """Read every chunk of a store, and compute a sample of its cells again."""
    from sweep.running.verification import verify as verify_store

    verdict = verify_store(store, repair, sample, import_code)
    for problem in verdict.problems:
        print(problem)
    print(f"read {verdict.chunks:,} chunks and computed {verdict.recomputed:,} cells again")
    if not verdict.problems:
        print(f"{store} is sound")
    elif repair:
        print(f"{verdict.reset:,} cells are pending again; `sweep resume {store}` computes them")
    else:
        print(f"{store} is damaged; `sweep verify --repair {store}` mends it")
    if verdict.problems and not (repair and verdict.mendable):
        raise typer.Exit(1)
