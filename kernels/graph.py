"""From a list of links to the arrays that the other kernels read."""

from typing import Any, NamedTuple

import numpy as np

from kernels.jit import Array, kernel


class Adjacency(NamedTuple):
    """Compressed rows: node i's entries are `first[i]` to `first[i + 1]`. All uint32."""

    first: Array
    neighbour: Array
    link: Array  # each entry's position in the list of links

    def rows(self) -> Array:
        """Each entry's row."""
        return np.repeat(np.arange(len(self.first) - 1, dtype=np.uint32), np.diff(self.first))

    def matrix(self, entries: Array) -> Any:
        from scipy.sparse import csr_array

        shape = (len(self.first) - 1,) * 2
        return csr_array((entries, self.neighbour.astype(np.int64), self.first), shape=shape)


class Layout(NamedTuple):
    """A network renumbered for the solvers: by component, and within one by falling degree.

    Rows of equal length in sequence spare the inner loops their mispredicted exits.
    """

    adjacency: Adjacency
    position: Array  # each original node's new number
    components: Array  # component c is the nodes `components[c]` to `components[c + 1]`

    def arrange(self, values: Array) -> Array:
        """From one value for each original node to the layout's order."""
        arranged = np.empty_like(values)
        arranged[self.position] = values
        return arranged


def adjacency(nodes: int, source: Array, target: Array) -> Adjacency:
    first = np.zeros(nodes + 1, np.uint32)
    neighbour, link = np.empty((2, 2 * len(source)), np.uint32)
    _fill_rows(source, target, first, neighbour, link)
    return Adjacency(first, neighbour, link)


def layout(nodes: int, source: Array, target: Array) -> Layout:
    position, components = _renumber(nodes, source, target)
    return Layout(adjacency(nodes, position[source], position[target]), position, components)


def underlying_layout(nodes: int, source: Array, target: Array) -> Layout:
    """The layout of directed links with their directions ignored.

    The `link` of entry (i, j) is the link j → i, or the number of links if there is none.
    """
    low, high, pair = linked_pairs(nodes, source, target)
    whole = layout(nodes, low, high)
    link_of = np.full((len(low), 2), len(source), np.uint32)  # by pair, and whether it ascends
    ascends = whole.position[source] < whole.position[target]
    link_of[pair, ascends.astype(int)] = np.arange(len(pair))
    first, neighbour, pair_of_entry = whole.adjacency
    link = link_of[pair_of_entry, (neighbour < whole.adjacency.rows()).astype(int)]
    return whole._replace(adjacency=Adjacency(first, neighbour, link))


def strong_layout(nodes: int, source: Array, target: Array) -> Layout:
    """The layout of directed links in which a row holds the links into its node.

    The components are strongly connected, and each comes after those with a path to it. Within one,
    most links lead to a later node, so a sweep in order carries news far.
    """
    from scipy.sparse.csgraph import connected_components

    rows = _incoming(nodes, source, target)
    count, labels = connected_components(rows.matrix(np.ones(len(source))), connection="strong")
    finished = _finishing_order(rows.first, rows.neighbour)
    last = np.zeros(count, np.int64)
    np.maximum.at(last, labels, finished)
    position = np.argsort(np.lexsort((finished, last[labels]))).astype(np.int32)
    components = np.append(0, np.bincount(labels)[np.argsort(last)].cumsum()).astype(np.uint32)
    return Layout(_incoming(nodes, position[source], position[target]), position, components)


def _incoming(nodes: int, source: Array, target: Array) -> Adjacency:
    link = np.argsort(target, kind="stable").astype(np.uint32)
    first = np.append(0, np.bincount(target, minlength=nodes).cumsum()).astype(np.uint32)
    return Adjacency(first, source[link].astype(np.uint32), link)


def linked_pairs(nodes: int, source: Array, target: Array) -> tuple[Array, Array, Array]:
    """The lower and higher node of each pair that directed links join, and each link's pair."""
    keys = np.minimum(source, target).astype(np.int64) * nodes + np.maximum(source, target)
    keys, pair = np.unique(keys, return_inverse=True)
    return (keys // nodes).astype(np.int32), (keys % nodes).astype(np.int32), pair


def strengths(nodes: int, source: Array, target: Array, rates: Array) -> Array:
    total = np.bincount(source, rates, nodes) + np.bincount(target, rates, nodes)
    return total.astype(float, copy=False)


@kernel
def _fill_rows(source: Array, target: Array, first: Array, neighbour: Array, link: Array) -> None:
    for k in range(len(source)):
        first[source[k] + 1] += 1
        first[target[k] + 1] += 1
    for i in range(1, len(first)):
        first[i] += first[i - 1]
    free = first.copy()
    for k in range(len(source)):
        for i, j in ((source[k], target[k]), (target[k], source[k])):
            neighbour[free[i]], link[free[i]] = j, k
            free[i] += 1


@kernel
def _renumber(nodes: int, source: Array, target: Array) -> tuple[Array, Array]:
    root = np.empty(nodes, np.int32)
    degree = np.zeros(nodes, np.int32)
    for i in range(nodes):
        root[i] = i
    for k in range(len(source)):
        i, j = source[k], target[k]
        degree[i] += 1
        degree[j] += 1
        while root[i] != root[j]:  # Rem's union-find; a root is its component's first node
            if root[i] < root[j]:
                i, j = j, i
            above = root[i]
            root[i] = root[j]
            i = above
    top = 0
    for i in range(nodes):
        root[i] = root[root[i]]
        top = max(top, degree[i])

    # Two stable counting sorts: by falling degree, then by component.
    by_degree = np.zeros(top + 2, np.int32)
    by_root = np.zeros(nodes + 1, np.int32)
    for i in range(nodes):
        by_degree[top - degree[i] + 1] += 1
        by_root[root[i] + 1] += 1
    for d in range(top + 1):
        by_degree[d + 1] += by_degree[d]
    components = np.zeros(nodes + 1, np.uint32)
    count = 0
    for i in range(nodes):
        by_root[i + 1] += by_root[i]
        if root[i] == i:
            count += 1
            components[count] = by_root[i + 1]
    order = np.empty(nodes, np.int32)
    for i in range(nodes):
        order[by_degree[top - degree[i]]] = i
        by_degree[top - degree[i]] += 1
    position = np.empty(nodes, np.int32)
    for node in order:
        position[node] = by_root[root[node]]
        by_root[root[node]] += 1
    return position, components[: count + 1]


@kernel
def _finishing_order(first: Array, neighbour: Array) -> Array:
    """(n,): when a depth-first search along the rows' entries finishes with each node."""
    nodes = len(first) - 1
    finished, path = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    seen, following, count = np.zeros(nodes, np.bool_), first.copy(), 0
    for root in range(nodes):
        depth = -1 if seen[root] else 0
        path[0], seen[root] = root, True
        while depth >= 0:
            i = path[depth]
            if following[i] == first[i + 1]:
                finished[i] = count
                count += 1
                depth -= 1
                continue
            j = neighbour[following[i]]
            following[i] += 1
            if not seen[j]:
                depth += 1
                path[depth], seen[j] = j, True
    return finished
