"""What one process used of each budget, and between which bounds the truth lies."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from bfm.model.run import Run
from bfm.model.snapshot import Memory
from bfm.questions import doubts
from bfm.questions.churn import churn
from bfm.questions.doubts import Doubt, name_of
from bfm.questions.held import highest_of_selection, peak_of_timelines
from bfm.questions.leaks import Leaks
from bfm.questions.listing import Listing, Tally
from bfm.questions.run_leaks import Options, leaks_within_run
from bfm.questions.scope import Scope
from bfm.questions.undecided import Undecided
from bfm.units import format_seconds, format_size


@dataclass(frozen=True)
class Measured:
    """`low` and `high` leave out the sampling error. `ceiling` holds whatever the samples say."""

    value: float
    error: float
    low: float
    high: float
    ceiling: float = math.inf
    reasons: list[str] = field(default_factory=list)  # why the bounds are apart

    def most(self, standard_errors: float = 0) -> float:
        return min(self.high + standard_errors * self.error, self.ceiling)

    def doubted(self, found: Sequence[Doubt]) -> "Measured":
        found = [doubt for doubt in found if doubt.most >= 1]
        high = self.high + sum(doubt.most for doubt in found)
        return replace(self, high=high, reasons=self.reasons + [doubt.reason for doubt in found])


@dataclass(frozen=True)
class Measures:
    run: Run
    figures: dict[str, Measured]  # by peak, allocations, lost and unfreed
    wants_scan: bool
    scan_time: float | None  # of a scan on request
    unused_suppressions: list[str]


def measure(names: Collection[str], options: Options, scope: Scope) -> Measures:
    figures, scan, unused = {}, None, []
    if "peak" in names:
        figures["peak"] = _peak(scope)
    if "allocations" in names:
        figures["allocations"] = _allocations(scope)
    if "leaked" in names:
        answer = leaks_within_run(options, scope)
        scan, unused = answer.scan, answer.unused_suppressions
        figures["unfreed"] = _unfreed(scope, answer)
        figures["lost"] = _lost(scope, answer) if scan else _unscanned(scope, figures["unfreed"])
    run = scope.trace.run
    is_due = run.scan_asked and run.ending != "running" and scope.end == scope.trace.seconds
    wants_scan = bool(scan) or (is_due and scope.memory == Memory.HEAP)
    return Measures(
        run, figures, wants_scan, scan.time if scan and not scan.at_exit else None, unused
    )


def total(parts: Sequence[Measured]) -> Measured:
    return Measured(
        value=sum(part.value for part in parts),
        error=math.hypot(*(part.error for part in parts)),
        low=sum(part.low for part in parts),
        high=sum(part.most() for part in parts),
        ceiling=sum(part.ceiling for part in parts),
        reasons=[r for part in parts if part.low < part.most() for r in part.reasons],
    )


def at_own_peak(scope: Scope) -> tuple[float, Listing, Undecided]:
    """The highest that the kept chains were together, and who held what then."""
    snapshot = scope.snapshot("peak")
    size = Tally(scope, snapshot).totals["bytes"]
    if highest := highest_of_selection(scope, size):
        snapshot, size = scope.trace.at(scope.memory, highest[0]), highest[1]
    return size, Tally(scope, snapshot).listing(scope.selection.top), scope.undecided(snapshot)


def _peak(scope: Scope) -> Measured:
    size, listing, undecided = at_own_peak(scope)
    error = listing.totals["bytes_error"]
    if not scope.is_filtered:
        return Measured(size, error, size, size).doubted(_gaps(scope))
    time, recorded = peak_of_timelines(scope)
    most = max(recorded + scope.small_chains.most_missing(time), size + undecided.missing)
    most = min(most, scope.snapshot("peak").total)
    undecided = Undecided(max(most - size, 0), undecided.excess)
    return _of_selection(scope, size, error, undecided).doubted(_gaps(scope))


def _allocations(scope: Scope) -> Measured:
    totals, run = churn(scope).listing.totals, scope.trace.run
    count, found = totals["allocations"], _gaps(scope)
    if run.mode == "opener" and scope.memory == Memory.HEAP:
        found.append(Doubt("opener mode does not count allocations: record with --mode exact"))
    if run.folded_below_bytes and scope.selection.focus:
        recorded = scope.trace.churn(scope.memory)
        folded = recorded.totals["allocations"] - float(recorded.columns["allocations"].sum())
        found.append(Doubt("the size budget forced out small chains: raise --max-trace", folded))
    return Measured(count, totals["allocations_error"], count, count).doubted(found)


def _unfreed(scope: Scope, answer: Leaks) -> Measured:
    totals = answer.listing.totals
    if cut := doubts.cut_short(scope):
        return Measured(totals["bytes"], totals["bytes_error"], 0, 0).doubted(cut)
    held = _of_selection(scope, totals["bytes"], totals["bytes_error"], answer.undecided)
    return held.doubted(_gaps(scope))


def _unscanned(scope: Scope, unfreed: Measured) -> Measured:
    """Anything from none to all of what is unfreed may be lost."""
    run = scope.trace.run
    why = doubts.why_unscanned(run)
    if why is None and run.ending == "running":
        why = f"{name_of(run)} is still running: `bfm scan {run.pid}` scans it"
    why = why or f"{name_of(run)} {run.ending_text} without a scan"
    reason = f"any of {format_size(unfreed.value)} unfreed may be lost: {why}"
    reasons = unfreed.reasons + [reason] * (unfreed.value > 0 and not scope.trace.fault)
    return Measured(0, unfreed.error, 0, unfreed.high, reasons=reasons)


def _lost(scope: Scope, answer: Leaks) -> Measured:
    """A scan sees every lost block, also those that are no samples or were made in a pause."""
    scan, totals, run = answer.scan, answer.leaked.totals, scope.trace.run
    assert scan
    size = min(totals["bytes"], scan.found_bytes) if run.mode != "exact" else totals["bytes"]
    lost = Measured(size, totals["bytes_error"], size, size).doubted(
        doubts.paused(scope) + doubts.nameless(scope) + _without_chains(scope, answer, size)
    )
    lost = replace(lost, ceiling=max(scan.found_bytes, size))
    beyond = doubts.cut_short(scope) + doubts.unseen(scope) + _after_scan(scope, scan.time)
    if beyond:
        lost = replace(lost, high=lost.most(), ceiling=math.inf).doubted(beyond)
    return lost


def _without_chains(scope: Scope, answer: Leaks, counted: float) -> list[Doubt]:
    """Lost blocks that the selection may mean, and the figure leaves out."""
    assert answer.scan
    run = scope.trace.run
    is_selected = scope.is_filtered or answer.suppressed_bytes or scope.start > 0
    size = answer.lost_without_chain * bool(scope.selection.focus)
    if run.mode != "exact" and not is_selected:
        size = answer.scan.found_bytes - counted
    remedy = "raise --max-trace" if run.mode == "exact" else "record with --mode exact"
    found = format_size(answer.scan.found_bytes)
    reason = f"the scan found {found} lost in {name_of(run)}, not all of it with a chain: {remedy}"
    return [Doubt(reason, size)]


def _after_scan(scope: Scope, time: float) -> list[Doubt]:
    """A running program is judged by its latest scan. One that has ended may have lost more."""
    trace = scope.trace
    if trace.run.ending == "running" or (trace.scan and trace.scan.at_exit):
        return []
    mark = next((mark for mark in trace.marks if mark.time == time), None)
    then = trace.at_mark(scope.memory, mark) if mark else trace.at(scope.memory, time)
    gained = (
        Tally(scope, scope.snapshot("end")).totals["bytes"] - Tally(scope, then).totals["bytes"]
    )
    reason = (
        f"{name_of(trace.run)} gained {format_size(gained)} after its scan at "
        f"{format_seconds(time)}: record with --leaks, or judge that scan with "
        f"--to {mark.name if mark else time}"
    )
    return [Doubt(reason, gained)] if gained >= 1 else []


def _of_selection(scope: Scope, size: float, error: float, undecided: Undecided) -> Measured:
    reason = (
        f"up to {format_size(undecided.bytes)} of {name_of(scope.trace.run)} lies in chains too "
        "small for a timeline, where --focus and --ignore cannot see its callers: allow for that "
        "much in the budget"
    )
    low, high = max(size - undecided.excess, 0), size + undecided.missing
    return Measured(size, error, low, high, reasons=[reason] * (undecided.bytes >= 1))


def _gaps(scope: Scope) -> list[Doubt]:
    return (
        doubts.cut_short(scope)
        + doubts.paused(scope)
        + doubts.unseen(scope)
        + doubts.nameless(scope)
    )
