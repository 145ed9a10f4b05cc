"""Networks taken from igraph and networkx graphs, data frames and adjacency matrices."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sweep.errors import InputError
from sweep.networks.files.building.network import build_network
from sweep.networks.files.document import Document
from sweep.networks.files.options import DETECT, FileOptions
from sweep.networks.files.readers.frames import read_frame
from sweep.networks.files.readers.listing import add_attributes, take_attributes
from sweep.networks.files.readers.matrix import take_entries
from sweep.networks.files.records import TEXT, Reading, Records

_FILE_OPTIONS = {"member", "sha256", "delimiter", "header"}
_TABLE_OPTIONS = {"format", "source", "target"}


def from_graph(graph: Any, options: FileOptions = DETECT) -> Reading:
    """Take a graph or matrix by the rules for files, keeping its order of nodes.

    A data frame is read as a table in a file would be.
    """
    is_frame = isinstance(graph, pd.DataFrame)
    barred = _FILE_OPTIONS if is_frame else _FILE_OPTIONS | _TABLE_OPTIONS
    if stray := options.model_dump(exclude_defaults=True).keys() & barred:
        raise InputError(f"`{min(stray)}` applies to files, not to a graph object; remove it")
    read: Callable[[Document, Any], Records]
    # By module name, so that neither library has to be installed or imported.
    libraries = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    if "igraph" in libraries and hasattr(graph, "get_edgelist"):
        format, name, read = "igraph", "the igraph graph", _read_igraph
    elif "networkx" in libraries and hasattr(graph, "edges"):
        format, name, read = "networkx", "the networkx graph", _read_networkx
    elif is_frame:
        format, name, read = "dataframe", "the data frame", read_frame
    elif sparse.issparse(graph) or isinstance(graph, np.ndarray):
        format, name, read = "matrix", "the adjacency matrix", take_entries
    else:
        raise InputError(
            f"a {type(graph).__name__} is no network; give an igraph or networkx graph, "
            "a pandas DataFrame of links, or a SciPy or NumPy adjacency matrix"
        )
    document = Document(name, "", b"", options)
    return build_network(read(document, graph), document, format)


def _read_igraph(document: Document, graph: Any) -> Records:
    values = {key: graph.vs[key] for key in graph.vs.attributes()}
    nodes = values.get("name", range(graph.vcount()))
    records = _make_records(document, nodes, values, graph.get_edgelist(), graph.is_directed())
    return take_attributes(
        document,
        records,
        graph.es.attributes(),
        lambda attribute: graph.es[attribute],
        lambda link, _: records.locate(link)[0],
    )


def _read_networkx(document: Document, graph: Any) -> Records:
    links = list(graph.edges(data=True))
    position = {node: k for k, node in enumerate(graph)}
    pairs = [(position[source], position[target]) for source, target, _ in links]
    keys = dict.fromkeys(key for data in graph.nodes.values() for key in data)
    values = {str(key): [data.get(key) for data in graph.nodes.values()] for key in keys}
    records = _make_records(document, list(graph), values, pairs, graph.is_directed())
    return add_attributes(document, records, [data for *_, data in links])


def _make_records(
    document: Document,
    nodes: Sequence[object],
    node_values: Mapping[str, Sequence[Any]],
    pairs: list[tuple[int, int]],
    is_directed: bool,
) -> Records:
    names = np.array([str(node) for node in nodes], TEXT)
    source, target = np.array(pairs, np.int64).reshape(-1, 2).T

    def locate(link: int) -> tuple[str, str]:
        return f"{document.name}, link {names[source[link]]}–{names[target[link]]}", ""

    return Records(
        len(names), names, source, target, None, locate, is_directed, node_values=node_values
    )
