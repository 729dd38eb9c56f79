"""Memory of which --focus and --ignore cannot tell whether they mean it.

Between snapshots that is the remainder, and each summed chain that can stand both for chains that
they keep and for chains that they leave out.
"""

from dataclasses import dataclass

import numpy as np

from bfm.arrays import Flags, Floats, Ints, looked_up, run_starts, sum_by
from bfm.model.snapshot import Memory, Snapshot
from bfm.model.trace import Trace
from bfm.questions.summed import are_summed, memberships


@dataclass(frozen=True)
class Undecided:
    missing: float = 0  # bytes that are not counted, and may belong to the kept chains
    excess: float = 0  # bytes that are counted, and may not

    @property
    def bytes(self) -> float:
        return self.missing + self.excess


class SmallChains:
    """Judges each summed chain by the whole chains that it can stand for."""

    def __init__(self, trace: Trace, memory: Memory, matched: Flags) -> None:
        """`matched` tells for each chain whether the patterns keep it, going by its own frames."""
        self._trace, self._memory = trace, memory
        churn, timelines = trace.churn(memory), trace.series(memory).chain
        timelines = timelines[run_starts(timelines)]
        self._sums = np.setdiff1d(timelines[are_summed(trace.tree, timelines)], churn.chain)
        self._whole, allocated = churn.chain, churn.columns["allocated"]
        floor = float(trace.run.floor_bytes)
        # The most that a chain can hold and have no timeline. A forked child began with more than
        # it allocated.
        self._most = np.minimum(allocated + trace.run.inherited_bytes, floor)
        unlisted = churn.totals["allocated"] - float(allocated.sum())
        self._unlisted = unlisted if unlisted > len(allocated) else 0.0  # less is rounding
        self._members = list(memberships((trace.tree, self._sums), (trace.tree, self._whole)))
        is_kept = matched[self._whole]
        kept, dropped = self._by_sum(is_kept * 1.0), self._by_sum(~is_kept * 1.0)
        self._is_unknown = (kept + dropped == 0) | (self._unlisted > 0)
        self._is_mixed = self._is_unknown | ((kept > 0) & (dropped > 0))
        self.kept = matched.copy()
        self.kept[self._sums] = np.where(self._is_mixed, matched[self._sums], kept > 0)

    def undecided(self, snapshot: Snapshot) -> Undecided:
        if snapshot.recorded:
            folded = min(snapshot.remainder, self._unlisted)
            return Undecided(excess=folded) if self.kept[0] else Undecided(missing=folded)
        return Undecided(self._misjudged(snapshot, True), self._misjudged(snapshot, False))

    def most_missing(self, time: float) -> float:
        """A bound for any instant, on top of what the timelines of the kept chains have at their
        highest, which is at `time`."""
        series, total = self._trace.series(self._memory), self._trace.total(self._memory)
        chain, amount, _ = series.state_at(time)
        hidden = self._hidden(chain[amount > 0], True)
        decided = series.rows(~np.isin(series.chain, self._sums[self._is_mixed]))
        order = np.argsort(decided.time, kind="stable")
        levels = np.append(0, np.cumsum(decided.changes()[order]))
        known = levels[np.searchsorted(decided.time[order], total.time, side="right")]
        return min(float(hidden.sum()) + self._unlisted, float((total.high - known).max(initial=0)))

    def _misjudged(self, snapshot: Snapshot, kept: bool) -> float:
        """The most that chains with this verdict hold under a name that has the other."""
        hidden = self._hidden(snapshot.chain, kept)
        held = looked_up(self._sums, snapshot.chain, snapshot.bytes)
        held = np.where(self._is_unknown, held, np.minimum(held, self._by_sum(hidden)))
        in_sums = float(held[self._is_mixed & (self.kept[self._sums] != kept)].sum())
        in_remainder = min(snapshot.remainder, float(hidden.sum()) + self._unlisted)
        return in_sums + in_remainder * bool(self.kept[0] != kept)

    def _hidden(self, listed: Ints, kept: bool) -> Floats:
        """For each whole chain with this verdict that is not listed, the most that it can hold."""
        hidden: Floats = self._most * (
            (self.kept[self._whole] == kept) & ~np.isin(self._whole, listed)
        )
        return hidden

    def _by_sum(self, values: Floats) -> Floats:
        sums = np.zeros(len(self._sums))
        for member, place in self._members:
            sums += sum_by(place, values[member], len(sums))
        return sums
