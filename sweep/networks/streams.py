"""The random streams that networks, rates and runs are drawn from."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    """The numbers are part of the numerical scheme."""

    NETWORK = 0
    RATES = 1
    SHUFFLE = 2
    INITIAL = 3
    SIMULATION = 4
    QUASISTATIONARY = 5
    RECOVERY = 6
    IMMUNITY = 7


@dataclass(frozen=True)
class Streams:
    """Random streams keyed by a network's definition and a seed, never by place in a grid."""

    topology_key: str
    seed: int

    def sequence(self, purpose: Purpose) -> np.random.SeedSequence:
        # Words of fixed width, so that no two keys run together into the same entropy.
        key = np.frombuffer(bytes.fromhex(self.topology_key[:32]), "<u4")
        words = [*key.tolist(), *divmod(self.seed, 2**32), purpose]
        return np.random.SeedSequence(np.array(words, np.uint32))

    def generator(self, purpose: Purpose) -> np.random.Generator:
        return np.random.default_rng(self.sequence(purpose))
