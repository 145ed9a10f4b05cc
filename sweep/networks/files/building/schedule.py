"""When the links of a temporal network are on, from the times of its records."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.networks.files.document import Document
from sweep.networks.files.records import Records, Times, count_of
from sweep.networks.network import Network, Schedule

Floats = NDArray[np.float64]

_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Clock:
    """Times are counted in whole ticks where they allow it, so that 0.1 + 0.2 meets 0.3."""

    origin: float  # the first time, in the file's unit
    rate: float | None  # ticks in one of the file's units; None for times with many decimals
    resolution: float  # in ticks
    period: float = 0.0

    def count_ticks(self, times: Floats) -> Floats:
        ticks = times - self.origin
        return np.rint(ticks * self.rate, out=ticks) if self.rate else ticks

    def list_stretches(self, times: Times) -> tuple[Floats, Floats]:
        """Each record's start and end. One without a length of its own lasts one resolution."""
        start = self.count_ticks(times.start)
        if times.end is None:
            return start, start + self.resolution
        end = self.count_ticks(times.end)
        return start, np.where(end > start, end, start + self.resolution)


def measure_clock(times: Times, document: Document) -> Clock:
    given = document.options.resolution
    moments = np.unique(np.concatenate([np.unique(part) for part in times if part is not None]))
    with np.errstate(over="ignore"):
        if not np.isfinite(moments[-1] - moments[0] + (given or 0)):
            raise document.error("the times are too large; scale them down")
    clock = Clock(moments[0], _find_tick_rate(moments, given), 0)
    ticks = clock.count_ticks(moments)
    if given:
        resolution = round(given * clock.rate) if clock.rate else given
    elif clock.rate:
        resolution = np.gcd.reduce(ticks.astype(np.int64)) or clock.rate
    elif times.end is not None and (lengths := times.end - times.start).any():
        resolution = lengths[lengths > 0].min()
    elif np.allclose(steps := ticks / np.diff(ticks).min(initial=1e300), np.rint(steps), 0, 1e-6):
        resolution = ticks[-1] / np.rint(steps[-1]) if len(ticks) > 1 else 1
    else:
        raise document.error(
            "the times have no common step; set `resolution` to how long a record lasts"
        )
    if ticks[-1] + resolution == ticks[-1]:
        raise document.error("`resolution` is too small beside the times; raise it")
    clock = replace(clock, resolution=float(resolution))
    length = f"{clock.resolution / (clock.rate or 1):.10g}"
    if times.end is None and not given:
        document.notes.append(
            f"Let each record last {length}, the times' common step; `resolution` sets another."
        )
    elif times.end is not None and (instants := np.count_nonzero(times.start == times.end)):
        document.notes.append(f"Let {count_of(instants, 'record')} of no length last {length}.")
    return replace(clock, period=float(clock.list_stretches(times)[1].max()))


def make_schedule(records: Records, network: Network, clock: Clock, document: Document) -> Schedule:
    """Records of one link that overlap are joined; if they have weights, those add up."""
    assert records.times is not None
    link = _find_links(records, network)
    order = np.argsort(records.times.start, kind="stable")
    order = order[np.argsort(link[order], kind="stable")]
    link, weight = link[order], None if records.weights is None else records.weights[order]
    start, end = clock.list_stretches(
        Times(
            records.times.start[order],
            None if records.times.end is None else records.times.end[order],
        )
    )
    del order

    reach = end  # how far the link's records so far have come
    if records.times.end is not None:
        reach = np.asarray(pd.Series(end).groupby(link, sort=False).cummax(), np.float64)
    is_same_link = link[1:] == link[:-1]
    is_overlap = is_same_link & (start[1:] < reach[:-1])
    if overlaps := np.count_nonzero(is_overlap):
        outcome = "" if weight is None else "; their weights add up"
        document.notes.append(f"Joined {count_of(overlaps, 'overlapping record')}{outcome}.")
    if weight is None:
        is_apart = ~is_same_link | (start[1:] > reach[:-1])
        is_first, is_last = np.append(True, is_apart), np.append(is_apart, True)
        link, start = link[is_first], start[is_first]
        end = reach[is_last]
    elif overlaps:
        link, start, end, weight = _add_overlaps(link, start, end, weight, is_overlap)
    if weight is not None and not np.isfinite(weight).all():
        raise document.error("the weights are too large to add up; scale them down")

    del reach  # with 10⁷ records, each array that is let go spares 80 MB
    order = np.argsort(start, kind="stable")
    unit = (clock.rate or 1) * (document.options.time_unit or 1)
    document.notes.append(
        f"The records span {clock.period / unit:.6g} time units, and then repeat."
    )
    start = start[order] / unit
    end = end[order] / unit
    return Schedule(
        link[order],
        start,
        end,
        None if weight is None or (weight == 1).all() else weight[order],
        clock.period / unit,
        clock.resolution / unit,
    )


