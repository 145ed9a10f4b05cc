"""The coupled engine's inner loops: events and snapshots, and the replay of one stretch.

`kernels/coupled.py` explains the method.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from kernels.exponentials import fill_exponentials
from kernels.jit import Array, inline, intrinsic, kernel
from kernels.link_events import (
    BLOCK,
    EVENT_MARKS_KEY,
    NUMBERS,
    SNAPSHOT_KEY,
    SNAPSHOT_MARKS_KEY,
    Block,
    Events,
    draw_block,
)
from kernels.machine import bits_of_float, float_of_bits, prefetch, random_bits

# A quarter of a cache line. `recovery` multiplies δ.
NODE = np.dtype([(name, np.float32) for name in ("x", "twin", "last_look", "recovery")], align=True)
PARTS = 4  # neighbouring nodes are counted apart, so that no addition waits for the one before

_CACHED_NODES = 2**15
_AHEAD = 64  # ends whose nodes are being fetched while earlier events are applied
_BUCKET_SHIFT = 17


class Levels(NamedTuple):
    """Finds how many of K ascending δ lie below a number."""

    deltas: Array  # (K + 1,) float32, ending in inf
    buckets: Array  # by a number's leading bits: how many δ have lower leading bits


class Tally(NamedTuple):
    """Nodes counted over a window's snapshots, by how many δ lie below their number."""

    run: Array  # (B, (K + 1) PARTS) int64
    gap: Array  # (B, K + 1) int64: the twin's counts less the run's
    nodes: Array  # (N, K + 1) int32, or (0, K + 1) when not wanted


class Stretches(NamedTuple):
    """S consecutive stretches, each of which ends with a look at every node."""

    key: np.uint64  # the run's
    before: int  # how many stretches of the run came before these
    lengths: Array  # (S,)
    batches: Array  # (S,): the batch of the tally that the last look counts in, or −1


def index_levels(deltas: Array) -> Levels:
    bounded = np.append(deltas + 0.0, np.inf).astype(np.float32)
    widths = np.diff(bounded.view(np.int32) >> _BUCKET_SHIFT, prepend=-1)
    return Levels(bounded, np.arange(len(bounded), dtype=np.uint32).repeat(widths))


@inline
def _lower(a: Any, b: Any) -> Any:
    return a if a < b else b


@inline
def _higher(a: Any, b: Any) -> Any:
    return a if a > b else b


@inline
def _lowest_mark(node: Any, time: Any, exponential: Any) -> Any:
    """Of the node's recoveries since its last look."""
    return exponential / (node.recovery * (time - node.last_look))


