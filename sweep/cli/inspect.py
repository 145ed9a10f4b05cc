"""`sweep inspect`."""

import json
import math
import sys
from typing import Annotated, Any

import typer
from typer import Option

Text = str | None

_BARS = " ▁▂▃▄▅▆▇█"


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
    member: Annotated[Text, Option(help="The file, sheet or array to read in it.")] = None,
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
    missing_weight: Annotated[
        float | None, Option(help="The weight of a record that has none.")
    ] = None,
    drop_nodes: Annotated[Text, Option(help="Names to leave out, such as -1,-2.")] = None,
    directed: Annotated[
        bool, Option("--directed", help="Let only a link's source infect its target.")
    ] = False,
    absolute: Annotated[bool, Option("--absolute", help="Take the weights as rates.")] = False,
    node_file: Annotated[
        Text, Option(help="A table with node, and any of recovery, infected and immune.")
    ] = None,
    recovery: Annotated[Text, Option(help="The nodes' attribute with recovery factors.")] = None,
    infected: Annotated[Text, Option(help="The first infected nodes, or an attribute.")] = None,
    immune: Annotated[Text, Option(help="The immune nodes, or an attribute.")] = None,
    temporal: Annotated[
        bool, Option("--temporal", help="Switch links on only at the times of their records.")
    ] = False,
    time: Annotated[Text, Option(help="The name or number of the times' column.")] = None,
    start: Annotated[Text, Option(help="The column that says when a record starts.")] = None,
    end: Annotated[Text, Option(help="The column that says when a record ends.")] = None,
    date_format: Annotated[Text, Option(help="The pattern of the dates, such as %d/%m/%Y.")] = None,
    resolution: Annotated[Text, Option(help="How long a record lasts.")] = None,
    time_unit: Annotated[
        Text, Option(help="The time that rates refer to: a number, or hour, day or week.")
    ] = None,
    aggregate: Annotated[
        bool, Option("--aggregate", help="Make a temporal network static, at its mean rates.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show how a network file is read. Each option is also a key of a config's topology."""
    options = {key: value for key, value in locals().items() if key != "as_json"}
    options |= {
        key: options[key].split(",")
        for key in ("infected", "immune")
        if "," in (options[key] or "")
    }

    from sweep.networks import inspection

    facts = inspection.inspect(**options)
    for note in facts["notes"]:
        print(note, file=sys.stderr)
    print(json.dumps(facts, indent=2) if as_json else _format_facts(facts))


def _format_facts(facts: dict[str, Any]) -> str:
    rows = {
        "File": facts["file"],
        "Format": facts["format"],
        "SHA-256": facts["sha256"],
        "Nodes": f"{facts['nodes']:,} ({facts['isolated_nodes']:,} isolated)",
        "Links": f"{facts['links']:,}",
        "Records left out": f"{facts['self_loops']:,} self-loops, {facts['merged']:,} merged",
        "Components": f"{facts['components']:,}; "
        f"the largest has {facts['largest_component_nodes']:,} nodes",
        "Degree": _format_figures(facts["degree"]),
        "Weight": "none; 1 on every link",
    }
    if facts["weighted"]:
        rows["Weight"] = f"total {facts['total_weight']:.10g}, {_format_figures(facts['weight'])}"
        if facts["alpha"] is not None:
            rows["Fitted α"] = f"{facts['alpha']:.3f} by {facts['alpha_fit']}"
            rows[""] = f"{facts['alpha_over_links']:.3f} by the same fit over all links"
    basis = "weights as rates" if facts["absolute"] else "weights scaled to mean 1"
    if direction := facts.get("direction"):
        rows["Links"] += f" directed, of which {direction['reciprocal_links']:,} have a way back"
        rows["Reach"] = (
            f"{direction['largest_strong_component_nodes']:,} in the largest set of nodes that all "
            f"reach each other; {direction['unreachable_nodes']:,} that no link leads to"
        )
    if traits := facts.get("node_traits"):
        rows["Named nodes"] = f"{traits['infected']:,} infected, {traits['immune']:,} immune"
        if traits["recovery"]:
            rows["Recovery factor"] = _format_figures(traits["recovery"])
    if temporal := facts.get("temporal"):
        rows |= _format_schedule(temporal)
        basis = "of the aggregate, at the same mean rates"
    rows["Spectral radius"] = f"{facts['spectral_radius']:.8g} (without weights)"
    rows["NIMFA threshold"] = "none; the infection cannot come back to any node, so it dies out"
    if facts["threshold"] is not None:
        rows["NIMFA threshold"] = f"τ_c = {facts['threshold']:.6g} ({basis})"
    return "\n".join(f"{label:<18}{value}" for label, value in rows.items())


def _format_schedule(temporal: dict[str, Any]) -> dict[str, str]:
    peak = max(temporal["activity"]) or 1
    bars = "".join(
        _BARS[math.ceil(level / peak * (len(_BARS) - 1))] for level in temporal["activity"]
    )
    return {
        "Time span": f"{temporal['span']:.10g} time units, and then it repeats",
        "Resolution": f"{temporal['resolution']:.6g} time units",
        "Contacts": f"{temporal['contacts']:,}, with lengths of "
        + _format_figures(temporal["contact_length"]),
        "Activity": f"{temporal['mean_active_links']:.4g} links are on at a time, on average; "
        f"that is {100 * temporal['active_share']:.3g}% of all",
        "Over the span": f"|{bars}|",
    }


def _format_figures(values: dict[str, float]) -> str:
    return ", ".join(f"{key.replace('_', ' ')} {value:.6g}" for key, value in values.items())
