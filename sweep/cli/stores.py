"""`sweep status`, `sweep verify`, `sweep merge` and `sweep drop`."""

import json
from typing import Annotated

import typer
from typer import Argument, Option

from sweep.cli.running import ImportCode, Store, print_counts

NewStore = Annotated[str, Option(help="The path or URL of the new store.")]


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
    awaiting = counts.pop("awaiting_record")
    for state, count in counts.items():
        print(f"{state:<10}{count:>14,}")
    if awaiting:
        print(f"{awaiting:,} lack something that [record] asks for; `sweep resume {store}` adds it")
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
    elif repair and not verdict.reset:
        print(f"{store} is mended" if verdict.mendable else f"{store} still lacks that network")
    elif repair:
        print(f"{verdict.reset:,} cells are pending again; `sweep resume {store}` computes them")
    else:
        print(f"{store} is damaged; `sweep verify --repair {store}` mends it")
    if verdict.problems and not (repair and verdict.mendable):
        raise typer.Exit(1)


def merge(
    sources: Annotated[list[str], Argument(metavar="STORE...", help="The stores to merge.")],
    store: NewStore,
) -> None:
    """Make one store from several, which are left as they are."""
    from sweep.store.copying import merge_stores

    merge_stores(list(sources), store)
    print_counts(store)


def drop(
    source: Annotated[str, Argument(metavar="STORE", help="A store's path or URL.")],
    sel: Annotated[
        list[str], Option(metavar="DIM=VALUE", help="Leave out these values, as in variance=0,4.")
    ],
    store: NewStore,
) -> None:
    """Copy a store without some values of its axes."""
    from sweep.spec.selection import parse_choices
    from sweep.store.copying import drop_values

    drop_values(source, parse_choices(sel), store)
    print_counts(store)
