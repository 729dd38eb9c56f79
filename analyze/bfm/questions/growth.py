"""Who keeps growing, even if all is freed at exit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bfm.arrays import Ints, joined, looked_up
from bfm.model.snapshot import Memory, Snapshot
from bfm.questions.groups import Groups
from bfm.questions.listing import Listing, Row
from bfm.questions.scope import Scope
from bfm.questions.trend import CELLS, Trends, fit_trends, start_of_teardown

_GROUPS_IN_BATCH = 8192
_LEAST_ROWS = 4


@dataclass(frozen=True)
class Growth:
    """A row's kind is `steady`, `slowing`, or `recent` if it began too late to tell."""

    start: float
    end: float  # before a finished program's teardown
    held_bytes: float  # by all chains, growing or not, at the end
    listing: Listing
    limit: int | None
    seconds_left: float | None  # None: no limit, or nothing grows towards it


class Growers:
    """The trends of groups, and in `order` those that grow: steady ones first, then by size.

    `ids` has the group of each trend: one with too short a timeline has none.
    """

    def __init__(self, scope: Scope, by: str | None = None) -> None:
        trace, memory, series = scope.trace, scope.memory, scope.series
        self.start, self.end = scope.active_start, scope.end
        finished = trace.complete and scope.end == trace.seconds
        if finished:
            self.end = start_of_teardown(trace.total(memory), self.start, self.end)
        self.state = self._last_state(scope)
        # A summed chain, which adds up many small ones, has a timeline, but is in no snapshot.
        self.chains, held, _ = series.state_at(self.state.time)
        recorded = looked_up(self.chains, self.state.chain, self.state.bytes)
        held = np.where(recorded > 0, recorded, held)
        self.groups = Groups(scope, self.chains, held, by)
        grain = trace.run.interval if trace.run.mode != "exact" and memory == Memory.HEAP else 0
        group_of_row = self.groups.of[np.searchsorted(self.chains, series.chain)]
        self.ids, self.trends = self._fit(scope, group_of_row, finished, grain)
        self.rates = self.trends.rate * CELLS / max(self.end - self.start, 1e-6)
        sums = self.groups.sum(held)[self.ids]
        self._bytes = np.where(sums < self.trends.level / 2, self.trends.level, sums)
        self._errors = self.groups.error(trace.error_of(memory, self.chains, held))[self.ids]
        growing = np.flatnonzero(self.trends.grows)
        ranks = np.lexsort((-self.trends.grown[growing], ~self.trends.steady[growing]))
        self.order: Ints = growing[ranks]

    def row(self, index: int) -> Row:
        trends = self.trends
        kind = "slowing" if trends.slowing[index] else "recent"
        figures = {
            "bytes": self._bytes.item(index),
            "bytes_error": self._errors.item(index),
            "bytes_per_second": self.rates.item(index),
            "grown_bytes": trends.grown.item(index),
            "growing_since_seconds": self.end - trends.span.item(index) * (self.end - self.start),
        }
        chain = self.groups.chain(self.ids.item(index))
        return Row(chain, figures, "steady" if trends.steady[index] else kind)

    def listing(self, top: int) -> Listing:
        def rows() -> Iterator[Row]:
            return map(self.row, self.order[: top or None].tolist())

        totals = {
            "bytes": float(np.round(self._bytes[self.order]).sum()),
            "bytes_per_second": float(self.rates[self.order].sum()),
        }
        return Listing(rows, totals, len(self.order))

    def _last_state(self, scope: Scope) -> Snapshot:
        """A recorded snapshot is better than the timelines, and growth often ends at the peak."""
        trace, memory = scope.trace, scope.memory
        if self.end == trace.seconds:
            return trace.end(memory)
        if abs(trace.peak_total(memory)[0] - self.end) < (self.end - self.start) / CELLS:
            return trace.peak(memory)
        return trace.at(memory, self.end)

    def _fit(self, scope: Scope, group: Ints, finished: bool, grain: int) -> tuple[Ints, Trends]:
        series, edges = scope.series, np.linspace(self.start, self.end, CELLS + 1)
        active = np.diff(np.searchsorted(scope.trace.total(scope.memory).time, edges)) > 0
        is_candidate = np.bincount(group, minlength=len(self.groups)) >= _LEAST_ROWS
        ids = np.flatnonzero(is_candidate)
        number = np.where(is_candidate, np.cumsum(is_candidate) - 1, -1)[group]
        batches = []
        for start in range(0, max(len(ids), 1), _GROUPS_IN_BATCH):
            count = min(_GROUPS_IN_BATCH, len(ids) - start)
            rows = np.flatnonzero((number >= start) & (number < start + count))
            levels = series.rows(rows).ceilings(number[rows] - start, count, edges)
            batches.append(fit_trends(levels, active, finished, grain))
        return ids, joined(batches)


def growth(scope: Scope, limit: int | None = None) -> Growth:
    growers = Growers(scope)
    lasting = growers.order[~growers.trends.slowing[growers.order]]
    # Growth spread thinly over many chains shows only in their function's sum.
    by_function = Growers(scope, "function") if limit is not None else growers
    rate = max(
        float(growers.rates[lasting].sum()),
        float(by_function.rates[by_function.trends.steady].sum()),
    )
    held = growers.state.total
    seconds_left = None
    if limit is not None and (rate > 0 or held >= limit):
        seconds_left = max(limit - held, 0) / (rate or 1)
    listing = growers.listing(scope.selection.top)
    return Growth(growers.start, growers.end, held, listing, limit, seconds_left)
