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
    return _list_neighbours(_count_degrees(nodes, source, target), source, target)


def _count_degrees(nodes: int, source: Array, target: Array) -> Array:
    return np.bincount(source, minlength=nodes) + np.bincount(target, minlength=nodes)


def _list_neighbours(degrees: Array, source: Array, target: Array) -> Adjacency:
    first = np.zeros(len(degrees) + 1, np.uint32)
    neighbour, link = np.empty((2, 2 * len(source)), np.uint32)
    first[1:] = degrees.cumsum()
    _fill_rows(source, target, first.copy(), neighbour, link)
    return Adjacency(first, neighbour, link)


def layout(nodes: int, source: Array, target: Array) -> Layout:
    root = np.arange(nodes, dtype=np.int32)
    _join_components(source, target, root)
    component = (root == np.arange(nodes, dtype=np.int32)).cumsum(dtype=np.int32)[root]  # from 1
    degrees = _count_degrees(nodes, source, target)
    order = _sort_counts(degrees.max() - degrees)
    order, position = order[_sort_counts(component[order])], np.empty(nodes, np.int32)
    position[order] = np.arange(nodes, dtype=np.int32)
    components = np.bincount(component).cumsum().astype(np.uint32)
    rows = _list_neighbours(degrees[order], position.take(source), position.take(target))
    return Layout(rows, position, components)


def _sort_counts(counts: Array) -> Array:
    """A stable order. In the smallest type, NumPy mostly finds it in linear time."""
    return np.argsort(counts.astype(np.min_scalar_type(counts.max())), kind="stable")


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
def _fill_rows(source: Array, target: Array, free: Array, neighbour: Array, link: Array) -> None:
    """Fill `neighbour` and `link`, both (2L,). `free` starts as each row's first entry."""
    for k in range(len(source)):
        for i, j in ((source[k], target[k]), (target[k], source[k])):
            neighbour[free[i]], link[free[i]] = j, k
            free[i] += 1


@kernel
def _join_components(source: Array, target: Array, root: Array) -> None:
    """Turn `root`, at first 0 to n − 1, into the first node of each node's component."""
    for k in range(len(source)):
        i, j = source[k], target[k]
        while root[i] != root[j]:  # Rem's union-find
            if root[i] < root[j]:
                i, j = j, i
            above = root[i]
            root[i] = root[j]
            i = above
    for i in range(len(root)):
        root[i] = root[root[i]]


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
