"""The tuned pieces of the coupled engine, beside plain versions."""

import numpy as np
import pytest

from kernels import looks
from kernels.alias import alias_tables
from kernels.exponentials import fill_exponentials
from kernels.link_events import SteadyLinks, make_block
from kernels.settling import error_and_drift, window_starts


def plain_bits(key, position):
    state = (key + position * 0xA0761D6478BD642F) % 2**64
    high, low = divmod(state * (state ^ 0xE7037ED1A0B428DB), 2**64)
    return high ^ low


def plain_exponentials(key, count):
    words = np.array([plain_bits(key, k) for k in range(count // 2)], np.uint64).view(np.uint32)
    return -np.log((words % 2**31 + 0.5) / 2**31)


def test_the_logarithm_keeps_its_stated_error():
    numbers = np.empty(60_000, np.float32)
    fill_exponentials(np.uint64(7), 0, len(numbers), numbers.view(np.uint64), numbers)
    expected = plain_exponentials(7, len(numbers))
    assert expected.min() < 1e-4 < 10 < expected.max()
    np.testing.assert_allclose(numbers, expected, rtol=5e-7)


@pytest.mark.parametrize("directed", [False, True])
def test_blocks_of_events_equal_one_event_at_a_time(directed):
    rng, size, length = np.random.default_rng(0), 300, 1.5
    source = rng.integers(size, size=900, dtype=np.int32)
    target = (source + rng.integers(1, size, size=900, dtype=np.int32)) % size
    events = SteadyLinks(source, target, rng.lognormal(size=900)).prepare_events(None, 0)
    nodes = np.zeros(size + 1, looks.NODE)
    nodes["x"], nodes["twin"] = rng.exponential(size=size + 1), np.inf
    nodes["recovery"] = rng.lognormal(size=size + 1)
    numbers = np.column_stack([nodes["x"], nodes["twin"]]).astype(float)
    last_look = np.zeros(size)

    def look(i, time, exponential):
        mark = exponential / (nodes["recovery"][i] * (time - last_look[i]))
        numbers[i], last_look[i] = np.minimum(numbers[i], mark), time

    key, table = plain_bits(5, 0), events.table.reshape(-1, 5).tolist()
    exponentials = plain_exponentials(plain_bits(key, 0), 9000).reshape(-1, 3)
    times = exponentials[:, 0].cumsum() / events.rate
    for k, time in enumerate(times[times <= length]):
        row, fraction = divmod(plain_bits(plain_bits(key, 1), k) * len(table) >> 32, 2**32)
        a, b = table[row][1:3] if fraction < table[row][0] else table[row][3:]
        look(a, time, exponentials[k, 1])
        look(b, time, exponentials[k, 2])
        numbers[[b] if directed else [a, b]] = np.maximum(numbers[a], numbers[b])
    for i, exponential in enumerate(plain_exponentials(plain_bits(key, 2), size)):
        look(i, length, exponential)

    deltas = np.array([0.5, 1, 1.001, 3])
    tally = looks.Tally(
        np.zeros((1, 5 * looks.PARTS), np.int64),
        np.zeros((1, 5), np.int64),
        np.zeros((size, 5), np.int32),
    )
    looks.advance(
        events, directed, looks.Stretches(np.uint64(5), 0, np.array([length]), np.array([0])), 0, 0,
        (-1.0, -1.0), nodes, np.empty(size + 1, np.float32), looks.index_levels(deltas), tally,
        make_block(),
    )  # fmt: skip
    np.testing.assert_allclose(np.c_[nodes["x"], nodes["twin"]][:size], numbers[:size], rtol=1e-4)
    below, twin_below = deltas.searchsorted(numbers[:size].T)
    assert (tally.nodes.argmax(axis=1) == below).all()
    assert (tally.run.reshape(5, -1).sum(axis=1) == np.bincount(below)).all()
    assert (tally.gap == np.bincount(twin_below) - np.bincount(below)).all()


@pytest.mark.parametrize("shape", [0.02, 1, 1e9])
def test_alias_tables_keep_every_weight(shape):
    weights = np.random.default_rng(1).gamma(shape, size=500)
    first = np.array([0, 1, 1, 200, 500], np.uint32)
    keep, other = alias_tables(weights, first)
    mass = keep.clip(max=1) + np.bincount(other, 1 - keep.clip(max=1), 500)
    for part in (slice(0, 1), slice(1, 200), slice(200, 500)):
        np.testing.assert_allclose(mass[part], weights[part] / weights[part].mean(), atol=1e-11)


def test_the_burn_in_doubles_up_to_the_longest_time():
    assert window_starts(50, 50, 1600) == [50, 100, 200, 400, 800, 1550]
    assert window_starts(0, 10, 45) == [0, 10, 20, 35]
    assert window_starts(50, 50, 100) == [50]


def test_a_constant_has_no_error_and_no_drift():
    assert np.array_equal(error_and_drift(np.full((1, 16), 0.1)), [[0], [0]])
