"""Memory that is lost, piles up, or is freed wrongly."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bfm.arrays import looked_up
from bfm.model.frames import Role
from bfm.model.snapshot import Memory, Snapshot
from bfm.questions.findings.evidence import LEAST_EXCESS_BYTES, MOST_OF_A_KIND, Evidence, Finding
from bfm.questions.groups import BY_CALLER, BY_SITE
from bfm.questions.growth import Growers
from bfm.questions.leaks import leaks

_MOST_BUFFERS = 3
_LEAST_LEAKED_BLOCKS = 8
_LARGE_SHARE = 0.1  # of the peak
_MANY_FUNCTIONS = 5
_FEW_CHAINS = 3
_EXPLAINING_SHARE = 0.7
_PHASE_MARGIN = 0.125  # of the run


def bad_frees(evidence: Evidence) -> Iterator[Finding]:
    if evidence.memory != Memory.HEAP:
        return
    for bad in evidence.trace.bad_frees[:1]:
        figures = {
            "bytes": bad.size or 0,
            "at_seconds": bad.time,
            "count": max(evidence.trace.run.bad_frees, 1),
        }
        yield Finding(f"{bad.kind}_free", bad.chain, figures, other=bad.allocation)


def lost(evidence: Evidence) -> Iterator[Finding]:
    """A scan's verdict is certain, so no loss is too small to tell."""
    if not evidence.trace.scan:
        return
    answer = leaks(evidence.scope, by=BY_SITE)
    for place, row in enumerate(islice(answer.by_kind.get("lost", ()), MOST_OF_A_KIND)):
        if place == 0 or not row.chain.is_remainder:
            yield evidence.finding("lost", row.chain, **row.figures)


def growing(evidence: Evidence) -> list[Finding]:
    """By chain, where a busy function would hide it; by function, where it is spread thinly.

    A function's finding stands unless one of its callers explains most of it.
    """
    found: list[Finding] = []
    is_habit = _keeping_is_a_habit(evidence)
    for by in (BY_SITE, BY_CALLER, "chain"):
        growers = evidence.functions if by == BY_SITE else Growers(evidence.scope, by)
        for finding in _steady(evidence, growers, by, is_habit):
            wider = [other for other in found if other.chain.overlaps(finding.chain)]
            if not wider:
                found.append(finding)
            elif _grown(finding) > _EXPLAINING_SHARE * _grown(wider[0]) and by == BY_CALLER:
                found[found.index(wider[0])] = finding
    return sorted(found, key=_grown, reverse=True)[:MOST_OF_A_KIND]


def _grown(finding: Finding) -> float:
    return finding.figures["grown_bytes"]


def _keeping_is_a_habit(evidence: Evidence) -> bool:
    """Whether many functions that do not grow keep their memory to the end, as they do under an
    arena or a garbage collector. Then it says nothing against a function that it never freed."""
    scope, by_site = evidence.scope, evidence.functions
    unfreed = by_site.groups.sum(scope.series.state_at(scope.end)[1])
    unfreed[by_site.ids[by_site.trends.steady]] = 0
    are_many = (unfreed >= evidence.least_loss).sum() >= _MANY_FUNCTIONS
    return bool(are_many and unfreed.sum() > evidence.peak.total / 2)


def _steady(evidence: Evidence, growers: Growers, by: str, is_habit: bool) -> Iterator[Finding]:
    scope, end, scan = evidence.scope, evidence.end, evidence.trace.scan
    is_scanned = scan and scan.at_exit and evidence.memory == Memory.HEAP
    may_leak = evidence.exited and not is_scanned and not is_habit
    if not len(growers.order):
        return
    unfreed = growers.groups.sum(scope.series.state_at(scope.end)[1])[growers.ids]
    end_blocks = looked_up(growers.chains, end.chain, end.columns.get("blocks", 0 * end.bytes))
    blocks = growers.groups.sum(end_blocks)[growers.ids]
    order = growers.order
    if by == BY_SITE:
        # A few chains are judged each for itself: their phases in a row can look like one climb.
        order = order[np.bincount(growers.groups.of)[growers.ids[order]] > _FEW_CHAINS]
    for index in order[:MOST_OF_A_KIND].tolist():
        row = growers.row(index)
        grown = row.figures["grown_bytes"]
        # Many small chains that share only their allocator point to no code.
        is_vague = row.chain.site.role <= Role.WRAPPER and row.chain.frames[-1].role == Role.MISSING
        if row.kind != "steady" or grown < evidence.least_loss or is_vague:
            continue
        is_kept = unfreed[index] > grown / 2
        if not is_kept and _is_a_phase(evidence, row.figures["growing_since_seconds"], growers.end):
            continue
        # An arena's chunk is charged to whoever used up the last, so a few line up by chance.
        is_few = _MOST_BUFFERS < blocks[index] < _LEAST_LEAKED_BLOCKS
        if is_habit and is_few and grown < _LARGE_SHARE * evidence.peak.total:
            continue
        # A buffer that is regrown has an owner: a leak is many blocks.
        is_leak = may_leak and is_kept and not 0 < blocks[index] <= _MOST_BUFFERS
        kind = "leak" if is_leak else "growth"
        yield evidence.finding(kind, row.chain, **row.figures, end_bytes=unfreed.item(index))


def _is_a_phase(evidence: Evidence, start: float, end: float) -> bool:
    """It began well into the run, and was given back well before the end."""
    margin = _PHASE_MARGIN * evidence.seconds
    return start > evidence.start + 2 * margin and end < evidence.scope.end - margin


def is_tidy(peak: Snapshot, end: Snapshot) -> bool:
    """Whether at least half of the peak was freed by the end."""
    return end.total <= peak.total / 2


def left_behind(evidence: Evidence) -> Iterator[Finding]:
    """What is unfreed stands out in a program that takes care to free the rest, or if it piled
    up round by round: a table that is left to the exit is built in one go."""
    trace, end = evidence.trace, evidence.end
    if not evidence.exited or trace.scan or evidence.memory != Memory.HEAP:
        return
    if trace.run.inherited_bytes > end.total / 2:
        return
    if not is_tidy(evidence.peak, end):
        yield from _left_in_rounds(evidence)
        return
    # In opener mode the empty page records that the heap keeps at hand still count.
    least = max(evidence.least_loss, LEAST_EXCESS_BYTES * (trace.run.mode == "opener"))
    for row in islice(leaks(evidence.scope, by=BY_SITE).listing, MOST_OF_A_KIND):
        if row.figures["bytes"] >= least and row.chain.site.role > Role.RUNTIME:
            yield evidence.finding("unfreed", row.chain, **row.figures)


def _left_in_rounds(evidence: Evidence) -> Iterator[Finding]:
    """Rounds are weak evidence, so the function must have left most of the peak."""
    functions = evidence.functions
    for row in islice(leaks(evidence.scope, by=BY_SITE).listing, 1):
        least = max(evidence.peak.total / 2, LEAST_EXCESS_BYTES)
        is_much = row.figures["bytes"] > least and row.chain.site.role > Role.RUNTIME
        is_many = row.figures.get("blocks", 0) >= _LEAST_LEAKED_BLOCKS
        in_rounds = functions.trends.level[functions.trends.in_rounds]
        if is_much and is_many and (in_rounds > least).any():
            yield evidence.finding("unfreed", row.chain, **row.figures)