@intrinsic
def _fire_link(
    _: Any, nodes: Any, source: Any, target: Any, time: Any, numbers: Any, first: Any, returned: Any
) -> Any:
    """Look at both ends with `numbers[first : first + 2]`, and pass on the larger x and twin.

    The source takes at most `returned` from the target. This is the step that `replay` spells
    out, done for the four numbers in one vector, in which the source's come first.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def point(array: int, index: int, count: int) -> Any:
            kind = signature.args[array]
            data = context.make_array(kind)(context, builder, arguments[array]).data
            position = context.cast(builder, arguments[index], signature.args[index], types.intp)
            floats = ir.VectorType(ir.FloatType(), count)
            return builder.bitcast(builder.gep(data, [position]), floats.as_pointer())

        def pick(left: Any, right: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(left, right, ir.VectorType(ir.IntType(32), 4)(lanes))

        def spread(number: Any, lanes: list[int]) -> Any:
            infinite = ir.VectorType(ir.FloatType(), 4)([np.inf] * 4)
            return pick(
                builder.insert_element(infinite, number, ir.IntType(32)(0)), infinite, lanes
            )

        def choose(order: str, left: Any, right: Any) -> Any:
            return builder.select(builder.fcmp_ordered(order, left, right), left, right)

        places = point(0, 1, 4), point(0, 2, 4)
        ends = builder.load(places[0], align=4), builder.load(places[1], align=4)
        exponentials = builder.load(point(4, 5, 2), align=4)
        now, recovery = spread(arguments[3], [0, 0, 0, 0]), pick(*ends, [3, 3, 7, 7])
        exposure = builder.fmul(recovery, builder.fsub(now, pick(*ends, [2, 2, 6, 6])))
        marks = builder.fdiv(pick(exponentials, exponentials, [0, 0, 1, 1]), exposure)
        own = choose("<", pick(*ends, [0, 1, 4, 5]), marks)
        offered = choose("<", pick(own, own, [2, 3, 0, 1]), spread(arguments[6], [0, 0, 1, 1]))
        passed, rest = choose(">", own, offered), pick(now, recovery, [0, 5, 2, 7])
        builder.store(pick(passed, rest, [0, 1, 4, 5]), places[0], align=4)
        builder.store(pick(passed, rest, [2, 3, 6, 7]), places[1], align=4)
        return context.get_dummy_value()

    return types.void(nodes, source, target, time, numbers, first, returned), emit


@inline
def _count_below(x: Any, deltas: Array, buckets: Array) -> Any:
    count = np.uint64(buckets[np.uint32(bits_of_float(x) >> _BUCKET_SHIFT)])
    count += np.uint64(x > deltas[count])  # spares the loop a branch that cannot be predicted
    while x > deltas[count]:
        count += np.uint64(1)
    return count


@kernel
def advance(
    events: Events,
    directed: bool,
    stretches: Stretches,
    first: int,
    last: int,
    floors: tuple[float, float],
    nodes: Array,
    saved: Array,
    levels: Levels,
    tally: Tally,
    block: Block,
) -> tuple[int, float, float]:
    """Take `nodes` (N + 1,) through the stretches `first` to `last`, and add to `tally`.

    Stops early once the run's or the twin's highest number is down to its entry in `floors`.
    Returns the last stretch run and those two numbers, with the x at its start in `saved` (N + 1,).
    """
    times, ends, numbers, bits, _ = block
    deltas, buckets = levels
    run_tally, gap_tally, node_tally = tally
    real_nodes = len(nodes) - 1
    returned = np.float32(0 if directed else np.inf)
    stretch = first
    while True:
        key = random_bits(stretches.key, stretches.before + stretch)
        length, batch = stretches.lengths[stretch], stretches.batches[stretch]
        for i in range(len(nodes)):
            saved[i] = nodes[i].x
            nodes[i].last_look = 0

        done: Any = np.int64(0)  # a plain 0 would compile `draw_block` twice
        clock = 0.0
        while clock <= length:
            size, clock = draw_block(events, stretch, length, key, done, clock, block)
            done += size
            ahead = 2 * size if real_nodes > _CACHED_NODES else 0
            for k in range(_lower(ahead, _AHEAD)):
                prefetch(nodes, ends[k])
            for k in range(size):
                if 2 * k + _AHEAD < ahead:
                    prefetch(nodes, ends[2 * k + _AHEAD])
                    prefetch(nodes, ends[2 * k + _AHEAD + 1])
                source, target = ends[2 * k], ends[2 * k + 1]
                _fire_link(nodes, source, target, times[k], numbers, NUMBERS * k + 1, returned)

        end, top, twin_top = np.float32(length), np.int32(0), np.int32(0)
        for begin in range(0, real_nodes, BLOCK):
            some = nodes[begin : _lower(begin + BLOCK, real_nodes)]
            fill_exponentials(random_bits(key, SNAPSHOT_KEY), begin, len(some), bits, numbers)
            for k in range(len(some)):
                node = some[k]
                mark = _lowest_mark(node, end, numbers[k])
                node.x = x = _lower(node.x, mark)
                node.twin = twin = _lower(node.twin, mark)
                # Compared as integers, the highest can be found several at a time.
                top = _higher(top, bits_of_float(x))
                twin_top = _higher(twin_top, bits_of_float(twin))
            if batch >= 0:
                # Found first and counted after: a load can wait for an earlier store's address.
                below, counts, gaps = ends, run_tally[batch], gap_tally[batch]
                for k in range(len(some)):
                    below[k] = level = _count_below(some[k].x, deltas, buckets)
                    if some[k].twin > deltas[level]:
                        gaps[level] -= 1
                        gaps[_count_below(some[k].twin, deltas, buckets)] += 1
                for k in range(len(some)):
                    counts[np.uint64(PARTS * below[k] + (k & PARTS - 1))] += 1
                for k in range(len(some) if len(node_tally) else 0):
                    node_tally[begin + k, below[k]] += 1
        highest, twin_highest = float_of_bits(top), float_of_bits(twin_top)
        if stretch == last or highest <= floors[0] or twin_highest <= floors[1]:
            return stretch, highest, twin_highest
        stretch += 1


class Questions(NamedTuple):
    """What a replay is to find out, with times on the stretch's clock."""

    dying: Array  # (D,) float32: the ascending δ at which the epidemic ends in this stretch
    last_recovery: Array  # (D,): filled; 0 at first
    times: Array  # (T,) float32, ascending and above 0
    numbers: Array  # (T, N + 1) float32: filled with every x at those times


