"""What ran, its peak, and what to look at first."""

from dataclasses import dataclass, replace

from bfm.model.snapshot import Memory, Snapshot
from bfm.questions import doubts
from bfm.questions.findings import Finding, RunFindings, findings, kinds_examined
from bfm.questions.groups import BY_CALLER, BY_SITE
from bfm.questions.growers import growers_of
from bfm.questions.held import is_one_function, tally_held
from bfm.questions.listing import Figures, Listing, Tally
from bfm.questions.outlook import Outlook, Pace, outlook, pace
from bfm.questions.processes import Process
from bfm.questions.resident import Untouched, untouched
from bfm.questions.run_scope import RunScope
from bfm.questions.scope import Scope

DEFAULT_TOP = 5


@dataclass(frozen=True)
class Coverage:
    """What an examination has looked at. Each figure is a number of processes, but the last."""

    processes: int = 0
    with_ages: int = 0
    scanned: int = 0
    incomplete: int = 0
    unscanned_bytes: float = 0  # that those which have ended still held

    def __add__(self, other: "Coverage") -> "Coverage":
        return Coverage(*map(sum, zip(vars(self).values(), vars(other).values())))


@dataclass(frozen=True)
class Examination:
    """Of every process of a run."""

    findings: list[Finding]
    coverage: Coverage
    outlook: Outlook | None
    oom_killed: list[Process]

    @property
    def process(self) -> Process | None:
        """The one to look at first."""
        first = (process for finding in self.findings for process in finding.processes)
        return next(first, None)


@dataclass(frozen=True)
class Summary:
    """Of one process, but for the examination."""

    scope: Scope
    peak: Snapshot
    at_peak: Listing
    by_caller: bool  # one function allocates nearly all, so its callers tell more
    at_end: Listing  # with one row
    churn: Figures
    other_peaks: dict[Memory, float]  # of the other kinds of memory that the program used
    untouched: Untouched | None
    examination: Examination

    @property
    def findings(self) -> list[Finding]:
        return self.examination.findings


def examine(run: RunScope) -> Examination:
    joined, coverage, paces, oom_killed = RunFindings(), Coverage(), [], []
    for process, (found, covered, of_process, was_killed) in run.map(_examine_process):
        joined.add(process, found)
        coverage += covered
        paces.append(of_process)
        oom_killed += [process] * was_killed
    coverage = replace(coverage, incomplete=coverage.incomplete + len(run.unread))
    return Examination(joined.gravest(), coverage, outlook(paces) if paces else None, oom_killed)


def summarize(scope: Scope, examination: Examination, by: str | None = BY_SITE) -> Summary:
    """With `by` None, rows are grouped as the selection says."""
    trace, peak = scope.trace, scope.snapshot("peak")
    if by == BY_SITE and is_one_function(scope, peak):
        by = BY_CALLER
    at_end = Tally(scope, scope.snapshot("end"), by=by if by == BY_CALLER else BY_SITE)
    others = {m: size for m in Memory if m != scope.memory and (size := trace.peak_total(m)[1])}
    return Summary(
        scope=scope,
        by_caller=by == BY_CALLER,
        peak=peak,
        at_peak=tally_held(scope, peak, by=by).listing(scope.selection.top),
        at_end=at_end.listing(1),
        churn=_churn(scope),
        other_peaks=others,
        untouched=untouched(scope, peak),
        examination=examination,
    )


def _examine_process(scope: Scope) -> tuple[list[Finding], Coverage, Pace, bool]:
    trace = scope.trace
    # The user's grouping is for the table: a finding needs whole chains.
    scope = Scope(trace, replace(scope.selection, group_by="chain", fold_recursion=True))
    kinds = kinds_examined(scope.selection.memory)
    growers = growers_of(scope, kinds)
    is_open = trace.run.ending != "running" and not trace.scan
    coverage = Coverage(
        processes=1,
        with_ages=growers[0].has_ages,
        scanned=bool(trace.scan),
        incomplete=bool(doubts.cut_short(scope) + doubts.paused(scope) + doubts.unseen(scope)),
        unscanned_bytes=trace.total(Memory.HEAP).value_at(scope.end) * is_open,
    )
    return findings(scope, growers), coverage, pace(growers, kinds[0]), trace.run.oom_killed


def _churn(scope: Scope) -> Figures:
    """Of the whole run, whatever the window. Nearly all allocations are the heap's."""
    scope = scope.with_memory(Memory.HEAP) if scope.memory == Memory.ALL else scope
    recorded = scope.trace.churn(scope.memory)
    return Tally(scope, recorded, "allocations").totals if scope.is_filtered else recorded.totals
