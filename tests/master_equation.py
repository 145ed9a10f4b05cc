"""The general SIS process on all its 2^N states, with dense matrices: the tests' yardstick.

Bit i of a state says whether node i is infected. A law is a distribution over the states.
It is meant for N up to about 9.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import expm


@dataclass(frozen=True)
class Epidemic:
    """In discrete time every rate is a chance in one step, and is capped at 1."""

    rates: np.ndarray  # (N, N), with β included; row i infects column j
    recovery: float | np.ndarray  # δ, or each node's δ_i
    epsilon: float = 0.0
    immune: np.ndarray | None = None  # (N,) bool
    discrete: bool = False
    reinfection: bool = False

    @cached_property
    def bits(self):
        """(2^N, N): who is infected in each state."""
        nodes = len(self.rates)
        return np.arange(2**nodes)[:, None] >> np.arange(nodes) & 1

    @cached_property
    def susceptible(self):
        """(N,): who can ever be infected."""
        return np.ones(len(self.rates), bool) if self.immune is None else ~self.immune

    @cached_property
    def generator(self):
        """Continuous time: the rate from the row's state to the column's."""
        forces = (self.bits @ self.rates + self.epsilon) * self.susceptible
        flips = np.where(self.bits, self.recovery, forces)
        states = np.arange(len(self.bits))
        matrix = np.zeros((len(states),) * 2)
        for node in range(len(self.rates)):
            matrix[states, states ^ 1 << node] = flips[:, node]
        return matrix - np.diag(matrix.sum(axis=1))

    def step(self, p):
        """Discrete time: each node's chance of being infected next, from states or chances p."""
        escape = (1 - np.minimum(self.rates, 1) * p[..., :, None]).prod(axis=-2)
        reached = (1 - escape * (1 - self.epsilon)) * self.susceptible
        stays = 1 - np.minimum(self.recovery, 1) * (1 - self.reinfection * reached)
        return (1 - p) * reached + p * stays

    @cached_property
    def transitions(self):
        """Discrete time: the chance of the column's state one step after the row's."""
        chances = self.step(self.bits)[:, None, :]
        return np.where(self.bits, chances, 1 - chances).prod(axis=-1)

    def propagator(self, time):
        if self.discrete:
            return np.linalg.matrix_power(self.transitions, round(time))
        return expm(self.generator * time)

    def law_of(self, infected):
        """The law in which exactly these nodes, an (N,) bool array, are infected."""
        return (self.bits == np.asarray(infected)).all(axis=1) * 1.0

    def random_start(self, count):
        """The law of `count` infected nodes, drawn evenly from those that are not immune."""
        allowed = (self.bits.sum(axis=1) == count) & (self.bits @ ~self.susceptible == 0)
        return allowed / allowed.sum()

    def nodes_at(self, law, times):
        """(N, T): each node's chance of being infected. Its mean over axis 0 is the trajectory."""
        return np.array([law @ self.propagator(time) @ self.bits for time in times]).T

    def survival(self, law, time):
        return 1 - (law @ self.propagator(time))[0]

    def window_nodes(self, law, burn_in, duration):
        """(N,): the expected mean over the window. Its mean is that of `simulation`.

        At ε = 0, a run that has died by the window's end counts as 0. In discrete time the window
        is the steps burn_in + 1 to burn_in + duration.
        """
        counted = np.ones(len(law))
        counted[0] = self.epsilon > 0
        law = law @ self.propagator(burn_in)
        if self.discrete:
            area = np.zeros(self.bits.shape)
            for _ in range(round(duration)):
                law = law @ self.transitions
                area = self.transitions.T @ area + law[:, None] * self.bits
            return counted @ area / duration
        # The corner of this exponential is ∫ exp(Q s) diag(bit) exp(Q (T − s)) ds (Van Loan 1978).
        q, size = self.generator, len(law)
        blocks = (np.block([[q, np.diag(bit)], [0 * q, q]]) for bit in self.bits.T)
        corners = (expm(block * duration)[:size, size:] for block in blocks)
        return np.array([law @ corner @ counted for corner in corners]) / duration

    def mean_extinction_time(self, law):
        """At ε = 0."""
        flow = np.eye(len(law)) - self.transitions if self.discrete else -self.generator
        return law[1:] @ np.linalg.solve(flow[1:, 1:], np.ones(len(law) - 1))

    def lasting_law(self):
        """The stationary law; at ε = 0 the quasi-stationary one, if only one decays slowest."""
        kept = self.bits @ ~self.susceptible == 0
        kept[0] = self.epsilon > 0
        matrix = self.transitions if self.discrete else self.generator
        values, vectors = np.linalg.eig(matrix[np.ix_(kept, kept)].T)
        law = np.zeros(len(kept))
        law[kept] = vectors[:, values.real.argmax()].real
        return law / law.sum()

    def temporal_nodes_at(self, phases, law, times):
        """As `nodes_at`, when the rates loop through `phases`: pairs of (length, rates)."""
        loop = [(length, replace(self, rates=rates)) for length, rates in phases]
        whole = [epidemic.propagator(length) for length, epidemic in loop]
        found = []
        for time in times:
            now, phase = law, 0
            while time >= loop[phase][0]:
                now, time = now @ whole[phase], time - loop[phase][0]
                phase = (phase + 1) % len(loop)
            found.append(now @ loop[phase][1].propagator(time) @ self.bits)
        return np.array(found).T


def random_epidemic(rng, nodes=7, discrete=False):
    """An `Epidemic` with a random mix of the features, and an (N,) bool start for it.

    Its rates are symmetric unless it is directed, and nodes 0 and 1 are never immune.
    """
    directed, own_recovery, outside, immunity, reinfection = rng.random(5) < 0.6
    linked = (rng.random((nodes, nodes)) < 0.45) & ~np.eye(nodes, dtype=bool)
    linked[0, 1] = True
    rates = linked * rng.lognormal(0, 0.7, linked.shape)
    if not directed:
        rates = np.triu(rates) + np.triu(rates).T
    recovery = rng.lognormal(0, 0.5, nodes) if own_recovery else np.ones(nodes)
    immune = (rng.random(nodes) < 0.3 * immunity) & (np.arange(nodes) > 1)
    infected = (rng.random(nodes) < 0.4) & ~immune
    infected[0] = True
    scale = 0.3 if discrete else 1.0
    epidemic = Epidemic(
        rates * scale, recovery * scale, 0.08 * scale * outside, immune if immune.any() else None,
        discrete, bool(discrete and reinfection),
    )  # fmt: skip
    return epidemic, infected


def arrows8(folder, delta, epsilon):
    """The reference `Epidemic` of that name in the folder, and its (N,) bool start."""
    source, target, weights = np.loadtxt(folder / "arrows8.txt").T
    rates = np.zeros((8, 8))
    rates[source.astype(int), target.astype(int)] = weights
    table = np.loadtxt(folder / "arrows8-nodes.csv", delimiter=",", skiprows=1)
    _, recovery, infected, immune = table.T
    return Epidemic(rates, delta * recovery, epsilon, immune > 0), infected > 0
