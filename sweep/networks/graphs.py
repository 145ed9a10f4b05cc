"""Networks taken from igraph and networkx graphs and from adjacency matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sweep.errors import InputError
from sweep.networks.files.labels import weight_attribute
from sweep.networks.files.options import DETECT, FileOptions
from sweep.networks.files.records import TEXT, Reading, Records, require_size
from sweep.networks.merging import merge

_GRAPH_OPTIONS = {"weights", "drop_bad_weights", "drop_isolated", "largest_component"}


def from_graph(graph: Any, options: FileOptions = DETECT) -> Reading:
    """Take a graph or adjacency matrix by the rules for files, keeping its order of nodes."""
    if stray := options.model_dump(exclude_defaults=True).keys() - _GRAPH_OPTIONS:
        raise InputError(f"`{min(stray)}` applies to files, not to a graph object; remove it")
    notes: list[str] = []
    # By module name, so that neither library has to be installed or imported.
    libraries = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    if "igraph" in libraries and hasattr(graph, "get_edgelist"):
        format, name = "igraph", "the igraph graph"
        records = _igraph_records(graph, options, name, notes)
    elif "networkx" in libraries and hasattr(graph, "edges"):
        format, name = "networkx", "the networkx graph"
        records = _networkx_records(graph, options, name, notes)
    elif sparse.issparse(graph) or isinstance(graph, np.ndarray):
        format, name = "matrix", "the adjacency matrix"
        records = matrix_records(graph, name)
    else:
        raise InputError(
            f"a {type(graph).__name__} is no network; give an igraph or networkx graph, "
            "or a SciPy or NumPy adjacency matrix"
        )
    return merge(records, options, name=name, format=format, notes=notes)


def matrix_records(matrix: Any, name: str) -> Records:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, but has the shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {matrix.dtype}")
    require_size(name, matrix.shape[0])
    if sparse.issparse(matrix):
        entries = matrix.tocoo()
        source, target, values = entries.row, entries.col, entries.data
    else:
        source, target = np.nonzero(matrix)
        values = np.asarray(matrix)[source, target]

    def locate(record: int) -> tuple[str, str]:
        return f"{name}, entry [{source[record]}, {target[record]}]", str(values[record])

    weights = values.astype(np.float64)
    return Records(matrix.shape[0], None, source, target, weights, locate, is_matrix=True)


def _igraph_records(graph: Any, options: FileOptions, name: str, notes: list[str]) -> Records:
    key = weight_attribute(graph.es.attributes(), options, name, notes)
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    values = None if key is None else graph.es[key]
    return _graph_records(name, names, graph.get_edgelist(), values, graph.is_directed())


def _networkx_records(graph: Any, options: FileOptions, name: str, notes: list[str]) -> Records:
    links = list(graph.edges(data=True))
    attributes = {str(key): key for *_, data in links for key in data}
    key = weight_attribute(list(attributes), options, name, notes)
    position = {node: k for k, node in enumerate(graph)}
    pairs = [(position[source], position[target]) for source, target, _ in links]
    values = None if key is None else [data.get(attributes[key]) for *_, data in links]
    return _graph_records(name, list(graph), pairs, values, graph.is_directed())


def _graph_records(
    name: str,
    nodes: Sequence[object],
    pairs: list[tuple[int, int]],
    values: list[Any] | None,
    is_directed: bool,
) -> Records:
    names = np.array([str(node) for node in nodes], TEXT)
    source, target = np.array(pairs, np.int64).reshape(-1, 2).T

    def locate(link: int) -> tuple[str, str]:
        value = values and values[link]
        place = f"{name}, link {names[source[link]]}–{names[target[link]]}"
        return place, "" if value is None else str(value)

    weights = None if values is None else _numbers(values)
    return Records(len(names), names, source, target, weights, locate, is_directed)


def _numbers(values: list[Any]) -> NDArray[np.float64]:
    def number(value: Any) -> float:
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            return np.nan

    return np.fromiter(map(number, values), np.float64, len(values))