@kernel
def replay(
    events: Events,
    directed: bool,
    stretches: Stretches,
    stretch: int,
    nodes: Array,
    questions: Questions,
    block: Block,
) -> None:
    """Take `nodes` (N + 1,), as they were at its start, through a stretch again."""
    times, ends, numbers, bits, _ = block
    key = random_bits(stretches.key, stretches.before + stretch)
    length = stretches.lengths[stretch]
    lowest_dying = questions.dying[0] if len(questions.dying) else np.float32(np.inf)
    first_time = questions.times[0] if len(questions.times) else np.float32(np.inf)
    last_time = questions.times[-1] if len(questions.times) else np.float32(0)

    done: Any = np.int64(0)
    clock, marks_key = 0.0, random_bits(key, EVENT_MARKS_KEY)
    while clock <= length:
        size, clock = draw_block(events, stretch, length, key, done, clock, block)
        for k in range(size):
            for side in range(2):
                i: Any = np.int64(ends[2 * k + side])
                node = nodes[i]
                mark = _lowest_mark(node, times[k], numbers[NUMBERS * k + 1 + side])
                asked = (times[k] >= first_time) & (node.last_look < last_time)
                if asked | (node.x > _higher(mark, lowest_dying)):
                    look_key = random_bits(marks_key, 2 * (done + k) + side)
                    _look_closely(nodes, i, times[k], mark, look_key, questions)
                node.x, node.last_look = _lower(node.x, mark), times[k]
            source, target = nodes[ends[2 * k]], nodes[ends[2 * k + 1]]
            target.x = _higher(source.x, target.x)
            if not directed:
                source.x = target.x
        done += size

    end, marks_key = np.float32(length), random_bits(key, SNAPSHOT_MARKS_KEY)
    for begin in range(0, len(nodes) - 1, BLOCK):
        size = _lower(BLOCK, len(nodes) - 1 - begin)
        fill_exponentials(random_bits(key, SNAPSHOT_KEY), begin, size, bits, numbers)
        for i in range(begin, begin + size):
            mark = _lowest_mark(nodes[i], end, numbers[i - begin])
            if nodes[i].last_look < last_time or nodes[i].x > _higher(mark, lowest_dying):
                _look_closely(nodes, i, end, mark, random_bits(marks_key, i), questions)


@inline
def _look_closely(
    nodes: Array, i: int, time: Any, lowest: Any, key: np.uint64, questions: Questions
) -> None:
    """Answer the questions for node i between its last look and `time`.

    The lowest mark lies at a uniform time in its interval. The lowest mark before that time is
    higher by an exponential over the shorter interval, and so on. Walking back along this chain
    gives every δ its first recovery, and every time its lowest mark so far.
    """
    dying, last_recovery, times, numbers = questions
    node = nodes[i]
    level, due = 0, len(times) - 1
    while due >= 0 and times[due] > time:
        due -= 1
    mark, elapsed, step = np.float64(lowest), np.float64(time) - node.last_look, np.int64(0)
    while level < len(dying) and dying[level] < mark:
        level += 1
    while mark < node.x:
        elapsed *= _uniform(key, step)
        recovery_time = node.last_look + elapsed
        while due >= 0 and times[due] > node.last_look and times[due] >= recovery_time:
            numbers[due, i] = mark
            due -= 1
        mark -= np.log(_uniform(key, step + 1)) / (node.recovery * elapsed)
        while level < len(dying) and dying[level] < _lower(mark, np.float64(node.x)):
            last_recovery[level] = _higher(last_recovery[level], recovery_time)
            level += 1
        if level == len(dying) and (due < 0 or times[due] <= node.last_look):
            return
        step += 2
    while due >= 0 and times[due] > node.last_look:
        numbers[due, i] = node.x
        due -= 1


@inline
def _uniform(key: np.uint64, position: Any) -> float:
    return (np.int64(random_bits(key, position) >> np.uint64(12)) + 0.5) * 2.0**-52
