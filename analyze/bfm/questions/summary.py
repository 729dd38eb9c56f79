"""What ran, its peak, and what to look at first."""

from dataclasses import dataclass, replace

from bfm.model.snapshot import Memory, Snapshot
from bfm.questions.findings import Finding, findings
from bfm.questions.groups import BY_SITE
from bfm.questions.holders import tally_holders
from bfm.questions.listing import Figures, Listing
from bfm.questions.scope import Scope

DEFAULT_TOP = 5


@dataclass(frozen=True)
class Summary:
    scope: Scope
    peak: Snapshot
    at_peak: Listing
    at_end: Listing  # with one row
    churn: Figures
    other_peaks: dict[Memory, float]  # of the other kinds of memory that the program used
    findings: list[Finding]


def summarize(scope: Scope, by: str | None = BY_SITE) -> Summary:
    """With `by` None, rows are grouped as the selection says."""
    trace, peak = scope.trace, scope.snapshot("peak")
    other_peaks = {m: trace.peak_total(m)[1] for m in Memory if m != scope.memory}
    found = findings(scope)
    for memory, size in other_peaks.items():
        # Trouble in a kind of memory matters where that kind does.
        if scope.memory == Memory.HEAP and size > peak.total / 10:
            others = findings(Scope(trace, replace(scope.selection, memory=memory)))
            found += [f for f in others if f.figures["bytes"] > peak.total / 10]
    return Summary(
        scope=scope,
        peak=peak,
        at_peak=tally_holders(scope, peak, by=by).listing(scope.selection.top),
        at_end=tally_holders(scope, scope.snapshot("end"), by=BY_SITE).listing(1),
        churn=trace.churn(scope.memory).totals,
        other_peaks={memory: size for memory, size in other_peaks.items() if size},
        findings=found,
    )
