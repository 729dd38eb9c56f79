"""Peaks that need not have been so high."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from bfm.arrays import looked_up
from bfm.questions.findings.evidence import CELLS, LEAST_EXCESS_BYTES, Evidence, Finding
from bfm.questions.groups import BY_CALLER, BY_SITE, ranked
from bfm.questions.held import tally_held

# Shares of the peak.
_LEAST_SPIKE = 0.2  # above the usual level
_LEAST_TABLE = 0.1
_LEAST_RISE_OVER_TABLE = 0.15
_NEAR_PEAK = 0.9

# Shares of the run.
_BRIEF = {1: 0.12, 3: 0.25, 5: 0.4}  # by how many times the usual total the peak is
_CALM_ENDS = 0.125
_LEAST_IDLE = 0.1
_STEADY_STATE = 0.65

_REGULAR_CLIMBS = 4
_TOWERING = 5  # times the total at the calm ends


def spike(evidence: Evidence) -> Iterator[Finding]:
    """The total was far above its usual level for a small part of the run, and came down again."""
    peak, ceilings, edges = evidence.peak, evidence.ceilings, evidence.edges
    usual, brief = _usual_total_and_brief_share(evidence)
    excess = peak.total - usual
    if excess < max(_LEAST_SPIKE * peak.total, LEAST_EXCESS_BYTES):
        return
    is_high = ceilings > usual + excess / 2
    cell = _cell_of_peak(evidence)
    before, after = np.flatnonzero(~is_high[:cell]), cell + np.flatnonzero(~is_high[cell:])
    if (ceilings > usual + excess / 4).mean() > brief or not len(after):
        return
    first = before[-1] + 1 if len(before) else 0
    calm = np.flatnonzero(ceilings[:first] <= usual + excess / 10)
    calm_time = _outside_time_step(evidence, edges[calm[-1] if len(calm) else 0])
    earlier = evidence.trace.at(evidence.memory, calm_time)
    later = evidence.trace.at(evidence.memory, edges[min(2 * after[0] - first + 1, CELLS)])
    # What was there before, or stayed afterwards, is not the spike.
    lasting = np.maximum(*(looked_up(peak.chain, s.chain, s.bytes) for s in (earlier, later)))
    site = evidence.largest_site(peak.chain, peak.bytes - lasting)
    if site and site[1] > excess / 10:
        yield evidence.finding(
            "spike",
            site[0],
            bytes=site[1],
            usual_bytes=usual,
            at_seconds=peak.time,
            lasted_seconds=_time_above(evidence, usual + excess / 2, edges[first], edges[after[0]]),
        )


def _cell_of_peak(evidence: Evidence) -> int:
    """A time step counts in the cell where it ends, which can be after the peak that it holds."""
    ends = evidence.total.time
    end = ends[min(int(np.searchsorted(ends, evidence.peak.time)), len(ends) - 1)]
    return min(max(int(np.searchsorted(evidence.edges, end)) - 1, 0), CELLS - 1)


def _outside_time_step(evidence: Evidence, time: float) -> float:
    """That time, or the start of its time step, part of whose rise would be read there."""
    total = evidence.total
    return float(total.start[total.time > time].min(initial=time))


def _usual_total_and_brief_share(evidence: Evidence) -> tuple[float, float]:
    """In a short run, merely touching a spike's pages can take half the time. It is still one if it
    towers over a calm start and a calm end, and is the only one."""
    ceilings, peak = evidence.ceilings, evidence.peak.total
    cells = round(_CALM_ENDS * CELLS)
    calm = float(max(ceilings[:cells].max(), ceilings[-cells:].max()))
    if peak >= _TOWERING * calm and _climbs(evidence, calm) == 1:
        return min(calm, float(np.median(ceilings))), 1 - 2 * _CALM_ENDS
    usual = float(np.median(ceilings))
    return usual, max(share for times, share in _BRIEF.items() if peak >= times * usual)


def _time_above(evidence: Evidence, level: float, start: float, end: float) -> float:
    """Cells are coarser than the trace's own time steps."""
    total = evidence.total
    rows = np.flatnonzero((total.high > level) & (total.time >= start) & (total.start <= end))
    if not len(rows):
        return end - start
    last = min(rows[-1] + (total.bytes[rows[-1]] > level), len(total) - 1)
    return max(float(total.time[last] - total.start[rows[0]]), 1e-6)


def obsolete(evidence: Evidence) -> Iterator[Finding]:
    """A large amount lay unchanged while a later phase built the peak on top of it.

    A program that stays near its peak, or keeps coming back to it, has no such phase: its tables
    serve its steady state.
    """
    peak = evidence.peak
    near_peak = np.flatnonzero(evidence.ceilings >= _NEAR_PEAK * peak.total)
    if not len(near_peak) or near_peak[-1] - near_peak[0] > _STEADY_STATE * CELLS:
        return
    # One function can allocate both the table and what is built on it, for different callers.
    yield from islice(chain(_lying_still(evidence, BY_SITE), _lying_still(evidence, BY_CALLER)), 1)


def _lying_still(evidence: Evidence, by: str) -> Iterator[Finding]:
    peak = evidence.peak
    tally = tally_held(evidence.scope, peak, by=by)
    held, since = tally.columns["bytes"], tally.columns["held_since_seconds"]
    rise = peak.total - np.maximum(evidence.total.values_at(since), held)
    suspect = held >= max(_LEAST_TABLE * peak.total, LEAST_EXCESS_BYTES)
    suspect &= rise >= _LEAST_RISE_OVER_TABLE * peak.total
    suspect &= peak.time - since >= _LEAST_IDLE * evidence.seconds
    for group in ranked(held * suspect, 1).tolist():
        if _climbs(evidence, peak.total - rise.item(group)) >= _REGULAR_CLIMBS:
            return
        if _from_newcomers(evidence, since.item(group)) < _LEAST_RISE_OVER_TABLE * peak.total:
            return
        row = tally.row(group)
        yield evidence.finding("obsolete", row.chain, **row.figures, rise_bytes=rise.item(group))


def _from_newcomers(evidence: Evidence, time: float) -> float:
    """What the peak has from chains that held little at that time. If the same chains only went
    on growing, no later phase began: one part of a structure was merely complete first."""
    peak, then = evidence.peak, evidence.trace.at(evidence.memory, time)
    before = looked_up(peak.chain, then.chain, then.bytes)
    return float((peak.bytes - before)[before < peak.bytes / 2].sum())


def _climbs(evidence: Evidence, base: float) -> int:
    """How often the total went most of the way from `base` to the peak."""
    total, rise = evidence.total, evidence.peak.total - base
    is_up, is_down = total.high > base + 0.75 * rise, total.low < base + 0.25 * rise
    ends_down = total.bytes < base + 0.25 * rise
    # Each time step may have been down, then up, then down again.
    states = np.column_stack((-1 * is_down * ~ends_down, is_up, -1 * ends_down)).ravel()
    return int((np.diff(states[states != 0], prepend=-1) > 0).sum())
