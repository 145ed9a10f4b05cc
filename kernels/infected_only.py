"""Continuous-time SIS at one recovery rate, with events drawn from the infected nodes only.

An infected node acts at rate δ + s, where s is the sum of its links' rates. That range is cut into
tokens of one common width, kept in a flat list. One uniform draw then picks a token and a point in
it: a recovery, an attempt along a link, or nothing where the last token overhangs.

With a history the run is quasi-stationary (de Oliveira & Dickman 2005): in place of dying, it
jumps to a state saved from the later half of its own past.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.alias import alias_tables
from kernels.graph import adjacency
from kernels.jit import Array, inline, kernel
from kernels.window import BATCHES, Window

_HISTORY_WORDS = 2**22
_STATE = np.dtype(
    [
        ("time", float),
        ("next_event", float),
        ("next_pick", float),
        ("next_save", float),
        ("tokens", np.int64),
        ("infected", np.int64),
        ("saves", np.int64),
        ("recorded", np.int64),
    ]
)


class Contacts(NamedTuple):
    """For each node, an alias table over its neighbours."""

    first: Array
    strength: Array
    keep: Array
    choices: Array  # (entries, 2): the neighbour kept, and the one taken otherwise


class _Epidemic(NamedTuple):
    state: Array  # one _STATE record
    infected: Array  # a bit a node
    first_token: Array
    owner: Array  # each token's node
    live: Array  # the infected nodes' tokens
    place: Array  # where in `live` a token is
    time_infected: Array  # less the time of infection, while a node is infected


def contacts(source: Array, target: Array, rates: Array, strength: Array) -> Contacts:
    first, neighbour, link = adjacency(len(strength), source, target)
    keep, other = alias_tables(rates[link], first)
    return Contacts(first, strength, keep, np.column_stack([neighbour, neighbour[other]]))


@kernel
def is_sparse(strength: Array, delta: float) -> bool:
    """Whether this engine should beat the coupled one, by a mean-field estimate of its events."""
    total = 0.0
    for s in strength:
        total += s
    budget = (delta * len(strength) + total / 2) / 6  # an event here costs about six there
    pressure = 1.0
    for _ in range(16):
        attempts = recoveries = 0.0
        for s in strength:
            infected = s * pressure / (delta + s * pressure)
            attempts += s * infected
            recoveries += delta * infected
        if attempts + recoveries < budget:
            return True
        pressure = attempts / total
    return False


class InfectedOnlyRun:
    """Implements `Run` for one δ. It is quasi-stationary when `lifetime` (the span of time that
    it is expected to cover) is given."""

    def __init__(
        self,
        contacts: Contacts,
        infected: Array,
        delta: float,
        times: Array,
        record_nodes: bool,
        seed: np.random.SeedSequence,
        lifetime: float | None = None,
    ) -> None:
        nodes = len(infected)
        self._width = delta + float(contacts.strength.mean())
        tokens = np.ceil((delta + contacts.strength) / self._width).astype(np.int64)
        owner = np.repeat(np.arange(nodes, dtype=np.uint32), tokens)
        words = -(-nodes // 64)
        self._epidemic = _Epidemic(
            np.zeros(1, _STATE),
            np.zeros(words, np.uint64),
            np.concatenate([[0], tokens.cumsum()]).astype(np.uint32),
            owner,
            np.empty_like(owner),
            np.empty_like(owner),
            np.zeros(nodes),
        )
        start = np.zeros(words, "<u8")
        start.view(np.uint8)[: -(-nodes // 8)] = np.packbits(infected, bitorder="little")
        # States saved more often than nodes recover would repeat each other.
        kept = max(64, min(int(delta * lifetime), _HISTORY_WORDS // words)) if lifetime else 0
        self._history = np.tile(start, (kept, 1))
        self._random = np.random.default_rng(seed)
        _infect_all(self._epidemic, start, 0.0)
        state = self._epidemic.state
        state["next_event"] = self._random.exponential() / (state["tokens"] * self._width)
        state["next_pick"] = self._random.random()
        state["next_save"] = 0.01 / delta if kept else np.inf
        self._contacts, self._delta, self._times = contacts, delta, times
        self._record_nodes = record_nodes
        self.extinction_time = np.full(1, np.inf)
        self.trajectory = np.zeros((1, len(times)))
        self.mean_square = np.nan  # of the infected fraction, over the last window

    def observe(
        self, start: float, duration: float, wanted: Array, twin_start: float | None
    ) -> Window:
        nodes = len(self._epidemic.time_infected)
        self._run_until(start)
        before = self._time_infected(start) if self._record_nodes else None
        ends = start + duration * np.arange(1, BATCHES + 1) / BATCHES
        areas = np.array([self._run_until(end) for end in ends]) * BATCHES / duration
        self.mean_square = areas[:, 1].mean() / nodes**2
        batches = areas[None, :, 0] / nodes
        window = Window(batches, batches.mean(axis=1))
        if before is not None:
            window.nodes = ((self._time_infected(ends[-1]) - before) / duration).clip(0, 1)[None]
        return window

    def _run_until(self, end: float) -> tuple[float, float]:
        areas = _advance(
            self._contacts, self._epidemic, self._delta, self._width, float(end), self._history,
            self._times, self.trajectory[0], self._random,
        )  # fmt: skip
        if self._epidemic.state["infected"][0] == 0:
            self.extinction_time[:] = self._epidemic.state["time"]
        return areas

    @property
    def infected(self) -> Array:
        bits = np.unpackbits(self._epidemic.infected.view(np.uint8), bitorder="little")
        return bits[: len(self._epidemic.time_infected)].view(bool)

    def _time_infected(self, now: float) -> Array:
        return np.asarray(self._epidemic.time_infected + now * self.infected)


@inline
def _bit(node: Any) -> Any:
    return node >> np.uint32(6), np.uint64(1) << np.uint64(node & np.uint32(63))


@kernel
def _infect_all(epidemic: _Epidemic, bits: Array, time: float) -> None:
    """Infect the given nodes, when none is infected."""
    records, infected, first_token, _, live, place, time_infected = epidemic
    state = records[0]
    for word in range(len(bits)):
        rest = infected[word] = bits[word]
        node = 64 * word
        while rest:
            if rest & np.uint64(1):
                for token in range(first_token[node], first_token[node + 1]):
                    live[state["tokens"]], place[token] = token, state["tokens"]
                    state["tokens"] += 1
                state["infected"] += 1
                time_infected[node] -= time
            rest >>= np.uint64(1)
            node += 1


@kernel
def _advance(
    contacts: Contacts,
    epidemic: _Epidemic,
    delta: float,
    width: float,
    end: float,
    history: Array,
    times: Array,
    trajectory: Array,
    random: np.random.Generator,
) -> tuple[float, float]:
    """Run to `end`; return the time integrals of the number infected and of its square."""
    first, strength, keep, choices = contacts
    records, infected, first_token, owner, live, place, time_infected = epidemic
    state = records[0]
    time, next_event, next_pick = state["time"], state["next_event"], state["next_pick"]
    tokens, count = state["tokens"], state["infected"]
    area = square_area = pause = 0.0
    while count:
        if next_event >= pause:
            # Whatever is due before the next event sees the present state.
            until = min(next_event, end)
            while state["recorded"] < len(times) and times[state["recorded"]] <= until:
                trajectory[state["recorded"]] = count / len(strength)
                state["recorded"] += 1
            while state["next_save"] <= until:
                saved = history[state["saves"] % len(history)]
                for word in range(len(infected)):
                    saved[word] = infected[word]
                state["saves"] += 1
                state["next_save"] *= 1 + np.log(2.0) / len(history)
            if next_event > end:
                area += count * (end - time)
                square_area += count * (end - time) * count
                time = end
                break
            pause = min(end, state["next_save"])
            if state["recorded"] < len(times):
                pause = min(pause, times[state["recorded"]])
        area += count * (next_event - time)
        square_area += count * (next_event - time) * count
        time = next_event

        pick = next_pick * tokens
        # Drawn early, so that the mispredicted branches below do not hold them up.
        wait, next_pick = random.standard_exponential(), random.random()
        slot = np.int64(pick)
        token = live[np.uint64(slot)]
        node = owner[token]
        mark = (np.int64(token) - np.int64(first_token[node]) + (pick - slot)) * width - delta
        if mark < 0:
            word, bit = _bit(node)
            infected[word] ^= bit
            time_infected[node] += time
            count -= 1
            for token in range(first_token[node], first_token[node + np.uint32(1)]):
                tokens -= 1
                moved = live[np.uint64(tokens)]
                live[place[token]], place[moved] = moved, place[token]
            if count == 0:
                if len(history) == 0:
                    break
                state["tokens"] = state["infected"] = 0
                _infect_all(epidemic, history[int(random.random() * len(history))], time)
                tokens, count = state["tokens"], state["infected"]
        elif mark < strength[node]:
            degree = np.int64(first[node + np.uint32(1)] - first[node])
            pick = mark / strength[node] * degree
            column = min(np.int64(pick), degree - 1)
            entry = first[node] + np.uint64(column)
            node = choices[entry, np.uint64(pick - column >= keep[entry])]
            word, bit = _bit(node)
            if not infected[word] & bit:
                infected[word] |= bit
                time_infected[node] -= time
                count += 1
                for token in range(first_token[node], first_token[node + np.uint32(1)]):
                    live[np.uint64(tokens)], place[token] = token, tokens
                    tokens += 1
        next_event = time + wait / (tokens * width)
    state["time"], state["next_event"], state["next_pick"] = time, next_event, next_pick
    state["tokens"], state["infected"] = tokens, count
    return area, square_area
