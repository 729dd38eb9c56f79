"""What ran, its peak, and what to look at first."""

from dataclasses import dataclass, replace

from bfm.model.snapshot import Memory, Snapshot
from bfm.questions.findings import Finding, findings
from bfm.questions.findings.evidence import LEAST_LOSS_SHARE
from bfm.questions.groups import BY_CALLER, BY_SITE
from bfm.questions.held import is_one_function, tally_held
from bfm.questions.listing import Figures, Listing, Tally
from bfm.questions.scope import Scope

DEFAULT_TOP = 5

_SMALL_BYTES = 32 << 20


@dataclass(frozen=True)
class Summary:
    scope: Scope
    peak: Snapshot
    at_peak: Listing
    by_caller: bool  # one function allocates nearly all, so its callers tell more
    at_end: Listing  # with one row
    churn: Figures
    other_peaks: dict[Memory, float]  # of the other kinds of memory that the program used
    larger_kind: Memory | None  # one that is far larger than the heap
    findings: list[Finding]


def summarize(scope: Scope, by: str | None = BY_SITE) -> Summary:
    """With `by` None, rows are grouped as the selection says."""
    trace, peak = scope.trace, scope.snapshot("peak")
    if by == BY_SITE and is_one_function(scope, peak):
        by = BY_CALLER
    others = {m: size for m in Memory if m != scope.memory and (size := trace.peak_total(m)[1])}
    # A mapping may only reserve address space.
    weighty = {m: min(size, trace.run.rss_peak_bytes or size) for m, size in others.items()}
    weighty = weighty if scope.memory == Memory.HEAP else {}
    largest = max(weighty.values(), default=0)
    larger = [m for m, size in weighty.items() if size == largest > 2 * peak.total + _SMALL_BYTES]
    found = [finding for finding in findings(scope) if _matters(finding, peak.total, largest)]
    for memory, size in weighty.items():
        if size > peak.total / 10:
            told = ("leak", "growth", "spike") if memory in larger else ("leak", "growth")
            elsewhere = findings(Scope(trace, replace(scope.selection, memory=memory)))
            found += [f for f in elsewhere if f.kind in told and _matters(f, size, peak.total)]
    return Summary(
        scope=scope,
        by_caller=by == BY_CALLER,
        peak=peak,
        at_peak=tally_held(scope, peak, by=by).listing(scope.selection.top),
        at_end=Tally(scope, scope.snapshot("end"), by=by if by == BY_CALLER else BY_SITE).listing(
            1
        ),
        churn=_churn(scope),
        other_peaks=others,
        larger_kind=larger[0] if larger else None,
        findings=found,
    )


def _churn(scope: Scope) -> Figures:
    """Of the whole run, whatever the window."""
    recorded = scope.trace.churn(scope.memory)
    return Tally(scope, recorded, "allocations").totals if scope.is_filtered else recorded.totals


def _matters(finding: Finding, peak: float, largest_other: float) -> bool:
    """Where another kind of memory dwarfs this one, only what is large against that too."""
    if finding.kind in ("obsolete", "spike"):
        return peak > largest_other / 5
    is_suspicion = finding.kind in ("leak", "growth", "unfreed")
    return not is_suspicion or finding.figures["bytes"] >= LEAST_LOSS_SHARE * largest_other
