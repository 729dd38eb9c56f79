"""Amounts over time. Times are seconds since the image started."""

from dataclasses import dataclass

import numpy as np

from bfm.arrays import Flags, Floats, Ints, looked_up, run_ends, run_starts, sum_by


@dataclass(frozen=True)
class Series:
    """Time steps, in order of chain and then of time.

    From `start` to `time` a chain's amount ranged from `low` to `high`. At `time` it was `bytes`,
    and it stayed there until its next time step. A total is a series of chain 0 alone.
    """

    chain: Ints
    start: Floats
    time: Floats
    bytes: Floats
    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.chain)

    def rows(self, which: Ints | Flags) -> "Series":
        return Series(*(column[which] for column in vars(self).values()))

    def changes(self) -> Floats:
        """Each row's bytes less those of its chain's previous row."""
        before = np.roll(self.bytes, 1)
        before[run_starts(self.chain)] = 0
        return self.bytes - before

    def values_at(self, times: Floats) -> Floats:
        """Of a total. Inside a time step the amount is taken to move evenly."""
        if not len(self):
            return np.zeros(len(times))
        following = np.searchsorted(self.time, times, side="right")
        before = np.append(0.0, self.bytes)[following]
        inside = self.within(np.minimum(following, len(self) - 1), before, times)
        return np.where(following < len(self), inside, before)

    def value_at(self, time: float) -> float:
        return float(self.values_at(np.array([time]))[0])

    def state_at(self, time: float) -> tuple[Ints, Floats, Floats]:
        """Every chain, its amount, and the time at which it last moved."""
        first, last = run_starts(self.chain), run_ends(self.chain)
        if not len(first):
            return first, np.zeros(0), np.zeros(0)
        following = first + np.add.reduceat(self.time <= time, first, dtype=np.int64)
        before = np.where(following > first, self.bytes[following - 1], 0.0)
        inside = self.within(np.minimum(following, last), before, np.array(time))
        amount = np.where(following <= last, inside, before)
        since = np.where(amount == before, self.time[following - 1], time)
        return self.chain[first], np.round(amount), np.minimum(since, time)

    def within(self, row: Ints, before: Floats, time: Floats) -> Floats:
        """The amount at a time before a row's own, given that of the previous row."""
        start, span = self.start[row], self.time[row] - self.start[row]
        done = np.clip((time - start) / np.maximum(span, 1e-9), 0, 1)
        between = np.clip(before + done * (self.bytes[row] - before), self.low[row], self.high[row])
        return np.where(time >= start, between, before)

    def extremes(self, chains: Ints, start: float, end: float) -> tuple[Floats, Floats]:
        """The least and the most that these chains held in the time steps of a period."""
        low = high = looked_up(chains, *self.state_at(start)[:2])
        inside = self.rows((self.time > start) & (self.start < end))
        if len(inside):
            first = run_starts(inside.chain)
            ids = inside.chain[first]
            high = np.maximum(high, looked_up(chains, ids, np.maximum.reduceat(inside.high, first)))
            least = looked_up(chains, ids, np.minimum.reduceat(inside.low, first))
            low = np.where(np.isin(chains, ids), np.minimum(low, least), low)
        return low, high

    def ceilings(self, group: Ints, groups: int, edges: Floats) -> Floats:
        """The most that each group held in each cell between `edges`: an array of groups by cells.

        `group` has an entry for each row. The members' highs are added as if they coincided.
        """
        cells = len(edges) - 1
        # Column 0 gathers all that came before the first cell, and the last all that came after.
        width = cells + 2
        column = np.searchsorted(edges, self.time, side="left")
        before = self.bytes - self.changes()
        slot = group * width + column
        carried = sum_by(slot, self.bytes - before, groups * width).reshape(groups, width)
        first = run_starts(self.chain * width + column)
        rise = np.maximum.reduceat(self.high, first) - before[first] if len(self) else before
        risen = sum_by(slot[first], np.maximum(rise, 0), groups * width).reshape(groups, width)
        ceilings: Floats = np.cumsum(carried, axis=1)[:, :cells] + risen[:, 1 : cells + 1]
        return ceilings

    def total_ceilings(self, edges: Floats) -> Floats:
        ceilings: Floats = self.ceilings(np.zeros(len(self), dtype=np.int64), 1, edges)[0]
        return ceilings
