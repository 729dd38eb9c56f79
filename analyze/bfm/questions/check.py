"""Budgets for CI: fixed ones, and those that a baseline run sets.

A budget holds if the most that the run can have used is within it, and is exceeded if the least is
beyond it. Between the two the trace cannot tell.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from bfm.errors import TraceError
from bfm.questions.churn import churn
from bfm.questions.diff import diff_runs
from bfm.questions.doubts import Doubt
from bfm.questions.listing import Listing
from bfm.questions.measures import Measured, Measures, at_own_peak, measure, total
from bfm.questions.processes import Process
from bfm.questions.run_leaks import Options, run_leaks
from bfm.questions.run_scope import RunScope
from bfm.questions.suppressions import Suppression

# Against a baseline, two estimates may differ by this many standard errors through chance alone.
STANDARD_ERRORS_ALLOWED = 3
# An estimate shows that a fixed budget holds if it is this many standard errors within it.
STANDARD_ERRORS_NEEDED = 2

_TOO_CLOSE = "the limit is within the sampling error: record with --mode exact"


@dataclass(frozen=True)
class Tolerance:
    share: float = 0.0
    bytes: int = 0


@dataclass(frozen=True)
class Budgets:
    limits: dict[str, int] = field(default_factory=dict)  # by peak, leaked and allocations
    baseline: RunScope | None = None
    tolerance: Tolerance = Tolerance()
    suppressions: Sequence[Suppression] = ()


@dataclass(frozen=True)
class Verdict:
    figure: str  # peak, allocations, lost or unfreed
    measured: Measured
    process: Process  # the one that used most
    limit: float
    exceeded: bool
    reasons: list[str]  # why the trace cannot tell, if it cannot
    baseline: float | None = None
    culprits: Listing | None = None  # if it is exceeded

    @property
    def kind(self) -> str | None:
        return self.figure if self.figure in ("lost", "unfreed") else None

    @property
    def name(self) -> str:
        return "leaked" if self.kind else self.figure

    @property
    def passed(self) -> bool:
        return not (self.exceeded or self.reasons)


@dataclass(frozen=True)
class Check:
    verdicts: list[Verdict]
    processes: dict[Process, Measures]
    unused_suppressions: list[str]

    @property
    def exceeded(self) -> bool:
        return any(verdict.exceeded for verdict in self.verdicts)

    @property
    def reasons(self) -> list[str]:
        return list(dict.fromkeys(r for verdict in self.verdicts for r in verdict.reasons))


def check(run: RunScope, budgets: Budgets) -> Check:
    """The peak is that of the largest process. Leaks and allocations add up over all."""
    names = {*budgets.limits, *(("peak", "leaked") if budgets.baseline else ())}
    now = _Run(run, names, budgets.suppressions)
    verdicts = [_against_limit(now, name, limit) for name, limit in budgets.limits.items()]
    if budgets.baseline:
        before = _Run(budgets.baseline, {"peak", "leaked"}, budgets.suppressions)
        verdicts += [
            _against_baseline(now, before, n, budgets.tolerance) for n in ("peak", "leaked")
        ]
    return Check(verdicts, now.processes, now.unused_suppressions())


class _Run:
    """The figures of every process."""

    def __init__(self, run: RunScope, names: set[str], suppressions: Sequence[Suppression]) -> None:
        # Whether there is a scan that nobody asked for depends on chance, and a verdict must not.
        self.run, self._options = run, Options.of(run, suppressions, unasked_scans=False)
        self.processes = dict(run.map(partial(measure, names, self._options)))
        if not self.processes:
            raise TraceError(run.unread[-1])
        self.kind = "lost" if any(p.wants_scan for p in self.processes.values()) else "unfreed"

    def figures(self, name: str) -> dict[Process, Measured]:
        """All that a budget is held against: each process's peak, or else one sum, under the
        process that has most of it."""
        parts = {process: each.figures[name] for process, each in self.processes.items()}
        most = max(parts, key=lambda process: parts[process].value)
        if name != "peak":
            parts = {most: total(list(parts.values()))}
        unread = [Doubt(f"{why}; it may be a process of this run") for why in self.run.unread]
        return {**parts, most: parts[most].doubted(unread)}

    def culprits(self, name: str, process: Process) -> Listing:
        if name == "allocations":
            return churn(self.run.scope(process)).listing
        if name == "peak":
            return at_own_peak(self.run.scope(process))[1]
        answer = run_leaks(self.run, self._options).leaks
        return answer.leaked if name == "lost" else answer.listing

    def unused_suppressions(self) -> list[str]:
        first, *rest = (each.unused_suppressions for each in self.processes.values())
        return [name for name in first if all(name in other for other in rest)]


def _against_limit(now: _Run, name: str, limit: int) -> Verdict:
    figure = now.kind if name == "leaked" else name
    verdicts = []
    for process, measured in now.figures(figure).items():
        reasons = []
        if _is_over(max(measured.most(), measured.value), limit):
            reasons = measured.reasons or [_TOO_CLOSE]
        elif _is_over(measured.most(STANDARD_ERRORS_NEEDED), limit):
            reasons = [_TOO_CLOSE]
        exceeded = _is_over(measured.low, limit)
        verdicts.append(Verdict(figure, measured, process, limit, exceeded, reasons))
    verdict = _gravest(verdicts)
    if verdict.exceeded:
        return replace(verdict, culprits=now.culprits(figure, verdict.process))
    return verdict


def _against_baseline(now: _Run, before: _Run, name: str, tolerance: Tolerance) -> Verdict:
    """Both runs have the same blind spots as a rule, so bounds are compared with bounds."""
    # If only one of the runs was scanned, what is lost cannot be compared.
    figure = name if name == "peak" else now.kind if now.kind == before.kind else "unfreed"
    olds = before.figures(figure)
    old_process, old = max(olds.items(), key=lambda item: item[1].value)
    unknown = [r for each in olds.values() if math.isinf(each.most()) for r in each.reasons]
    verdicts = []
    for process, new in now.figures(figure).items():
        allowed = tolerance.bytes + STANDARD_ERRORS_ALLOWED * math.hypot(new.error, old.error)
        limit = round(old.value * (1 + tolerance.share) + allowed)
        outer = old.most() * (1 + tolerance.share) + allowed
        reasons = [f"in the baseline, {reason}" for reason in unknown]
        exceeded = _is_over(new.low, limit) and not reasons
        if _is_over(new.value, limit) or math.isinf(new.most()) or _is_over(new.most(), outer):
            reasons += new.reasons
        verdicts.append(Verdict(figure, new, process, limit, exceeded, reasons))
    verdict = replace(_gravest(verdicts), baseline=old.value)
    if not verdict.exceeded:
        return verdict
    when = "peak" if name == "peak" else "end"
    if figure == "lost" or (figure == "unfreed" and len(now.processes) > 1):
        return replace(verdict, culprits=now.culprits(figure, verdict.process))
    sides = before.run.scope(old_process), now.run.scope(verdict.process)
    return replace(verdict, culprits=diff_runs(*sides, (when, when)).listing)


def _is_over(size: float, limit: float) -> bool:
    """Once rounded. Either may be infinite."""
    return size - limit >= 0.5


def _gravest(verdicts: list[Verdict]) -> Verdict:
    """That of the largest process, with the reasons of all."""
    verdict = max(verdicts, key=lambda verdict: (verdict.exceeded, verdict.measured.value))
    reasons = [reason for each in verdicts for reason in each.reasons if not verdict.exceeded]
    return replace(verdict, reasons=list(dict.fromkeys(reasons)))
