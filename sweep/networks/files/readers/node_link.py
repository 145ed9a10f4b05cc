"""Node-link JSON, as networkx, D3 and Cytoscape write it."""

import json
from dataclasses import replace
from typing import Any

from sweep.networks.files.document import Document
from sweep.networks.files.readers.listing import Listing, Value, spell_value
from sweep.networks.files.records import Records


def read_node_link(document: Document) -> Records:
    try:
        graph = json.loads(document.utf8)
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise document.error(f"damaged JSON ({getattr(error, 'msg', error)})", line) from None
    nodes, links = _find_lists(document, graph)
    listing = Listing(replace(document, unit="entry"))
    listing.is_directed = bool(graph["directed"]) if "directed" in graph else None
    ends = [link.get(end) for link in links for end in ("source", "target")]
    keys = [next((key for key in ("id", "key", "name") if key in node), None) for node in nodes]
    ids = [_spell_id(node[key]) if key else None for node, key in zip(nodes, keys, strict=True)]
    # D3 and early networkx refer to a node by its position.
    are_positions = all(type(end) is int for end in ends) and not {*map(str, ends)} <= set(ids)
    are_positions = are_positions and not any(type(node.get("id")) is int for node in nodes)
    for position, (node, id) in enumerate(zip(nodes, ids, strict=True)):
        key = str(position) if are_positions else id
        listing.add_node(key, id, _list_values(node, position + 1), position + 1)
    for number, link in enumerate(links, 1):
        source, target = (_spell_id(link.pop(end, None)) for end in ("source", "target"))
        listing.add_link(source, target, _list_values(link, number), number)
    return listing.make_records()


def _find_lists(document: Document, graph: Any) -> list[list[dict[str, Any]]]:
    parts = graph.get("elements", graph) if isinstance(graph, dict) else None
    if isinstance(parts, dict):
        lists = [parts.get("nodes"), parts.get("links", parts.get("edges"))]
        if all(isinstance(part, list) and all(type(x) is dict for x in part) for part in lists):
            # Cytoscape wraps each entry in `data`.
            return [
                [
                    x["data"] if "elements" in graph and type(x.get("data")) is dict else x
                    for x in part or ()
                ]
                for part in lists
            ]
    raise document.error(
        "this is JSON without the lists `nodes` and `links` (or `edges`) of objects; "
        "write it with `networkx.node_link_data`, or as an edge list"
    )


def _spell_id(value: Any) -> str | None:
    if value is None:
        return None
    # A tuple of networkx comes back as a list. JSON can spell half of a character.
    return str(tuple(value) if isinstance(value, list) else value).encode(errors="replace").decode()


def _list_values(entry: dict[str, Any], number: int) -> dict[str, Value]:
    return {key: (_spell_id(spell_value(value)) or "", number) for key, value in entry.items()}
