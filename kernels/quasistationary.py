"""Continuous-time SIS at one recovery rate, kept alive by restarts from its own past.

In place of dying, a run jumps to a state saved in the later half of its past (de Oliveira and
Dickman, Phys. Rev. E 71, 016129, 2005). With infection from outside it needs no restarts.

Events are drawn from the infected nodes only. Such a node acts at rate δ_i + s_i, where s_i is the
sum of its links' rates. That range is cut into tokens of one common width, kept in a flat list. One
uniform draw then picks a token and a point in it: a recovery, an attempt along a link, or nothing
where the last token overhangs.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kernels.alias import alias_tables
from kernels.arcs import Arcs
from kernels.jit import Array, inline, kernel
from kernels.machine import lowest_set_bit

BATCHES = 128
_HISTORY_WORDS = 2**22
_FEWEST_SAVED, _MOST_SAVED = 64, 2**16
_WORK_PER_CALL = 2**22  # events between returns to Python, which then notices an interrupt
_STATE = np.dtype(
    [
        ("time", float),
        ("next_event", float),
        ("next_pick", float),
        ("save_interval", float),
        ("anchored_until", float),
        ("saves", np.int64),
        ("tokens", np.int64),
        ("infected", np.int64),
        ("fewest", np.int64),
    ]
)


class Contacts(NamedTuple):
    """For each node, an alias table over the nodes that it can infect."""

    first: Array  # (N + 1,)
    keep: Array  # (A,)
    choices: Array  # (A, 2): the neighbour kept, and the one taken otherwise


class _History(NamedTuple):
    """Saved states, row k from the time k × `save_interval`.

    A row holds only the words of `infected` that are not 0, which are few below the threshold.
    """

    first: Array  # row k is the entries `first[k]` to `first[k + 1]`
    words: Array
    places: Array  # of those words in `infected`


class _Epidemic(NamedTuple):
    state: Array  # one _STATE record
    rates: Array  # (N, 2): δ_i and s_i
    infected: Array  # a bit a node
    first_token: Array  # (N + 1,)
    owner: Array  # each token's node
    live: Array  # the infected nodes' tokens
    place: Array  # where in `live` a token is
    time_infected: Array  # (N,): less the time of infection, while a node is infected
    history: _History


@dataclass
class Record:
    """What a run did in one window. The first three are means over each of its `BATCHES` parts."""

    start: float
    duration: float
    count: Array  # of the number infected
    square: Array  # of that number's square
    hazard: Array  # of the rate of dying out, which is 0 with infection from outside
    nodes: Array  # (N,): each node's share of the window spent infected
    fewest_before: int  # the lowest number infected before the window
    saved: int  # how many states a restart could choose from, at the end


def tabulate_contacts(arcs: Arcs) -> Contacts:
    keep, other = alias_tables(arcs.rate, arcs.first)
    return Contacts(arcs.first, keep, np.column_stack([arcs.target, arcs.target[other]]))


class QuasistationaryRun:
    """One run, from the nodes of the mask `infected`.

    Until the time `anchored_until` it restarts from those, which a short history could lose.
    """

    def __init__(
        self,
        arcs: Arcs,
        contacts: Contacts,
        infected: Array,
        delta: float,
        epsilon: float,
        random: np.random.Generator,
        anchored_until: float,
    ) -> None:
        rates = np.column_stack([delta * arcs.recovery, arcs.strength])
        activity = rates[:, 0] + rates[:, 1]
        self._width = float(activity.mean())
        tokens = np.maximum(np.ceil(activity / self._width), 1).astype(np.int64)
        owner = np.repeat(np.arange(arcs.nodes, dtype=np.uint32), tokens)
        words = -(-arcs.nodes // 64)
        saved = min(max(_HISTORY_WORDS // words // 2 * 2, _FEWEST_SAVED), _MOST_SAVED)
        history = _begin_history(infected, words, rows=1 if epsilon else saved)
        first_token = np.concatenate([[0], tokens.cumsum()]).astype(np.uint32)
        self._epidemic = _Epidemic(
            np.zeros(1, _STATE), rates, np.zeros(words, np.uint64), first_token, owner,
            np.empty_like(owner), np.empty_like(owner), np.zeros(arcs.nodes), history,
        )  # fmt: skip
        self._contacts, self._random = contacts, random
        self._outside = epsilon * arcs.nodes / self._width  # in tokens
        _infect_all(self._epidemic, 0, 0.0)
        state = self._state = self._epidemic.state[0]
        total_rate = (state["tokens"] + self._outside) * self._width
        state["next_event"] = random.exponential() / total_rate
        state["next_pick"] = random.random()
        # States saved more often than nodes recover would repeat each other.
        state["save_interval"] = np.inf if epsilon else 0.5 / rates[:, 0].mean()
        state["saves"], state["fewest"] = 1, state["infected"]
        state["anchored_until"] = anchored_until

    @property
    def infected(self) -> Array:
        bits = np.unpackbits(self._epidemic.infected.view(np.uint8), bitorder="little")
        return bits[: len(self._epidemic.time_infected)].view(bool)

    def observe(self, start: float, duration: float) -> Record:
        """Run on to `start + duration`."""
        self._run_through(np.array([start], float))
        fewest = int(self._state["fewest"])
        # Counting anew leaves exactly 0 for a node that the window never sees infected.
        self._epidemic.time_infected[:] = -start * self.infected
        ends = start + duration * np.arange(1, BATCHES + 1) / BATCHES
        count, square, hazard = self._run_through(ends).T * (BATCHES / duration)
        nodes = ((self._epidemic.time_infected + ends[-1] * self.infected) / duration).clip(0, 1)
        saved = (int(self._state["saves"]) + 1) // 2
        return Record(start, duration, count, square, hazard, nodes, fewest, saved)

    def _run_through(self, ends: Array) -> Array:
        areas, passed = np.zeros((len(ends), 3)), 0
        while passed < len(ends):
            passed += _advance(
                self._contacts, self._epidemic, self._width, self._outside, ends[passed:],
                areas[passed:], self._random,
            )  # fmt: skip
        return areas


def _begin_history(infected: Array, words: int, rows: int) -> _History:
    room = rows * words
    history = _History(
        np.zeros(rows + 1, np.int64), np.empty(room, np.uint64), np.empty(room, np.uint32)
    )
    bits = np.packbits(np.pad(infected, (0, 64 * words - len(infected))), bitorder="little")
    history.first[1] = words
    history.words[:words], history.places[:words] = bits.view(np.uint64), np.arange(words)
    return history


@inline
def _bit(node: Any) -> Any:
    return node >> np.uint32(6), np.uint64(1) << np.uint64(node & np.uint32(63))


@kernel
def _infect_all(epidemic: _Epidemic, row: int, time: float) -> None:
    """Infect the nodes of a row of the history, when none is infected."""
    records, _, infected, first_token, _, live, place, time_infected, history = epidemic
    tokens = count = 0
    for entry in range(history.first[row], history.first[row + 1]):
        word = history.places[entry]
        rest = infected[word] = history.words[entry]
        while rest:
            node = 64 * np.int64(word) + lowest_set_bit(rest)
            rest &= rest - np.uint64(1)
            for token in range(first_token[node], first_token[node + 1]):
                live[tokens], place[token] = token, tokens
                tokens += 1
            count += 1
            time_infected[node] -= time
    records[0]["tokens"], records[0]["infected"] = tokens, count


@inline
def _save(state: Any, infected: Array, history: _History) -> None:
    """Add the present state to the history. A full one first loses every second row."""
    first, words, places = history
    if state["saves"] == len(first) - 1:
        state["saves"] //= 2
        state["save_interval"] *= 2
        for row in range(1, state["saves"]):
            end = first[row]
            for entry in range(first[2 * row], first[2 * row + 1]):
                words[end], places[end] = words[entry], places[entry]
                end += 1
            first[row + 1] = end
    free = np.uint64(first[state["saves"]])
    for word in range(len(infected)):
        words[free], places[free] = infected[word], word
        free += np.uint64(infected[word] != 0)
    state["saves"] += 1
    first[state["saves"]] = free


@kernel
def _advance(
    contacts: Contacts,
    epidemic: _Epidemic,
    width: float,
    outside: float,
    ends: Array,
    areas: Array,
    random: np.random.Generator,
) -> int:
    """Run towards the last of the times `ends` (B,), and return how many of them were passed.

    Adds to `areas` (B, 3), for the stretch before each end, the time integrals of the number
    infected, its square and the rate of dying out. `outside` is εN in units of a token's `width`.
    """
    first, keep, choices = contacts
    records, rates, infected, first_token, owner, live, place, time_infected, history = epidemic
    state = records[0]
    time, next_event, next_pick = state["time"], state["next_event"], state["next_pick"]
    tokens, count, fewest = state["tokens"], state["infected"], state["fewest"]
    area = square_area = hazard_area = pause = 0.0
    passed = work = 0
    while work < _WORK_PER_CALL:
        work += 1
        until = min(next_event, ends[passed])
        area += count * (until - time)
        square_area += count * (until - time) * count
        if count == 1 and outside == 0:
            hazard_area += rates[owner[live[0]], 0] * (until - time)
        time = until
        if next_event >= pause:
            while state["saves"] * state["save_interval"] <= time:
                _save(state, infected, history)
                work += len(infected) >> 6
            if next_event > time:
                areas[passed, 0] += area
                areas[passed, 1] += square_area
                areas[passed, 2] += hazard_area
                area = square_area = hazard_area = 0.0
                passed += 1
                if passed == len(ends):
                    break
                continue
            pause = min(ends[passed], state["saves"] * state["save_interval"])

        pick = next_pick * (tokens + outside)
        # Drawn early, so that the mispredicted branches below do not hold them up.
        wait, next_pick = random.standard_exponential(), random.random()
        slot = np.int64(pick)
        attempt = slot >= tokens
        if attempt:
            node = np.uint32(random.random() * len(rates))
        else:
            token = live[np.uint64(slot)]
            node = owner[token]
            mark = (np.int64(token) - np.int64(first_token[node]) + (pick - slot)) * width
            mark -= rates[node, 0]
            if mark < 0:
                word, bit = _bit(node)
                infected[word] ^= bit
                time_infected[node] += time
                count -= 1
                fewest = min(fewest, count)
                for token in range(first_token[node], first_token[node + np.uint32(1)]):
                    tokens -= 1
                    moved = live[np.uint64(tokens)]
                    live[place[token]], place[moved] = moved, place[token]
                if count == 0 and outside == 0:
                    oldest = state["saves"] // 2
                    row = oldest + int(random.random() * (state["saves"] - oldest))
                    row *= time >= state["anchored_until"]
                    _infect_all(epidemic, row, time)
                    tokens, count = state["tokens"], state["infected"]
                    work += count
            elif mark < rates[node, 1]:
                degree = np.int64(first[node + np.uint32(1)] - first[node])
                pick = mark / rates[node, 1] * degree
                column = min(np.int64(pick), degree - 1)
                entry = first[node] + np.uint64(column)
                node = choices[entry, np.uint64(pick - column >= keep[entry])]
                attempt = True
        if attempt:
            word, bit = _bit(node)
            if not infected[word] & bit:
                infected[word] |= bit
                time_infected[node] -= time
                count += 1
                for token in range(first_token[node], first_token[node + np.uint32(1)]):
                    live[np.uint64(tokens)], place[token] = token, tokens
                    tokens += 1
        next_event = time + wait / ((tokens + outside) * width)
    if passed < len(ends):
        areas[passed, 0] += area
        areas[passed, 1] += square_area
        areas[passed, 2] += hazard_area
    state["time"], state["next_event"], state["next_pick"] = time, next_event, next_pick
    state["tokens"], state["infected"], state["fewest"] = tokens, count, fewest
    return passed
