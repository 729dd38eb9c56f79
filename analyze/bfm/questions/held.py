"""Who held the memory at an instant: the questions `peak` and `at`."""

from dataclasses import dataclass

import numpy as np

from bfm.arrays import Floats, run_starts
from bfm.errors import UsageError
from bfm.model.snapshot import Snapshot
from bfm.questions.groups import BY_CALLER, Groups
from bfm.questions.listing import Listing, Row, Tally
from bfm.questions.resident import Resident, resident_at
from bfm.questions.scope import Scope
from bfm.questions.undecided import Undecided

# A group counts as unchanged while this share of its bytes is.
_UNCHANGED_SHARE = 0.95
_WRAPPER_SHARE = 0.8
_SOLE_CALLER_SHARE = 0.98
_TIMELINE_ERROR = 1.06


@dataclass(frozen=True)
class Held:
    when: str
    snapshot: Snapshot
    measure: str  # bytes or blocks
    listing: Listing
    leader: Row | None  # the line, or the larger group, that held most
    by_caller: bool  # the leader is one caller's share of a function
    resident: Resident | None
    higher: tuple[float, float] | None  # time and size of the kept chains' own, higher peak
    undecided: Undecided


def held_at(scope: Scope, when: str, measure: str = "bytes") -> Held:
    snapshot = scope.snapshot(when)
    if measure not in snapshot.columns and snapshot.total:
        raise UsageError("blocks are recorded only at the run's peak, at marks and at the end")
    measure = measure if measure in snapshot.columns else "bytes"
    listing = tally_held(scope, snapshot, measure).listing(scope.selection.top)
    leaders = listing
    by_caller = scope.selection.group_by == "chain" and is_one_function(scope, snapshot)
    if scope.selection.group_by == "chain":
        leaders = Tally(scope, snapshot, measure, BY_CALLER if by_caller else "line").listing(1)
    return Held(
        when=when,
        snapshot=snapshot,
        measure=measure,
        listing=listing,
        leader=next((row for row in leaders if not row.chain.is_remainder), None),
        by_caller=by_caller,
        resident=resident_at(scope.trace, snapshot),
        higher=highest_of_selection(scope, listing.totals["bytes"]) if when == "peak" else None,
        undecided=scope.undecided(snapshot),
    )


def is_one_function(scope: Scope, snapshot: Snapshot) -> bool:
    """Whether one function allocates most, for several callers: a wrapper, whatever its name."""
    by_function = Tally(scope, snapshot, by="function")
    most = by_function.columns["bytes"].max(initial=0)
    if not most or most < _WRAPPER_SHARE * by_function.totals["bytes"]:
        return False
    return bool(
        Tally(scope, snapshot, by=BY_CALLER).columns["bytes"].max() < _SOLE_CALLER_SHARE * most
    )


def highest_of_selection(scope: Scope, at_peak: float) -> tuple[float, float] | None:
    """The time and size of the kept chains' own peak, if it clearly exceeds `at_peak`."""
    if not scope.is_filtered:
        return None
    time, size = peak_of_timelines(scope)
    return (time, size) if size > _TIMELINE_ERROR * at_peak else None


def peak_of_timelines(scope: Scope) -> tuple[float, float]:
    """The time and size at which the kept chains' timelines are highest together."""
    series = scope.series
    order = np.argsort(series.time, kind="stable")
    levels = np.cumsum(series.changes()[order]) + (series.high - series.bytes)[order]
    levels = np.append(levels, series.state_at(scope.start)[1].sum())
    times = np.append(series.time[order], scope.start)
    levels[(times < scope.start) | (times > scope.end)] = 0
    return float(times[levels.argmax()]), float(levels.max())


def tally_held(
    scope: Scope, snapshot: Snapshot, measure: str = "bytes", by: str | None = None
) -> Tally:
    tally = Tally(scope, snapshot, measure, by)
    if snapshot.since is not None:
        members = tally.members
        since = _held_since(tally.groups, snapshot.since[members], snapshot.bytes[members])
        tally.columns["held_since_seconds"] = since
    return tally


def _held_since(groups: Groups, since: Floats, held: Floats) -> Floats:
    """A small member that changes often must not hide that the bulk of a group lay still."""
    result = groups.maximum(since)
    shared = np.flatnonzero(np.bincount(groups.of)[groups.of] > 1)
    shared = shared[np.lexsort((since[shared], groups.of[shared]))]
    group, running = groups.of[shared], np.cumsum(held[shared])
    first = run_starts(group)
    enough = (running - held[shared])[first] + _UNCHANGED_SHARE * groups.sum(held)[group[first]]
    reached = np.clip(np.searchsorted(running, enough), first, len(shared) - 1)
    result[group[first]] = since[shared[reached]]
    return result
