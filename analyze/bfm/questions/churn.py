"""Who allocates most often, whatever is held at any one time."""

from dataclasses import dataclass

import numpy as np

from bfm.arrays import looked_up
from bfm.errors import UsageError
from bfm.model.snapshot import Amounts, Snapshot
from bfm.questions.groups import ranked
from bfm.questions.listing import Listing, Tally
from bfm.questions.scope import Scope

MEASURES = ("allocations", "bytes", "short_lived")

_NAMES = {"allocated": "bytes", "allocated_error": "bytes_error"}
_MOST_BUSY = 20_000


@dataclass(frozen=True)
class Churn:
    """Here `bytes` are all that was ever allocated."""

    measure: str
    listing: Listing


def churn(scope: Scope, measure: str = "allocations") -> Churn:
    if not scope.is_whole_run:
        raise UsageError(
            "churn takes no --from or --to, since a trace counts allocations only over the whole "
            "run: `bfm diff` and `bfm growth` tell what changed in a window"
        )
    recorded = scope.trace.churn(scope.memory)
    columns = {_NAMES.get(name, name): column for name, column in recorded.columns.items()}
    totals = {_NAMES.get(name, name): total for name, total in recorded.totals.items()}
    tally = Tally(scope, Amounts(recorded.chain, columns, totals), measure)
    return Churn(measure, tally.listing(scope.selection.top))


def held_with_churn(scope: Scope, held: Snapshot, top: int) -> Listing:
    """The chains of a snapshot with their `allocations` and `allocated`, followed by the busiest
    of those that hold nothing, of which there can be millions."""
    recorded = scope.trace.churn(scope.memory)
    chain = np.union1d(held.chain, recorded.chain)
    columns = {
        name: looked_up(chain, amounts.chain, column)
        for amounts in (held, recorded)
        for name, column in amounts.columns.items()
    }
    tally = Tally(scope, Amounts(chain, columns, {**held.totals, **recorded.totals}))
    allocated, score = tally.columns["allocated"], tally.columns["bytes"].copy()
    busiest = ranked(allocated, _MOST_BUSY)
    score[busiest] += allocated[busiest] / (allocated.sum() + 1)  # less than one byte held
    return tally.listing(top, score=score)
