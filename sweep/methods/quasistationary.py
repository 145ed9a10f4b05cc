"""The `quasistationary` method: runs conditioned on survival, and whether to trust them."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kernels.moments import Moments, estimate_moments
from kernels.quasistationary import QuasistationaryRun, Record, tabulate_contacts
from kernels.settling import window_starts
from kernels.traps import ANCHORED_SHARE, FEW_RESTARTS, MATERIAL, Parts, find_challenger, find_rival
from sweep.methods.case import Case
from sweep.methods.outcome import Doubt, Outcome, join_outcomes
from sweep.methods.runs import measure_pace
from sweep.methods.spreading import describe_spreading
from sweep.methods.windows import Span, find_time_scales, fit_window
from sweep.networks.streams import Purpose

# With fewer independent looks, a window cannot tell its own correlation time.
_FEWEST_SAMPLES = 20
# Wide swings come in rare bursts, and a window without one looks calm; so they ask for more.
_SAMPLES_PER_SWING = 160  # for each unit of the standard deviation over the mean
_STRAY_ATTEMPTS = 0.01  # in a run; links that make fewer join nothing
_AMPLE_ATTEMPTS = 10  # in a window; what hangs on links that make fewer is not averaged over
_MOST_MOVES = 3  # to a part of the network where the epidemic lasts longer


class _Verdict(NamedTuple):
    record: Record
    moments: Moments
    doubt: Doubt


def quasistationary(case: Case) -> Outcome:
    if case.immune is not None and case.immune.all():
        nobody = np.zeros((len(case.deltas), case.network.nodes))
        return {"prevalence": nobody[:, 0], "stderr": nobody[:, 0], "node_prevalence": nobody}
    sampler = _Sampler(case)
    time_scales = find_time_scales(case.process, measure_pace(case))
    parts = []
    for point, (delta, scale) in enumerate(zip(case.deltas.tolist(), time_scales, strict=True)):
        verdict = sampler.sample(delta, fit_window(case.process, float(scale)))
        parts.append(([point], sampler.describe(verdict)))
    return join_outcomes(parts)


class _Sampler:
    """What the runs of one case share."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._arcs, self._susceptible = describe_spreading(case)
        self._weakest_link = self._arcs.rate.min(initial=np.inf)
        self._contacts = tabulate_contacts(self._arcs)
        self._find_parts: Callable[[float], Parts] = functools.cache(
            functools.partial(Parts, self._arcs)
        )

    def sample(self, delta: float, span: Span) -> _Verdict:
        """Settle a run, and begin again wherever a probe finds that an epidemic lasts longer."""
        random = self._case.streams.generator(Purpose.QUASISTATIONARY)
        start_run = functools.partial(
            QuasistationaryRun, self._arcs, self._contacts, delta=delta, epsilon=self._case.epsilon,
            random=random,
        )  # fmt: skip
        if self._case.epsilon:  # nothing is lost for good
            run = start_run(np.ones(self._arcs.nodes, bool), anchored_until=0)
            return self._settle(run, delta, span, None)
        parts = self._find_parts(_STRAY_ATTEMPTS / (span.burn_in + span.duration))
        run = start_run(parts.find_contenders(), anchored_until=0)
        for _ in range(1 + _MOST_MOVES):
            verdict = self._settle(run, delta, span, parts)
            if verdict.doubt not in (Doubt.NONE, Doubt.TRAPPED):
                return verdict
            found = parts, delta, verdict.record, verdict.moments, random
            rival = find_rival(self._arcs, *found) or find_challenger(
                self._arcs, self._contacts, *found
            )
            if rival is None:
                return verdict
            if not rival.outlasts:
                break
            run = start_run(rival.infected, anchored_until=ANCHORED_SHARE * span.burn_in)
        return verdict._replace(doubt=Doubt.TRAPPED)

    def _settle(
        self, run: QuasistationaryRun, delta: float, span: Span, parts: Parts | None
    ) -> _Verdict:
        """The first sound window, or else the last. A default one grows with its burn-in."""
        process = self._case.process
        grows = process.default_window and process.settle
        # To stop at the first window that looks ample would favour the calm ones. So a window that
        # grows is judged mainly by the stretch before it, which is half as long.
        earlier = 0.0
        if grows:
            pilot = run.observe(span.burn_in / 2, span.burn_in / 2)
            earlier = self._rate_length(delta, pilot, estimate_moments(pilot))
        for start in window_starts(*span):
            record = run.observe(start, start if grows else span.duration)
            moments = estimate_moments(record)
            length = self._rate_length(delta, record, moments)
            last = grows and 4 * start > span.max_time
            ample = min(earlier, length) >= 0.5 or (length >= 1 and (last or not grows))
            if process.settle and moments.decaying:
                doubt = Doubt.DRIFT
            elif process.settle and not ample:
                doubt = Doubt.FEW_SAMPLES
            elif parts is not None and self._is_scattered(record, moments, parts):
                doubt = Doubt.TRAPPED
            else:
                doubt = Doubt.NONE
            # A later window of the same length would be ample only by luck.
            if not doubt or last or (doubt is Doubt.FEW_SAMPLES and not grows):
                break
            earlier = length if grows else 0
        return _Verdict(record, moments, doubt)

    def _is_scattered(self, record: Record, moments: Moments, parts: Parts) -> bool:
        """Whether the infection lies in parts that live and die too slowly for the window."""
        if self._case.process.settle and moments.hazard * record.duration < FEW_RESTARTS:
            floor = _AMPLE_ATTEMPTS / record.duration
            parts = parts if floor <= self._weakest_link else self._find_parts(floor)
        return parts.find_home(record.nodes).astray > MATERIAL

    def _rate_length(self, delta: float, record: Record, moments: Moments) -> float:
        """A window's length, as a multiple of what a sound susceptibility needs."""
        recoveries = delta * record.duration * float(record.nodes @ self._arcs.recovery)
        swing = moments.variance**0.5 / moments.mean if moments.mean else 0
        needed = _FEWEST_SAMPLES + _SAMPLES_PER_SWING * min(swing, 1)
        return float(min(moments.samples, recoveries) / needed)

    def describe(self, verdict: _Verdict) -> Outcome:
        record, moments, doubt = verdict
        nodes = self._case.network.nodes
        values = {
            "prevalence": moments.mean / nodes,
            "stderr": moments.stderr / nodes,
            "susceptibility": moments.variance / moments.mean if moments.mean else np.nan,
            "window_start": record.start,
            "window_duration": record.duration,
            "unsettled": int(doubt),
        }
        outcome: Outcome = {name: np.array([value]) for name, value in values.items()}
        if self._case.record_nodes:
            outcome["node_prevalence"] = shares = np.zeros((1, nodes))
            shares[0, self._susceptible] = record.nodes
        return outcome
