"""What made the peak. These are facts, and never troubles."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bfm.arrays import Floats, looked_up
from bfm.model.frames import REMAINDER
from bfm.model.snapshot import Layer, Memory, Part, Snapshot
from bfm.questions.culprits import culprits
from bfm.questions.findings.finding import GUESSED, LATER, ORDINARY, Finding
from bfm.questions.groups import BY_SITE, ranked
from bfm.questions.held import tally_held
from bfm.questions.pools import COLLECTED_HEAPS, Pool
from bfm.questions.scope import Scope

_CELLS = 256
_LARGE_BYTES = 16 << 20
_LEAST_BYTES = 1 << 20
_MUCH = 0.2  # of the peak
_BRIEF = 1 / 3  # of the run
_START_UP = 0.25  # of the run
_NEAR = 2  # calls between the chains of a peak and their common caller


def peak_makers(scope: Scope) -> Iterator[Finding]:
    """A spike is blamed on what came with it, and a peak that lasts on what holds most."""
    peak = scope.snapshot("peak")
    if spike := _spike(scope, peak):
        yield spike
    elif peak.total >= _LEAST_BYTES:
        finding = _blamed("peak", scope, peak, peak.bytes)
        if finding and finding.figures["bytes"] >= _MUCH * peak.total:
            yield finding


def _spike(scope: Scope, peak: Snapshot) -> Finding | None:
    total = scope.trace.total(scope.memory)
    edges = np.linspace(scope.active_start, scope.end, _CELLS + 1)
    ceilings = total.total_ceilings(edges)
    usual = float(np.median(ceilings))
    excess = peak.total - usual
    is_high = ceilings > usual + excess / 4
    if excess < max(_MUCH * peak.total, _LEAST_BYTES) or is_high.mean() > _BRIEF:
        return None
    calm = np.flatnonzero((ceilings <= usual + excess / 10) & (edges[1:] < peak.time))
    # Part of a rise would be read inside the time step that holds it.
    before = float(total.start[total.time > edges[calm.max(initial=0)]].min(initial=peak.time))
    before = min(before, edges[calm.max(initial=0)])
    earlier = scope.trace.at(scope.memory, before)
    risen = np.maximum(peak.bytes - looked_up(peak.chain, earlier.chain, earlier.bytes), 0)
    # A chain that has no timeline is not known to have risen.
    has_timeline = np.isin(peak.chain, scope.series.chain)
    finding = _blamed("spike", scope, peak, np.where(has_timeline, risen, 0.0))
    if not finding or finding.figures["bytes"] < _MUCH * excess:
        return None
    lasted = _time_above(scope, usual + excess / 2, peak.time)
    figures = {**finding.figures, "usual_bytes": usual, "lasted_seconds": lasted}
    return replace(finding, figures=figures, weight=figures["bytes"] * LATER)


def _time_above(scope: Scope, level: float, time: float) -> float:
    """The stretch around `time`."""
    total = scope.trace.total(scope.memory)
    is_down = total.bytes <= level
    first = int(np.flatnonzero(is_down & (total.time < time)).max(initial=-1)) + 1
    last = int(np.flatnonzero(is_down & (total.time >= time)).min(initial=len(total) - 1))
    first += int(np.argmax(total.high[first : last + 1] > level)) if first <= last else 0
    return max(float(total.time[last] - total.start[min(first, last)]), 1e-6)


def _blamed(kind: str, scope: Scope, peak: Snapshot, weights: Floats) -> Finding | None:
    culprit = next(culprits(scope, peak.chain, weights, _NEAR), None)
    if culprit is None:
        return None
    memory = scope.trace.kind_of(culprit.leader) if scope.memory == Memory.ALL else scope.memory
    members, pool = culprit.members, culprit.pool
    if heap := _collected_heap(scope, culprit.leader, memory):
        members, pool = heap.chains(scope.trace.tree)[peak.chain], heap
    size = float(weights[members].sum())
    early = scope.trace.at(
        scope.memory, scope.active_start + _START_UP * (scope.end - scope.active_start)
    )
    later = max(size - float(looked_up(peak.chain[members], early.chain, early.bytes).sum()), 0)
    return Finding(
        kind=kind,
        chain=culprit.chain,
        figures={"bytes": size, "peak_bytes": peak.total, "at_seconds": peak.time},
        evidence="timeline",
        weight=size * ORDINARY + later * LATER * (later >= _MUCH * size),
        memory=memory,
        parts=culprit.parts,
        pool=pool,
        leader=culprit.leader,
    )


def _collected_heap(scope: Scope, chain: int, memory: Memory) -> Pool | None:
    heaps = COLLECTED_HEAPS if memory == Memory.MAPPED else ()
    return next((heap for heap in heaps if heap.chains(scope.trace.tree)[chain]), None)


def obsolete(scope: Scope) -> Iterator[Finding]:
    """Much lay unchanged while a later phase built a peak on top of it, which then passed. Whether
    it was still read is not known, so this is a guess."""
    peak, total = scope.snapshot("peak"), scope.trace.total(scope.memory)
    if peak.total < _LARGE_BYTES or peak.since is None:
        return
    tally = tally_held(scope, peak, by=BY_SITE)
    held, since = tally.columns["bytes"], tally.columns["held_since_seconds"]
    rise = peak.total - np.maximum(total.values_at(since), held)
    seconds = scope.end - scope.active_start
    edges = np.linspace(scope.active_start, scope.end, _CELLS + 1)
    near_peak = np.flatnonzero(total.total_ceilings(edges) >= (1 - _MUCH / 2) * peak.total)
    # The tables of a program that stays at its peak, or keeps returning, serve its steady state.
    is_one_phase = len(near_peak) and np.ptp(near_peak) <= _BRIEF * _CELLS
    is_suspect = (np.minimum(held, rise) >= _MUCH * peak.total) & is_one_phase
    for group in ranked(held * (is_suspect & (peak.time - since >= seconds / 10)), 1).tolist():
        row = tally.row(group)
        figures = {**row.figures, "rise_bytes": rise.item(group)}
        yield Finding("obsolete", row.chain, figures, "timeline", GUESSED)


def unattributed(scope: Scope) -> Iterator[Finding]:
    """Most of the RSS is memory that no call of the program's was seen to take."""
    trace = scope.trace
    rss = trace.total(Layer.RSS)
    rss = rss.rows((rss.time >= scope.start) & (rss.time <= scope.end))
    if not trace.has_residency or not len(rss) or scope.is_filtered:
        return
    measures: list[Memory | Part] = [Memory.ALL, Part.FREE, Part.CODE, Part.TRACER]
    edges = np.array([scope.start, scope.end])
    explained = sum(float(trace.total(m).total_ceilings(edges)[0]) for m in measures)
    rest = float(rss.bytes.max()) - explained
    if rest >= max(_LARGE_BYTES, rss.bytes.max() / 2):
        figures = {"bytes": rest, "rss_bytes": float(rss.bytes.max())}
        yield Finding("unattributed", REMAINDER, figures, "residency", rest * LATER)
