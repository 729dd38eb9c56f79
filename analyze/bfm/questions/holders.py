"""Who held the memory at an instant: the questions `peak` and `at`."""

from dataclasses import dataclass

import numpy as np

from bfm.errors import UsageError
from bfm.model.arrays import Floats, run_starts
from bfm.model.snapshot import Snapshot
from bfm.questions.groups import BY_SITE, Groups
from bfm.questions.listing import Listing, Row, Tally
from bfm.questions.resident import Resident, resident_at
from bfm.questions.scope import Scope

# A group counts as unchanged while this share of its bytes is.
_UNCHANGED_SHARE = 0.95


@dataclass(frozen=True)
class Holders:
    when: str
    snapshot: Snapshot
    measure: str  # bytes or blocks
    listing: Listing
    leader: Row | None  # the function that held most
    resident: Resident | None


def holders(scope: Scope, when: str, measure: str = "bytes") -> Holders:
    snapshot = scope.snapshot(when)
    if measure not in snapshot.columns and snapshot.total:
        raise UsageError("blocks are recorded only at the run's peak, at marks and at the end")
    measure = measure if measure in snapshot.columns else "bytes"
    listing = tally_holders(scope, snapshot, measure).listing(scope.selection.top)
    leaders = Tally(scope, snapshot, measure, "function").listing(1)
    if scope.selection.group_by == "module":
        leaders = listing
    leader = next((row for row in leaders if not row.chain.is_remainder), None)
    return Holders(when, snapshot, measure, listing, leader, resident_at(scope.trace, snapshot))


def tally_holders(
    scope: Scope, snapshot: Snapshot, measure: str = "bytes", by: str | None = None
) -> Tally:
    tally = Tally(scope, snapshot, measure, by)
    if snapshot.since is not None:
        members = tally.members
        since = _held_since(tally.groups, snapshot.since[members], snapshot.bytes[members])
        tally.columns["held_since_seconds"] = since
    return tally


def leading_sites(scope: Scope, snapshot: Snapshot, top: int) -> Listing:
    return tally_holders(scope, snapshot, by=BY_SITE).listing(top)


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
