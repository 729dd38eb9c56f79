"""Who allocates most often, whatever is held at any one time."""

from dataclasses import dataclass

from bfm.errors import UsageError
from bfm.model.snapshot import Amounts
from bfm.questions.listing import Listing, Tally
from bfm.questions.scope import Scope

MEASURES = ("allocations", "bytes", "short_lived")

_NAMES = {"allocated": "bytes", "allocated_error": "bytes_error"}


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
