"""The solvers that treat nodes of equal degree alike: `hmf` and `nphmf`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import kernels.nimfa
from kernels import graph, markov_chain, spectrum
from kernels.system import System
from sweep.methods.case import Case
from sweep.methods.contagion import contact_probability
from sweep.methods.outcome import Array, Outcome
from sweep.methods.solution import describe_state, find_threshold, follow_chain, follow_equations


@dataclass
class _Classes:
    """The degrees that occur, in the order of a layout of the network between them."""

    layout: graph.Layout
    of_node: Array
    degrees: Array
    shares: Array
    coupling: Array  # C_kk': the summed weight from class k' on one node of class k
    symmetric: Array  # similar to C

    def radii(self, reach: Array) -> Array:
        """Of C · diag(reach), for each component."""
        root = np.sqrt(reach)
        return spectrum.symmetric_radii(
            self.layout, self.entries(self.symmetric * np.outer(root, root))
        )

    def entries(self, matrix: Array) -> Array:
        rows, neighbour = self.layout.adjacency.rows(), self.layout.adjacency.neighbour
        # The layout lists a class's link to itself twice.
        return np.asarray(matrix[rows, neighbour] / np.where(rows == neighbour, 2, 1))


def _classes(case: Case, weights: Array | None) -> _Classes:
    network = case.network
    degrees, of_node, sizes = np.unique(network.degrees, return_inverse=True, return_counts=True)
    count = len(degrees)
    pairs = of_node[network.source] * count + of_node[network.target]
    totals = np.bincount(pairs, weights, count**2).reshape(count, count)
    totals = totals + totals.T
    source, target = (np.array(end, np.int32) for end in np.nonzero(np.triu(totals)))
    layout = graph.layout(count, source, target)
    order = np.argsort(layout.position)
    totals, sizes = totals[np.ix_(order, order)], sizes[order]
    return _Classes(
        layout,
        layout.position[of_node],
        degrees[order],
        sizes / network.nodes,
        totals / sizes[:, None],
        totals / np.sqrt(np.outer(sizes, sizes)),
    )


def _reach(case: Case, classes: _Classes) -> Array:
    if case.contacts == np.inf:
        return np.ones(len(classes.degrees))
    return contact_probability(1 / np.maximum(classes.degrees, 1), case.contacts)


def hmf(case: Case) -> Outcome:
    """NIMFA's equation on the classes. In discrete time it ignores the rates."""
    classes = _classes(case, None if case.process.discrete else case.contagion.rates)
    reach = _reach(case, classes)
    entries, radii = classes.entries(classes.coupling * reach), classes.radii(reach)
    system = System(classes.layout, entries, radii, symmetric=False, shares=classes.shares)
    state = kernels.nimfa.steady_state(system, case.critical_ratios(), 0.0, case.record_nodes)

    def follow(point: int, times: Array) -> Iterator[tuple[float, Array]]:
        start, scaled = np.full(system.size, case.initial), system.scaled(case.betas[point])
        return kernels.nimfa.follow(scaled, case.deltas[point], 0.0, start, times)

    return (
        describe_state(state, classes.of_node)
        | {"threshold": find_threshold(radii.max())}
        | follow_equations(case, follow, classes.of_node, classes.shares)
    )


def nphmf(case: Case) -> Outcome:
    classes = _classes(case, None)
    reach = _reach(case, classes)
    radii = classes.radii(reach)

    def exposure(p: Array, betas: Array) -> Array:
        escapes = markov_chain.log_escape(reach[:, None] * betas * p)
        return np.asarray(-np.expm1(classes.coupling @ escapes))

    chain = markov_chain.Chain(
        exposure, case.betas, case.deltas, case.reinfection, classes.shares,
        classes.layout.components,
    )  # fmt: skip
    bounds, start = radii.repeat(np.diff(chain.components)), np.full(chain.size, case.initial)
    outcome = follow_chain(case, chain, bounds, case.critical_ratios(), start, classes.of_node)
    return outcome | {"threshold": find_threshold(radii.max())}