def aggregate_network(network: Network) -> Network:
    """The static network with the same links and the same mean rates."""
    assert network.schedule is not None
    weights = network.schedule.measure_mean_rates(network.links)
    return replace(network, weights=weights, absolute=True, schedule=None)


def _find_tick_rate(moments: Floats, resolution: float | None) -> float | None:
    """The smallest power of ten that makes the times whole, as far as a float can tell."""
    lengths = np.append(moments - moments[0], resolution or 0)
    noise = 2 * np.spacing(max(np.abs(moments).max(), lengths.max()))
    for rate in 10.0 ** np.arange(_MOST_DECIMALS + 1):
        error = np.abs(lengths - np.rint(lengths * rate) / rate).max()
        is_exact = lengths.max() * rate < 2**62 and (rate == 1 or noise * rate < 0.1)
        if is_exact and error <= min(noise, 0.1) and (not resolution or resolution * rate > 0.5):
            return float(rate)
    return None


def _find_links(records: Records, network: Network) -> NDArray[np.int32]:
    source, target = records.source, records.target
    if not network.directed:
        source, target = np.minimum(source, target), np.maximum(source, target)
    keys = network.source.astype(np.int64) * network.nodes + network.target
    wanted = source.astype(np.int64) * network.nodes + target
    # A search for keys in order stays in the processor's cache.
    order = np.argsort(wanted)
    links = np.empty(len(wanted), np.int32)
    links[order] = np.searchsorted(keys, wanted[order])
    return links


def _add_overlaps(
    link: NDArray[np.int32],
    start: Floats,
    end: Floats,
    weight: Floats,
    is_overlap: NDArray[np.bool_],
) -> tuple[NDArray[np.int32], Floats, Floats, Floats]:
    """Cut each run of overlapping records at every start and end, keeping the order of links."""
    is_shared = np.append(False, is_overlap) | np.append(is_overlap, False)
    run = np.tile(np.cumsum(np.append(True, ~is_overlap), dtype=np.int32)[is_shared], 2)
    moment = np.concatenate([start[is_shared], end[is_shared]])
    change = np.concatenate([weight[is_shared], -weight[is_shared]])
    order = np.lexsort((change, moment, run))  # by the change too, so the lines' order is moot
    run, moment = run[order], moment[order]
    level = pd.Series(change[order]).groupby(run, sort=False).cumsum().to_numpy()
    pieces = np.flatnonzero((run[1:] == run[:-1]) & (moment[1:] > moment[:-1]))
    level = np.maximum(level[pieces], weight.min())  # round-off must not take it to 0
    link = np.concatenate([link[~is_shared], np.tile(link[is_shared], 2)[order[pieces]]])
    order = np.argsort(link, kind="stable")
    return (
        link[order],
        np.concatenate([start[~is_shared], moment[pieces]])[order],
        np.concatenate([end[~is_shared], moment[pieces + 1]])[order],
        np.concatenate([weight[~is_shared], level])[order],
    )
