"""`sweep summary`, `sweep plot` and `sweep report`."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Option

from sweep.cli.running import Store
from sweep.errors import DamagedStore, InputError

Selection = Annotated[
    list[str] | None, Option(metavar="DIM=VALUE", help="Keep these values, as in variance=0,4.")
]
Text = str | None


@contextlib.contextmanager
def _reading(store: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if "checksum" not in str(error):
            raise
        raise DamagedStore(store, "a chunk that fails its checksum") from None


def summary(
    store: Store,
    sel: Selection = None,
    output: Annotated[Path | None, Option(help="Write a .csv or .nc file.")] = None,
    brief: Annotated[
        bool, Option("--brief", help="Print only how near each approximation comes.")
    ] = False,
) -> None:
    """Print or export the statistics over seeds."""
    from sweep.analysis import export
    from sweep.analysis.datasets import (
        count_doubts,
        name_solvers_like,
        open_source,
        with_method_dim,
    )
    from sweep.analysis.findings import describe_findings, describe_windows
    from sweep.analysis.summary import summarize_runs
    from sweep.spec.selection import parse_choices, select, split_off_methods

    if brief and output is not None:
        raise InputError("`--brief` prints a few lines, and `--output` saves all; give one")
    methods, choices = split_off_methods(parse_choices(sel))
    with _reading(store):
        source = open_source(store)
        data = select(with_method_dim(source), choices)
        stats = summarize_runs(data)
        if brief:
            print(describe_findings(stats, select(stats, methods)["method"].values.tolist()))
            return
        stats = select(stats, methods)
        if output is None:
            shown = select(data, methods)
            print(export.table(stats, count_doubts(shown), describe_windows(shown)))
        else:
            export.save(name_solvers_like(stats, source), output)
            print(output)


def plot(
    store: Store,
    output: Annotated[Path, Option(help="A .png, .pdf or .svg file.")],
    kind: Annotated[str, Option(help="curves, heatmap, trajectory, nodes or network.")] = "curves",
    x: Annotated[Text, Option(help="An axis, tau or prevalence.")] = None,
    y: Annotated[
        str, Option(help="prevalence, zeta, survival or surviving_prevalence.")
    ] = "prevalence",
    hue: Annotated[Text, Option(help="The axis told by colour; a heat map's vertical one.")] = None,
    sel: Selection = None,
    title: Annotated[str, Option(help="The figure's title.")] = "",
    logx: Annotated[bool, Option("--logx", help="A logarithmic x axis.")] = False,
    logy: Annotated[bool, Option("--logy", help="A logarithmic y axis.")] = False,
) -> None:
    """Draw one figure."""
    from sweep.analysis import plotting
    from sweep.analysis.export import write_output
    from sweep.spec.selection import parse_choices

    if output.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"cannot tell the format of {output}; end it in .png, .pdf or .svg")
    with _reading(store):
        figure = plotting.plot(
            store, kind=kind, x=x, y=y, hue=hue, sel=parse_choices(sel), title=title, logx=logx,
            logy=logy,
        )  # fmt: skip
    figure.savefig(image := io.BytesIO(), format=output.suffix.lower()[1:])
    write_output(output, image.getvalue())
    print(output)


def report(store: Store, output: Annotated[Path, Option(help="An .html file.")]) -> None:
    """Write one page with the figures, tables and provenance."""
    from sweep.analysis import report

    with _reading(store):
        print(f"report: {report.report(store, output)}")
