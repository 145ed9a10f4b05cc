"""`sweep inspect`."""

import json
from typing import Annotated, Any

import typer
from typer import Option

Text = str | None


def inspect(
    file: Annotated[str, typer.Argument(help="A network file's path or http(s) URL.")],
    format: Annotated[Text, Option(help="The file's format; detected by default.")] = None,
    weights: Annotated[
        Text, Option(help="true, false, count, or a column's or attribute's name or number.")
    ] = None,
    source: Annotated[Text, Option(help="The name or number of the first nodes' column.")] = None,
    target: Annotated[Text, Option(help="The name or number of the second nodes' column.")] = None,
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether a table starts with a header.")
    ] = None,
    delimiter: Annotated[Text, Option(help="A punctuation mark, tab or space.")] = None,
    decimal: Annotated[Text, Option(help="The decimal mark: a point or a comma.")] = None,
    encoding: Annotated[Text, Option(help="The text's encoding, such as cp1250.")] = None,
    member: Annotated[Text, Option(help="The file to read in an archive.")] = None,
    sha256: Annotated[Text, Option(help="The hash that the file must have.")] = None,
    drop_bad_weights: Annotated[
        bool,
        Option("--drop-bad-weights", help="Leave out records with a bad or missing weight."),
    ] = False,
    drop_isolated: Annotated[
        bool, Option("--drop-isolated", help="Leave out nodes without links.")
    ] = False,
    largest_component: Annotated[
        bool, Option("--largest-component", help="Keep only the largest component.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show how a network file is read. Each option is also a key of a config's topology."""
    from sweep.networks import inspection

    facts = inspection.inspect(
        file,
        format=format,
        weights=weights,
        source=source,
        target=target,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        member=member,
        sha256=sha256,
        drop_bad_weights=drop_bad_weights,
        drop_isolated=drop_isolated,
        largest_component=largest_component,
    )
    for note in facts["notes"]:
        typer.echo(note, err=True)
    typer.echo(json.dumps(facts, indent=2) if as_json else _summary(facts))


def _summary(facts: dict[str, Any]) -> str:
    def figures(values: dict[str, float]) -> str:
        return ", ".join(f"{key.replace('_', ' ')} {value:.6g}" for key, value in values.items())

    rows = {
        "File": facts["file"],
        "Format": facts["format"],
        "SHA-256": facts["sha256"],
        "Nodes": f"{facts['nodes']:,} ({facts['isolated_nodes']:,} isolated)",
        "Links": f"{facts['links']:,}",
        "Records left out": f"{facts['self_loops']:,} self-loops, {facts['merged']:,} merged",
        "Components": f"{facts['components']:,}; "
        f"the largest has {facts['largest_component_nodes']:,} nodes",
        "Degree": figures(facts["degree"]),
        "Weight": "none; 1 on every link",
    }
    if facts["weighted"]:
        rows["Weight"] = f"total {facts['total_weight']:.10g}, {figures(facts['weight'])}"
        if facts["alpha"] is not None:
            rows["Fitted α"] = f"{facts['alpha']:.3f} by {facts['alpha_fit']}"
            rows[""] = f"{facts['alpha_over_links']:.3f} by the same fit over all links"
    rows["Spectral radius"] = f"{facts['spectral_radius']:.8g} (without weights)"
    rows["NIMFA threshold"] = f"τ_c = {facts['threshold']:.6g} (weights scaled to mean 1)"
    return "\n".join(f"{label:<18}{value}" for label, value in rows.items())
