"""What ran, its peak, and what to look at first."""

from dataclasses import dataclass, replace

from bfm.model.snapshot import Memory, Snapshot
from bfm.questions.findings import Finding, findings
from bfm.questions.groups import BY_SITE
from bfm.questions.holders import tally_holders
from bfm.questions.listing import Figures, Listing, Tally
from bfm.questions.scope import Scope

DEFAULT_TOP = 5

_ABOUT_THE_PEAK = ("obsolete", "spike")  # of no interest where another kind of memory dwarfs it
_TOLD_OF_ANY_KIND = ("leak", "growth", "spike")
_SMALL_PROCESS_BYTES = 32 << 20


@dataclass(frozen=True)
class Summary:
    scope: Scope
    peak: Snapshot
    at_peak: Listing
    at_end: Listing  # with one row
    churn: Figures
    other_peaks: dict[Memory, float]  # of the other kinds of memory that the program used
    larger_kind: Memory | None  # one that is far larger than the heap
    findings: list[Finding]


def summarize(scope: Scope, by: str | None = BY_SITE) -> Summary:
    """With `by` None, rows are grouped as the selection says."""
    trace, peak = scope.trace, scope.snapshot("peak")
    others = {m: size for m in Memory if m != scope.memory and (size := trace.peak_total(m)[1])}
    # A mapping may only reserve address space.
    weighty = {m: min(size, trace.run.rss_peak_bytes or size) for m, size in others.items()}
    weighty = weighty if scope.memory == Memory.HEAP else {}
    largest = max(weighty.values(), default=0)
    found = [
        f for f in findings(scope) if f.kind not in _ABOUT_THE_PEAK or peak.total > largest / 5
    ]
    for memory, size in weighty.items():
        if size > peak.total / 10:
            elsewhere = findings(Scope(trace, replace(scope.selection, memory=memory)))
            found += [f for f in elsewhere if f.kind in _TOLD_OF_ANY_KIND]
    return Summary(
        scope=scope,
        peak=peak,
        at_peak=tally_holders(scope, peak, by=by).listing(scope.selection.top),
        at_end=Tally(scope, scope.snapshot("end"), by=BY_SITE).listing(1),
        churn=trace.churn(scope.memory).totals,
        other_peaks=others,
        larger_kind=max(weighty, key=weighty.__getitem__)
        if largest > 2 * peak.total + _SMALL_PROCESS_BYTES
        else None,
        findings=found,
    )
