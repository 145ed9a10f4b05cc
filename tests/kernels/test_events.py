"""The tuned pieces of the coupled engine, beside plain versions."""

import numpy as np
import pytest

from kernels import coupled
from kernels.alias import alias_tables
from kernels.settling import error_and_drift, window_starts


def plain_events(events, x, count):
    key, split, node_scale, link_scale = map(int, events[:4])
    table = events.table.reshape(-1, 5).tolist()
    for position in range(count):
        state = (key + position * 0xA0761D6478BD642F) % 2**64
        high, low = divmod(state * (state ^ 0xE7037ED1A0B428DB), 2**64)
        if (bits := high ^ low) < split:
            node, cap = divmod(bits * node_scale >> 64, 2**32)
            x[node] = min(x[node], cap)
        else:
            row, fraction = divmod((bits - split) * link_scale >> 64, 2**32)
            a, b = table[row][1:3] if fraction < table[row][0] else table[row][3:]
            x[a] = x[b] = max(x[a], x[b])


def test_blocks_of_events_equal_one_event_at_a_time():
    rng = np.random.default_rng(0)
    source, target = rng.integers(300, size=(2, 900), dtype=np.int32)
    events = coupled._events(np.uint64(12345), 300, source, target, rng.lognormal(size=900), 0.3)
    fast = rng.integers(2**32, size=300, dtype=np.uint32)
    slow = fast.tolist()
    coupled._apply(events, fast, 0, 777)
    coupled._apply(events, fast, 777, 2000)
    plain_events(events, slow, 2000)
    assert fast.tolist() == slow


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
