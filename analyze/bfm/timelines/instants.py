"""Every chain's amount at a row of instants, so that parts can be stacked up to their total.

Most instants lie on an even grid, and are read off the timelines as `bfm at` reads them. To these
come the snapshots that the trace records exactly, and the top of each spike between grid points.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bfm.arrays import Floats, Ints, run_ends, sum_by
from bfm.model.series import Series
from bfm.model.snapshot import Snapshot
from bfm.questions.scope import Scope

_MOST_EXACT_MARKS = 24
_LEAST_SPIKE = 0.01  # of the peak
_DRAWN_EXCESS = 1.02  # a strict fit would make steady bands jitter whenever another falls


@dataclass(frozen=True)
class _Entries:
    """A sparse matrix of chains by instants."""

    chain: Ints
    instant: Ints
    value: Floats

    def by_group(self, group_of: Ints, groups: int, instants: int) -> Floats:
        group = group_of[self.chain]
        wanted = (group >= 0) & (self.instant < instants)
        slot = group[wanted] * instants + self.instant[wanted]
        return sum_by(slot, self.value[wanted], groups * instants).reshape(groups, instants)


class Instants:
    """`times` ascend. `total` is what the scope keeps, and `whole` what all chains held."""

    def __init__(self, scope: Scope, cells: int, also: Sequence[Snapshot] = ()) -> None:
        self._scope = scope
        trace = scope.trace
        peak = scope.snapshot("peak")
        exact = _snapshots(scope, peak, also)
        self._edges = edges = np.linspace(scope.start, scope.end, cells + 1)
        least = 0 if scope.is_filtered else _LEAST_SPIKE * peak.total
        spikes = _spikes(trace.total(scope.memory), edges, least)
        has_peak = (spikes.start <= peak.time) & (peak.time <= spikes.time)
        spike_times = np.where(has_peak, peak.time, (spikes.start + spikes.time) / 2)
        exact_times = [snapshot.time for snapshot in exact]
        plain = np.setdiff1d(np.append(edges, spike_times), exact_times)

        self.times: Floats = np.sort(np.append(plain, exact_times))
        first = np.searchsorted(self.times, exact_times)
        # Several snapshots can share a time, as the peak and the end do in a very short run.
        indices = first + np.arange(len(exact)) - np.searchsorted(exact_times, exact_times)
        self._exact: dict[int, Snapshot] = dict(zip(indices.tolist(), exact))
        self.whole = np.round(trace.total(scope.memory).values_at(self.times))
        self._read_off(trace.series(scope.memory), spikes, np.searchsorted(self.times, spike_times))
        for index, snapshot in self._exact.items():
            self.whole[index] = snapshot.total
        self.total = self._kept_total()
        self.peak = int(self.total.argmax()) if scope.is_filtered else self.index_of(peak)

    def __len__(self) -> int:
        return len(self.times)

    def index_of(self, snapshot: Snapshot) -> int:
        return next(index for index, known in self._exact.items() if _same(snapshot, known))

    def index_at(self, time: float) -> int:
        return max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)

    def read(self, total: Series) -> Floats:
        """Another total, such as RSS. Each of its spikes moves to the instant that follows it."""
        amounts: Floats = np.round(total.values_at(self.times))
        spikes = _spikes(total, self._edges, _LEAST_SPIKE * amounts.max())
        amounts[np.searchsorted(self.times, (spikes.start + spikes.time) / 2)] = spikes.high
        return amounts

    def largest_amounts(self) -> tuple[Ints, Floats]:
        """The kept chains that hold anything in the window, and the most that each holds."""
        scope, series = self._scope, self._scope.series
        until = np.append(series.start[1:], 0)[: len(series)]
        until[run_ends(series.chain)] = np.inf
        rows = np.flatnonzero((until >= scope.start) & (series.start <= scope.end))
        rows = rows[np.argsort(series.high[rows])]
        most = np.zeros(len(scope.kept))
        most[series.chain[rows]] = series.high[rows]  # of repeated indices the last is assigned
        for snapshot in self._exact.values():
            most[snapshot.chain] = np.maximum(most[snapshot.chain], snapshot.bytes)
        chains = np.flatnonzero((most > 0) & scope.kept)
        return chains, most[chains]

    def amounts(self, chains: Ints, group: Ints, groups: int, exact: bool = True) -> Floats:
        """An array of groups by instants. Chains in group -1, or not given, are left out.

        Without `exact`, the snapshots' instants are read off the timelines like all others,
        and the groups may add up to a little more than the total.
        """
        group_of = np.full(len(self._scope.kept), -1)
        group_of[chains] = group
        fit = self._fit if exact else np.minimum(self._fit * _DRAWN_EXCESS, 1)
        amounts = self._plain(group_of, groups) * fit
        amounts += self._headroom.by_group(group_of, groups, len(self)) * self._spike_share
        for index, snapshot in self._exact.items() if exact else ():
            group = group_of[snapshot.chain]
            amounts[:, index] = sum_by(group[group >= 0], snapshot.bytes[group >= 0], groups)
        whole_bytes: Floats = np.maximum(np.floor(amounts + 1e-3), 0)
        return whole_bytes

    def _plain(self, group_of: Ints, groups: int) -> Floats:
        settled = np.cumsum(self._steps.by_group(group_of, groups, len(self)), axis=1)
        plain: Floats = settled + self._ramps.by_group(group_of, groups, len(self))
        return plain

    def _read_off(self, series: Series, spikes: Series, spike_instants: Ints) -> None:
        """Splits each row into the step that it settles on, and the ramp inside its time step."""
        before = np.roll(series.bytes, 1)
        before[np.diff(series.chain, prepend=-1) != 0] = 0
        settles = np.searchsorted(self.times, series.time)
        self._steps = _Entries(series.chain, settles, series.bytes - before)

        row, instant = _pairs(np.searchsorted(self.times, series.start, side="right"), settles)
        inside = series.within(row, before[row], self.times[instant])
        self._ramps = _Entries(series.chain[row], instant, inside - before[row])

        # A spike is shared among the chains that rose in its time step, by how far they did.
        row, spike = _pairs(
            np.searchsorted(spikes.time, series.start, side="right"),
            np.searchsorted(spikes.start, series.time),
        )
        instant = spike_instants[spike]
        rise = series.high[row] - series.within(row, before[row], self.times[instant])
        self._headroom = _Entries(series.chain[row], instant, np.maximum(rise, 0))

        # Chains are lossy and the total is not, so they are scaled down wherever they exceed it.
        everything = np.zeros(len(self._scope.kept), dtype=np.int64)
        listed = self._plain(everything, 1)[0]
        self._fit = np.minimum(1, self.whole / np.maximum(listed, 1))
        jump = np.zeros(len(self))
        jump[spike_instants] = np.maximum(spikes.high - self.whole[spike_instants], 0)
        headroom = self._headroom.by_group(everything, 1, len(self))[0]
        self._spike_share = np.minimum(1, jump / np.maximum(headroom, 1))
        self.whole += jump

    def _kept_total(self) -> Floats:
        kept = self._scope.kept
        if not self._scope.is_filtered:
            return self.whole
        left_out, inside = self.amounts(np.arange(len(kept)), kept.astype(np.int64), 2)
        total: Floats = self.whole - left_out if kept[0] else inside
        return total


def landmarks(scope: Scope, even_steps: int, last_marks: int) -> list[Snapshot]:
    """The peak, some evenly spaced instants, the last marks and the end, in that order."""
    trace = scope.trace
    marks = [mark for mark in trace.marks if scope.start <= mark.time <= scope.end]
    times = np.linspace(scope.start, scope.end, even_steps + 2)[1:-1]
    return [
        scope.snapshot("peak"),
        *(trace.at(scope.memory, time) for time in times.tolist()),
        *(trace.at_mark(scope.memory, mark) for mark in marks[-last_marks:]),
        scope.snapshot("end"),
    ]


def _same(one: Snapshot, other: Snapshot) -> bool:
    return (one.time, one.total) == (other.time, other.total)


def _snapshots(scope: Scope, peak: Snapshot, also: Sequence[Snapshot]) -> list[Snapshot]:
    """In order of time, and the peak first among those of its time."""
    trace = scope.trace
    marks = [mark for mark in trace.marks if scope.start <= mark.time <= scope.end]
    exact = [trace.at_mark(scope.memory, mark) for mark in marks[-_MOST_EXACT_MARKS:]]
    exact += [scope.snapshot("end"), peak]
    exact += [other for other in also if not any(_same(other, known) for known in exact)]
    return sorted(exact, key=lambda snapshot: (snapshot.time, snapshot is not peak))


def _spikes(total: Series, edges: Floats, least: float) -> Series:
    """The highest time step of each cell, if it stands out from both the cell's edges."""
    inside = total.rows((total.start >= edges[0]) & (total.time <= edges[-1]))
    cell = np.searchsorted(edges[1:-1], (inside.start + inside.time) / 2)
    order = np.lexsort((inside.high, cell))
    highest = order[run_ends(cell[order])]
    level = total.values_at(edges)
    around = np.maximum(level[:-1], level[1:])[cell[highest]]
    before = np.append(0, inside.bytes)[highest]
    # A wide time step that only rises or falls is no spike, though it ends above the cell.
    tops = (inside.start[highest] == inside.time[highest]) | (
        inside.high[highest] > np.maximum(before, inside.bytes[highest])
    )
    fits = inside.time[highest] - inside.start[highest] <= edges[1] - edges[0]
    return inside.rows(highest[(inside.high[highest] > around + least) & (tops | fits)])


def _pairs(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Each row number, paired with every value from the row's `first` up to its `stop`."""
    counts = np.maximum(stop - first, 0)
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) + (first - (np.cumsum(counts) - counts))[row]
