"""Budgets for CI: fixed ones, and those that a baseline trace sets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from bfm.questions.churn import churn
from bfm.questions.diff import diff_runs
from bfm.questions.held import highest_of_selection
from bfm.questions.leaks import leaks
from bfm.questions.listing import Listing, Tally
from bfm.questions.scope import Scope
from bfm.questions.suppressions import Suppression

# Against a baseline, two estimates may differ by this many standard errors through chance alone.
STANDARD_ERRORS_ALLOWED = 3


@dataclass(frozen=True)
class Tolerance:
    share: float = 0.0
    bytes: int = 0


@dataclass(frozen=True)
class Budgets:
    limits: dict[str, int] = field(default_factory=dict)  # by peak, leaked and allocations
    baseline: Scope | None = None
    tolerance: Tolerance = Tolerance()
    suppressions: Sequence[Suppression] = ()


@dataclass(frozen=True)
class Measured:
    value: float
    error: float
    listing: Listing  # the chains behind it
    kind: str | None = None  # of what is leaked: lost or unfreed


@dataclass(frozen=True)
class Verdict:
    name: str
    measured: Measured
    limit: float
    culprits: Listing
    baseline: float | None = None

    @property
    def passed(self) -> bool:
        return round(self.measured.value) <= self.limit


def check(scope: Scope, budgets: Budgets) -> list[Verdict]:
    verdicts = []
    for name, limit in budgets.limits.items():
        measured = _measure(scope, name, budgets)
        verdicts.append(Verdict(name, measured, limit, measured.listing))
    if budgets.baseline:
        verdicts += [_compare(scope, budgets.baseline, n, budgets) for n in ("peak", "leaked")]
    return verdicts


def _compare(scope: Scope, baseline: Scope, name: str, budgets: Budgets) -> Verdict:
    now, before = _measure(scope, name, budgets), _measure(baseline, name, budgets)
    if now.kind != before.kind:
        # Only one of the runs was scanned, so what is lost cannot be compared.
        now, before = (_unfreed(side, budgets) for side in (scope, baseline))
    allowed = before.value * budgets.tolerance.share + budgets.tolerance.bytes
    allowed += STANDARD_ERRORS_ALLOWED * math.hypot(now.error, before.error)
    when = "peak" if name == "peak" else "end"
    changes = (
        now.listing if now.kind == "lost" else diff_runs(baseline, scope, (when, when)).listing
    )
    return Verdict(name, now, round(before.value + allowed), changes, before.value)


def _measure(scope: Scope, name: str, budgets: Budgets) -> Measured:
    if name == "allocations":
        listing = churn(scope).listing
        return Measured(listing.totals["allocations"], listing.totals["allocations_error"], listing)
    if name == "leaked":
        answer = leaks(scope, budgets.suppressions)
        return _bytes_of(answer.leaked, "lost" if answer.scan else "unfreed")
    at_peak = _bytes_of(Tally(scope, scope.snapshot("peak")).listing(scope.selection.top))
    if highest := highest_of_selection(scope, at_peak.value):
        time, value = highest
        listing = Tally(scope, scope.trace.at(scope.memory, time)).listing(scope.selection.top)
        return Measured(value, listing.totals["bytes_error"], listing)
    return at_peak


def _unfreed(scope: Scope, budgets: Budgets) -> Measured:
    return _bytes_of(leaks(scope, budgets.suppressions).listing, "unfreed")


def _bytes_of(listing: Listing, kind: str | None = None) -> Measured:
    return Measured(listing.totals["bytes"], listing.totals["bytes_error"], listing, kind)
